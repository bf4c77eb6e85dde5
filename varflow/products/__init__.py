"""One module for each family of products: from a row's terms to dated claims."""
