"""From a file's bytes to cells, dates and numbers."""
