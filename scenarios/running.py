"""Running a study over its windows, and writing the run folder."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Literal, Unpack

from ..agents.trace import TraceWriter
from ..formats import run_folder
from ..formats.run_folder import RunFolder
from .catalogue import DEFAULT_STUDY
from .plan_result import DISPATCH_COLUMNS
from .run_result import PLAN_COLUMNS, RunResult
from .simulation import Simulation
from .study import Overrides, Source, Study


def run(
    source: Source = DEFAULT_STUDY,
    *,
    out: str | os.PathLike[str] | Literal[True] | None = None,
    progress: Callable[[int, int], object] | None = None,
    **overrides: Unpack[Overrides],
) -> RunResult:
    """Let the agents plan every window of a study.

    `out` is the folder for the files and the trace, or True for a new one under `runs/`.
    `progress` is called with the windows done and their total. Ctrl-C ends the run after the
    window in hand, and keeps what is done.
    """
    simulation = Simulation(source, **overrides)
    study, budget = simulation.study, simulation.planner.bench.budget
    folder = _begin_folder(out, study) if out else None
    with ExitStack() as stack:
        stack.enter_context(budget.catching_interrupt())
        if folder:
            simulation.record = TraceWriter(stack.enter_context(folder.open_trace()))
        while simulation.running and not budget.spent:
            if progress:
                progress(len(simulation.plans), len(simulation.windows))
            simulation.step()
    if progress:
        progress(len(simulation.plans), len(simulation.windows))
    result = RunResult(
        name=study.name,
        seed=study.settings.seed,
        fingerprint=study.fingerprint,
        seconds=budget.elapsed_s,
        stopped=budget.reason,
        notes=tuple(simulation.planner.notes),
        folder=folder and folder.path,
        plans=simulation.plans,
    )
    if folder:
        folder.write_table(run_folder.PLAN, PLAN_COLUMNS, result.plan_rows())
        folder.write_table(run_folder.DISPATCH, DISPATCH_COLUMNS, result.dispatch_rows())
        folder.write_summary(result.totals(), (plan.to_dict() for plan in result.plans))
    return result


def _begin_folder(out: str | os.PathLike[str] | Literal[True], study: Study) -> RunFolder:
    path = run_folder.next_default_folder(study.name) if out is True else Path(out)
    header = {"name": study.name, "seed": study.settings.seed, "fingerprint": study.fingerprint}
    return RunFolder(path, header)
