"""Compiled kernels for states with closed loops. Radial studies never load them."""
