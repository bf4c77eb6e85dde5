"""What follows from the stages' declarations: order, fingerprints and blocks of dates."""
