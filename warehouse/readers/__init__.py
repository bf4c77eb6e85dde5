"""Stored rows, read back as typed frames and as the library's own types."""
