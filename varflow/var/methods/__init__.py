"""One module for each VaR method."""
