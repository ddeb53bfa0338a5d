"""From a pandapower net to a network."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ...network.elements import Capacitor, Generator, Load, Source
from ...network.errors import InputError, UnsupportedError, some_of
from ...network.model import Network
from ..text_file import warn
from .devices import MAKERS, unbalanced_ext_grid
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
    faults = _Faults(name)
    _refuse_other_elements(net, faults)
    unbalanced = any(_in_service(net["asymmetric_load"] + net["asymmetric_sgen"]))
    wiring = Wiring(net, unbalanced=unbalanced)
    faults.each(_in_service(net["bus"]), wiring.add_bus)
    faults.each(net["switch"], wiring.add_switch)
    faults.each(net["line"], wiring.add_line)
    faults.each(_in_service(net["trafo"]), wiring.add_trafo)
    faults.each(_in_service(net["impedance"]), wiring.add_impedance)
    makers = MAKERS | ({"ext_grid": unbalanced_ext_grid} if unbalanced else {})
    devices = []

    def add_device(element: Element) -> None:
        if bus := wiring.bus_of(element):
            devices.extend(makers[element.table](element, bus))

    for table in makers:
        faults.each(_in_service(net[table]), add_device)
    faults.raise_any()
    network = Network(
        name=name,
        buses=tuple(wiring.buses),
        branches=tuple(wiring.branches),
        sources=tuple(dict.fromkeys(device for device in devices if isinstance(device, Source))),
        loads=tuple(device for device in devices if isinstance(device, Load)),
        capacitors=tuple(device for device in devices if isinstance(device, Capacitor)),
        generators=tuple(device for device in devices if isinstance(device, Generator)),
    )
    _warn_of_what_is_left(net, network)
    return network


def _in_service(elements: list[Element]) -> list[Element]:
    return [element for element in elements if element.in_service]


class _Faults:
    """Gathers every element's problems, so that they are reported together."""

    def __init__(self, origin: str) -> None:
        self._origin = origin
        self._errors: list[tuple[str, InputError]] = []

    def add(self, subject: str, error: InputError) -> None:
        self._errors.append((subject, error))

    def each(self, elements: Iterable[Element], add: Callable[[Element], None]) -> None:
        for element in elements:
            try:
                add(element)
            except InputError as error:
                self.add(element.label, error)
            except (ArithmeticError, ValueError) as error:
                self.add(element.label, InputError(f"its values are impossible ({error})"))

    def raise_any(self) -> None:
        if self._errors:
            is_sound = all(isinstance(error, UnsupportedError) for _, error in self._errors)
            raise (UnsupportedError if is_sound else InputError)(
                *(f"{self._origin}: {subject}: {error}" for subject, error in self._errors)
            )


def _refuse_other_elements(net: Net, faults: _Faults) -> None:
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
            faults.add(some_of(live), UnsupportedError(f"tieswitch has no {table} model: {remedy}"))


def _warn_of_what_is_left(net: Net, network: Network) -> None:
    if controllers := _in_service(net["controller"]):
        warn(
            f"{network.name}: controllers are not run ({len(controllers)} in service); "
            "taps and set-points stay as the net has them"
        )
    if options := [option for option in _OPTIONS_NOT_FOLLOWED if net.options.get(option)]:
        warn(f"{network.name}: tieswitch does not follow the option {', '.join(options)}")
    if net.has_switches and (idle := [line.name for line in net["line"] if not line.in_service]):
        warn(
            f"{network.name}: lines out of service are left out: {some_of(idle)}. "
            "To offer one as a tie, put it in service behind an open switch"
        )
