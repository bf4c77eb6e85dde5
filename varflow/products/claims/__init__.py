"""The pieces that products are written in: legs, fixings and claims on prices."""
