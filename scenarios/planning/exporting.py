"""A plan, back out to the tool that its network came from."""

from typing import Any

import numpy as np

from ...network.errors import UnsupportedError, some_of, warn
from ...network.model import Network
from .plan_result import PlanResult, UnitDispatch


def opendss_script(plan: PlanResult, hold_controls: bool) -> str:
    from ...formats.opendss import plan_script

    return plan_script(
        plan.study.as_read.network,
        plan.study.problem.grid.network,
        plan.open,
        generation_kva={u.generator: tuple(map(complex, u.p_kw, u.q_kvar)) for u in plan.units},
        positions=plan.positions if hold_controls else None,
    )


def apply_to_pandapower(plan: PlanResult, net: Any) -> Any:
    from ...formats import pandapower

    as_read, studied = plan.study.as_read.network, plan.study.problem.grid.network
    if added := _places(studied) - _places(as_read):
        names = some_of(sorted(name for name, *_ in added))
        raise UnsupportedError(f"the study adds or moves {names}: put them in the net instead")
    if uneven := [unit.generator for unit in plan.units if _is_uneven(unit)]:
        note = f"pandapower shares the output of {some_of(uneven)} equally; the plan does not"
        warn(note)
    dispatch = {unit.generator: complex(sum(unit.p_kw), sum(unit.q_kvar)) for unit in plan.units}
    return pandapower.apply_to_pandapower(net, plan.open, dispatch)


def _places(network: Network) -> set[tuple[str, ...]]:
    branches = {(branch.name, branch.from_bus, branch.to_bus) for branch in network.branches}
    return branches | {(unit.name, unit.bus) for unit in network.generators}


def _is_uneven(unit: UnitDispatch) -> bool:
    legs = np.array(unit.p_kw) + 1j * np.array(unit.q_kvar)
    return bool(np.abs(legs - legs.mean()).max() > 0.01 * np.abs(legs).max())
