"""Counting and listing radial states from the graph alone, with no help from the search kernels."""
