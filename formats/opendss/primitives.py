"""Passive elements as OpenDSS gives them: conductors, and the admittance matrix among them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...network.elements import Matrix
from ...network.errors import InputError
from .engine import ActiveElement, Engine, each_element, properties_of, select
from .names import Node, Terminal, terminal

Admittance = NDArray[np.complex128]
_WHOLE_MATRIX = 2  # an option of BuildYMatrix: shunts as well as series elements


@dataclass(slots=True)
class Primitive:
    """One element, with every conductor closed and every capacitor step under control on."""

    full_name: str
    phases: int
    terminals: list[Terminal]
    y_siemens: Admittance
    rating_a: float
    enabled: bool
    open_conductors: frozenset[int]
    """Those open at any terminal, counted from 0."""
    is_switch: bool = False
    kind: str = field(init=False)
    nodes: list[Node] = field(init=False)

    def __post_init__(self) -> None:
        self.kind = self.full_name.partition(".")[0]
        self.nodes = list({node: None for end in self.terminals for node in end if node})

    @property
    def is_open(self) -> bool:
        return not self.enabled or self.open_conductors.issuperset(range(self.phases))

    def admittance_among(self, kept: list[Node]) -> Admittance:
        """The admittance among some of its nodes, when nothing else is joined to the others."""
        order = kept + [node for node in self.nodes if node not in kept]
        conductors = [node for end in self.terminals for node in end]
        incidence = np.array([[place == node for node in order] for place in conductors], float)
        y, size = incidence.T @ self.y_siemens @ incidence, len(kept)
        if size == len(order):
            return y
        floating = np.linalg.pinv(y[size:, size:], rcond=1e-13)
        return y[:size, :size] - y[:size, size:] @ floating @ y[size:, :size]


def read_primitives(engine: Engine) -> list[Primitive]:
    """Lines, enabled or not, and the other passive elements in service. This edits the circuit."""
    circuit = engine.ActiveCircuit
    circuit.Settings.IterateDisabled = 1
    element = circuit.ActiveCktElement
    primitives = [_read(element, line.IsSwitch) for line in circuit.Lines]
    circuit.Settings.IterateDisabled = 0
    for kind in ("transformer", "autotrans", "reactor", "capacitor"):
        primitives += [_read(element) for element in each_element(engine, kind) if element.Enabled]
    switched = {str(given["SwitchedObj"]).lower() for given in properties_of(engine, "swtcontrol")}
    for primitive in primitives:
        primitive.is_switch |= primitive.full_name in switched
    _read_again_closed(engine, primitives)
    return primitives


def rebuild(engine: Engine) -> None:
    """Bring the matrices of edited elements up to date."""
    engine.ActiveCircuit.Solution.BuildYMatrix(_WHOLE_MATRIX, False)


def as_matrix(array: NDArray[Any]) -> Matrix:
    return tuple(map(tuple, array.tolist()))


def admittance_of(element: ActiveElement) -> Admittance:
    flat = element.Yprim.ravel().view(complex)
    size = round(len(flat) ** 0.5)
    return flat.reshape(size, size).T


def terminals_of(element: ActiveElement) -> list[Terminal]:
    phases, conductors = element.NumPhases, element.NumConductors
    try:
        return [terminal(spec, phases, conductors) for spec in element.BusNames]
    except InputError as error:
        raise InputError(f"{element.Name}: {error}") from None


def _read(element: ActiveElement, is_switch: bool = False) -> Primitive:
    name, phases, terminals = element.Name.lower(), element.NumPhases, terminals_of(element)
    if name.startswith("autotrans."):  # the series winding ends on the common one
        terminals[0][phases:] = terminals[1][:phases]
    opened = frozenset(
        conductor
        for end in range(1, len(terminals) + 1)
        if element.IsOpen(end, 0)
        for conductor in range(len(terminals[0]))
        if element.IsOpen(end, conductor + 1)
    )
    y_siemens = admittance_of(element)
    return Primitive(
        name, phases, terminals, y_siemens, element.NormalAmps, element.Enabled, opened, is_switch
    )


def _read_again_closed(engine: Engine, primitives: list[Primitive]) -> None:
    """OpenDSS leaves open conductors and idle capacitor steps out of an element's matrix."""
    controlled = {
        f"capacitor.{given['Capacitor']}".lower() for given in properties_of(engine, "capcontrol")
    }
    stale = [one for one in primitives if one.open_conductors or one.full_name in controlled]
    for primitive in stale:
        element = select(engine, primitive.full_name)
        for end in range(1, len(primitive.terminals) + 1):
            element.Close(end, 0)
        if primitive.full_name in controlled:
            capacitors = engine.ActiveCircuit.Capacitors
            capacitors.Name = primitive.full_name.partition(".")[2]
            capacitors.Close()
            primitive.open_conductors = frozenset()
    if stale:
        rebuild(engine)
    for primitive in stale:
        primitive.y_siemens = admittance_of(select(engine, primitive.full_name))
