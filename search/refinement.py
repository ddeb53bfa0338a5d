"""Local search for any problem: by `radial` if it is plain, and otherwise by `looping`."""

import numpy as np

from ..powerflow.kernels.arrays import Ints
from .candidates import Scope
from .radial.refinement import refine_radially
from .radial.with_dispatch import alternate
from .workbench import Workbench


def refine(bench: Workbench, scope: Scope, kicked: Ints, rng: np.random.Generator) -> bool:
    """Improve the plan within `scope`. A radial search's kicks start at the ties in `kicked`."""
    if bench.problem.is_plain:
        return refine_radially(bench, scope, kicked, rng)
    from .looping import local  # plain problems never load the kernels for loops
    from .looping.bench import as_loop_bench

    return local.refine(as_loop_bench(bench), scope, rng)


def polish(bench: Workbench, scope: Scope) -> bool:
    """Switch and dispatch in turn, until no single change helps."""
    if bench.problem.is_plain:
        return alternate(bench, scope)
    from .looping import local
    from .looping.bench import as_loop_bench

    return local.alternate(as_loop_bench(bench), scope)
