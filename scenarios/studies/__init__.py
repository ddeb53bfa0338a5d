"""Studies: a network, its load over time and its settings, read from files and written to them."""
