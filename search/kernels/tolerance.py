"""When two violations count as equal. Python calls this as it is, and the kernels compile it."""


def violation_tolerance(violation: float) -> float:
    """Rounding error, which grows with the large penalties for lost supply and divergence."""
    return 1e-9 + 1e-14 * min(violation, 1e15)  # the cap keeps it finite for a non-radial state
