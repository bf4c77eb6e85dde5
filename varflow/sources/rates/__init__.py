"""From a rates file's cells to quotes."""
