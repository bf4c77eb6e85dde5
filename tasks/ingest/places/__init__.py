"""The kinds of place that deliveries come from, a module each."""
