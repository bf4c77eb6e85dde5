"""The positions table, and its rows as columns of terms."""
