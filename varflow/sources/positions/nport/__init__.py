"""A fund's Form N-PORT, as it is filed with the SEC, read as a positions file."""
