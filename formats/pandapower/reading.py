"""From a pandapower net to a network."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ...network.errors import UnsupportedError, some_of, warn
from ...network.model import Network
from ..assembling import BusElement, assemble_network
from ..problems import Problems
from .devices import makers_by_table
from .net import NAME_GROUPS, Element, Net, live_net, saved_net
from .wiring import Wiring

_OPTIONS_NOT_FOLLOWED = (
    "consider_line_temperature",
    "distributed_slack",
    "enforce_p_lims",
    "neglect_open_switch_branches",
    "tdpf",
)


def read_pandapower(path: Path) -> Network:
    net = saved_net(path)
    return convert(net, net.name or path.stem)


def from_pandapower(pandapower_net: Any) -> Network:
    net = live_net(pandapower_net)
    return convert(net, net.name or "pandapower net")


def convert(net: Net, name: str) -> Network:
    problems, wiring, makers = Problems(), Wiring(net), makers_by_table(net)
    devices: list[BusElement] = []

    def add_each(elements: Iterable[Element], add: Callable[[Element], None]) -> None:
        for element in elements:
            with problems.about(f"{name}: {element.label}"):
                add(element)

    def add_device(element: Element) -> None:
        if bus := wiring.bus_of(element):
            devices.extend(makers[element.table](element, bus))

    _refuse_other_elements(net, name, problems)
    add_each(net.in_service("bus"), wiring.add_bus)
    add_each(net["switch"], wiring.add_switch)
    add_each(net["line"], wiring.add_line)
    add_each(net.in_service("trafo"), wiring.add_trafo)
    add_each(net.in_service("trafo3w"), wiring.add_trafo3w)
    add_each(net.in_service("impedance"), wiring.add_impedance)
    add_each(net.in_service(*makers), add_device)
    problems.raise_any()
    distinct = dict.fromkeys(devices)  # equal grids at one bus are one source
    network = assemble_network(name, [*wiring.buses, *wiring.branches, *distinct])
    _warn_of_what_is_left(net, name)
    return network


def _refuse_other_elements(net: Net, name: str, problems: Problems) -> None:
    """Whatever is in service at a bus takes part in the flow, even in tables added later."""
    modelled = {table for group in NAME_GROUPS for table in group}
    for table in sorted(net.tables.keys() - modelled):
        if live := [
            element.fallback_name
            + (f" ('{element.values['name']}')" if element.has("name") else "")
            for element in net[table]
            if element.values.get("in_service")
            and any("bus" in str(column).split("_") for column in element.values)
        ]:
            remedy = "replace it, or take it out of service"
            error = UnsupportedError(f"tieswitch has no {table} model: {remedy}")
            problems.add_error(error, f"{name}: {some_of(live)}")


def _warn_of_what_is_left(net: Net, name: str) -> None:
    if controllers := list(net.in_service("controller")):
        warn(
            f"{name}: controllers are not run ({len(controllers)} in service); "
            "taps and set-points stay as the net has them"
        )
    if options := [option for option in _OPTIONS_NOT_FOLLOWED if net.options.get(option)]:
        warn(f"{name}: tieswitch does not follow the option {', '.join(options)}")
    if net.has_switches and (idle := [line.name for line in net["line"] if not line.in_service]):
        warn(
            f"{name}: lines out of service are left out: {some_of(idle)}. "
            "To offer one as a tie, put it in service behind an open switch"
        )
