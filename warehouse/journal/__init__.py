"""The archive's journal: every transaction of the warehouse, written before its commit."""
