"""Load flow: user units outside, per-unit arrays and compiled kernels inside."""
