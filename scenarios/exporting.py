"""Networks and plans, back out to other tools."""

import os
from pathlib import Path
from typing import Any

from ..formats.tables import write_tables
from .plan_result import PlanResult
from .study import Source, load


def convert(source: Source, folder: str | os.PathLike[str]) -> Path:
    """Write a network, with a study's changes, as a new folder of tables."""
    write_tables(load(source).network, Path(folder))
    return Path(folder)


def opendss_script(plan: PlanResult, hold_controls: bool) -> str:
    from ..formats.opendss import plan_script

    return plan_script(
        plan.study.as_read.network,
        plan.study.network,
        plan.open,
        generation_kva=_dispatch_kva(plan),
        positions=plan.positions if hold_controls else None,
    )


def apply_to_pandapower(plan: PlanResult, net: Any) -> Any:
    from ..formats import pandapower

    return pandapower.apply_to_pandapower(net, plan.open, _dispatch_kva(plan))


def _dispatch_kva(plan: PlanResult) -> dict[str, complex]:
    return {unit.generator: complex(sum(unit.p_kw), sum(unit.q_kvar)) for unit in plan.generators}
