"""Compiled radial load flow. Python allocates every array; kernels only fill them."""
