"""One module for each publisher: what the columns of its files mean."""
