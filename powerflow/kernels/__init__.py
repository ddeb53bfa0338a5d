"""Compiled radial load flow. Python allocates every array; kernels only fill them.

`batch` has the entry points. `tree` lays a feeder out, and `feeder` solves it by one of three
backward-forward sweeps:

- `general_sweep`, for any grid;
- `unbalanced_sweep`, for a plain grid: one that has only lines without charging, and loads and
  generators at wye constant power;
- `balanced_sweep`, for a plain grid whose phases are all alike.
"""
