"""Putting a plan back into a pandapower net."""

import copy
import warnings
from collections.abc import Collection, Mapping
from typing import Any

from ...network.elements import PHASES
from ...network.errors import InputError, TieswitchWarning
from ..problems import unknown_names
from .devices import phase_kva, phase_unit_name
from .net import Net, live_net
from .reading import convert


def apply_to_pandapower(
    net: Any, open: Collection[str], dispatch: Mapping[str, complex] | None = None
) -> Any:
    """A copy of the net in which just these switches are open, without its old results.

    `dispatch` gives generators' total output in kVA. A `gen` takes only the active part, since
    it holds its voltage.
    """
    tables, dispatch = live_net(net), dispatch or {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TieswitchWarning)  # they were given when it was read
        network = convert(tables, "the net")
    switches = {branch.name for branch in network.branches if branch.switchable}
    units = {unit.name for unit in network.generators}
    problems = [
        *unknown_names("switch", open, switches),
        *unknown_names("generator", dispatch, units),
    ]
    if problems:
        raise InputError(*problems)
    changed = copy.deepcopy(net)
    table, column = ("switch", "closed") if tables.has_switches else ("line", "in_service")
    opened = set(open)
    for element in tables[table]:
        if element.name in switches:
            changed[table].at[element.index, column] = element.name not in opened
    _set_dispatch(changed, tables, dispatch)
    for name in [name for name in changed if name.startswith("res_")]:
        changed[name] = changed[name].iloc[:0]
    changed["converged"] = False
    return changed


def _set_dispatch(changed: Any, tables: Net, dispatch: Mapping[str, complex]) -> None:
    for element in tables["sgen"] + tables["storage"] + tables["gen"]:
        if element.name in dispatch:
            mva = dispatch[element.name] / (-1000 if element.table == "storage" else 1000)
            frame = changed[element.table]
            frame.loc[element.index, ["p_mw", "scaling"]] = mva.real, 1.0
            if element.table != "gen":
                frame.at[element.index, "q_mvar"] = mva.imag
    for element in tables["asymmetric_sgen"]:
        names = [phase_unit_name(element, phase) for phase in PHASES]
        if any(name in dispatch for name in names):
            frame = changed[element.table]
            frame.at[element.index, "scaling"] = 1.0
            for phase, name, present_kva in zip(PHASES, names, phase_kva(element), strict=True):
                mva = dispatch.get(name, present_kva) / 1000
                frame.loc[element.index, [f"p_{phase}_mw", f"q_{phase}_mvar"]] = mva.real, mva.imag
