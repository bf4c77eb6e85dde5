"""From a positions file's cells to the positions table."""
