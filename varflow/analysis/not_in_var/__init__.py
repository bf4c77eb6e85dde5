"""What the VaR leaves out, with its size and an estimate."""
