"""Running a study over its windows, and writing the run folder."""

import logging
import os
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal, Unpack

from ...agents.agent import Fallback
from ...agents.faults import Faults
from ...agents.mqtt.broker import Broker
from ...agents.station import DEFAULT_DEADLINE_S
from ...agents.trace import TraceWriter
from ...formats import run_folder
from ...formats.run_folder import RunFolder
from ...network.errors import InputError
from ..catalogue import DEFAULT_STUDY
from ..planning.plan_result import DISPATCH_COLUMNS
from ..results import Progress
from ..studies.loading import Overrides, Source
from ..studies.study import Study
from .resuming import replay_saved_windows, save_latest_window
from .run_result import PLAN_COLUMNS, RunResult
from .simulation import Simulation

Out = str | os.PathLike[str] | Literal[True]


def run(
    source: Source = DEFAULT_STUDY,
    *,
    out: Out | None = None,
    resume: bool = False,
    broker: str | Broker | None = None,
    faults: Faults | None = None,
    deadline_s: float = DEFAULT_DEADLINE_S,
    fallback: Fallback = "take-over",
    progress: Progress | None = None,
    **overrides: Unpack[Overrides],
) -> RunResult:
    """Let the agents plan every window of a study.

    `out` is the folder for the files and the trace, or True for a new one under `runs/`. `resume`
    goes on from the windows saved there. With a `broker` the agents are separate processes; without
    one, `faults` may be simulated. Either way, a parent waits `deadline_s` for a child and then
    turns to its `fallback`. `progress` is called with the windows done and their total. Ctrl-C ends
    the run after the window in hand, and keeps what is done.
    """
    if broker is not None and faults:
        raise InputError("faults are simulated in one process: leave out them or the broker")
    if resume and not out:
        raise InputError("to resume a run, give the folder that it wrote as `out`")
    broker = Broker(broker) if isinstance(broker, str) else broker
    simulation = Simulation(
        source, faults=faults, deadline_s=deadline_s, fallback=fallback, **overrides
    )
    with ExitStack() as stack:
        if broker:
            _connect(stack, simulation, broker, deadline_s)
        folder = None
        if out:
            simulated = faults and asdict(faults) | {"deadline_s": deadline_s, "fallback": fallback}
            folder = stack.enter_context(_open_folder(out, simulation.study, simulated, resume))
            simulation.record = TraceWriter(stack.enter_context(folder.open_trace()))
            _resume_if_begun(simulation, folder)
        plan_remaining_windows(simulation, folder, progress)
        result = summarise(simulation, folder and folder.path)
        if folder and not folder.has_results:
            _write_results(folder, result)
    return result


def plan_remaining_windows(
    simulation: Simulation, folder: RunFolder | None = None, progress: Progress | None = None
) -> None:
    budget, report = simulation.planner.bench.budget, progress or (lambda *_: None)
    with budget.catching_interrupt():
        while simulation.running and not budget.spent:
            report(len(simulation.plans), len(simulation.windows))
            simulation.step()
            if folder and not budget.spent:  # a search cut short is made again on resuming
                save_latest_window(simulation, folder)
    report(len(simulation.plans), len(simulation.windows))


def summarise(simulation: Simulation, folder: Path | None = None) -> RunResult:
    study, budget = simulation.study, simulation.planner.bench.budget
    return RunResult(
        name=study.name,
        seed=study.settings.seed,
        fingerprint=study.fingerprint,
        seconds=budget.elapsed_s,
        stopped=budget.reason,
        notes=simulation.planner.notes,
        folder=folder,
        plans=simulation.plans,
        trade_off=tuple(simulation.planner.switching_budget.trade_off),
    )


def _connect(stack: ExitStack, simulation: Simulation, broker: Broker, deadline_s: float) -> None:
    from ..deployment.deploying import deploy  # the MQTT client is slow to import

    deployment = deploy(simulation.study, simulation.team, broker, deadline_s, simulation.observe)
    simulation.carrier = stack.enter_context(deployment).carry
    simulation.planner.bench.budget.restart()


def _open_folder(out: Out, study: Study, faults: dict[str, Any] | None, resume: bool) -> RunFolder:
    seed, fingerprint = study.settings.seed, study.fingerprint
    header = {"name": study.name, "seed": seed, "fingerprint": fingerprint, "faults": faults}
    if out is not True:
        return RunFolder(Path(out), header, resume)
    earlier = run_folder.latest_default_folder(header) if resume else None
    return RunFolder(earlier or run_folder.next_default_folder(study.name), header, resume)


def _resume_if_begun(simulation: Simulation, folder: RunFolder) -> None:
    replay_saved_windows(simulation, folder)
    if done := len(simulation.plans):
        where = f"{folder.path} holds {done} of {len(simulation.windows)} windows"
        logging.getLogger("tieswitch").info(f"Resuming: {where}")
    if simulation.running or not folder.has_results:
        folder.set_aside_results()


def _write_results(folder: RunFolder, result: RunResult) -> None:
    folder.write_table(run_folder.PLAN, PLAN_COLUMNS, result.plan_rows())
    folder.write_table(run_folder.DISPATCH, DISPATCH_COLUMNS, result.dispatch_rows())
    folder.write_sheet(result.sheet_lines())
    folder.write_summary(result.totals(), (plan.to_dict() for plan in result.plans))
