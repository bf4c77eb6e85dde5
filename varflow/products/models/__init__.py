"""The mathematics of the products that a formula prices. They know nothing of rows or markets."""
