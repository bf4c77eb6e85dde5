"""What every layer shares: errors, arrays, books, digests, text and series keys."""
