"""The daily risk report."""
