"""Nights of deliveries, mishaps and runs, played against a plain model of the record."""
