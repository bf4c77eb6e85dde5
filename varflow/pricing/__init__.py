"""Claims to values: netting, discounting, options and revaluation."""
