"""From an OpenDSS master file to a network."""

import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ...network.controls import Control
from ...network.elements import Bus, Generator, Line, Load, Source, TwoPort
from ...network.errors import UnsupportedError
from ...network.model import Network
from ..network_file import NetworkFile
from ..text_file import warn
from .branches import BranchMaker
from .buses import read_buses
from .controls import make_capacitor_control, make_regulator, one_way
from .devices import (
    FIXED_KVAR_MODELS,
    Hookup,
    hookup,
    make_generator,
    make_load,
    make_shunt,
    make_source,
    shunt_bus,
)
from .engine import Engine, Properties, each, private_engine, properties_of, select
from .names import Node
from .primitives import Primitive, read_primitives, terminals_of
from .protection import read_protection
from .running import Runner
from .shapes import ShapedLoad, present_output_kva, read_windows

_UNITS = ("generator", "pvsystem", "storage")
_READ = {"vsource", "line", "transformer", "autotrans", "reactor", "capacitor", "load", *_UNITS}
_READ |= {"regcontrol", "capcontrol", "swtcontrol"}
_NO_PART_IN_A_LOAD_FLOW = {"monitor", "energymeter", "sensor", "fuse", "relay", "recloser"}
_FIXED = 1  # the status of a load that follows no shape
_POWER_FLOW = 1  # the solution's load model; the other treats every load as an admittance


def read_opendss(path: Path) -> NetworkFile:
    """The model in the state that OpenDSS reaches with `compile` and then `solve`."""
    path = Path(path)
    with tempfile.TemporaryDirectory(prefix="tieswitch-") as scratch, private_engine() as engine:
        Runner(engine, Path(scratch)).load(path)
        return _Reader(engine, path).read()


class _Reader:
    def __init__(self, engine: Engine, path: Path) -> None:
        self._engine, self._circuit, self._path = engine, engine.ActiveCircuit, path
        self._problems: list[str] = []
        self._users: Counter[Node] = Counter()
        """How many elements are joined to each node."""
        self._hookups: dict[str, Hookup] = {}
        self._buses: dict[str, Bus] = {}

    def read(self) -> NetworkFile:
        engine = self._engine
        self._check_circuit()
        units = [(kind, given) for kind in _UNITS for given in properties_of(engine, kind)]
        outputs = [present_output_kva(engine, kind, given) for kind, given in units]
        banks = self._capacitor_states()
        self._connect_devices(units)
        primitives = read_primitives(engine)
        self._users.update(node for primitive in primitives for node in primitive.nodes)
        shunts = [(p, bus) for p in primitives if (bus := shunt_bus(p))]
        made = self._branches([p for p in primitives if not shunt_bus(p)])
        source_kv = self._source_kv()
        others = [bus for _, bus in shunts] + [joined.bus for joined in self._hookups.values()]
        self._buses = read_buses(engine, made, others, source_kv)

        branches = {branch.name: branch for _, branch in made}
        _mark_ties(branches, made, source_kv)
        capacitors = []
        for primitive, bus in shunts:
            with self._about(primitive.full_name):
                capacitors.append(make_shunt(primitive, self._buses[bus]))
        loads, shaped = self._loads()
        sources, generators = self._sources(), self._generators(units, outputs)
        controls = self._controls(banks, branches)
        if self._problems:
            raise UnsupportedError(*self._problems)
        protection, curves = read_protection(engine, branches)
        windows = read_windows(engine, loads, shaped, units)
        network = Network(
            name=self._circuit.Name,
            buses=tuple(self._buses.values()),
            branches=tuple(branches.values()),
            sources=tuple(sources),
            loads=tuple(loads),
            capacitors=tuple(capacitors),
            generators=tuple(generators),
            controls=tuple(controls),
            protection=protection,
            curves=curves,
        )
        return NetworkFile(network, windows)

    @contextmanager
    def _about(self, name: str) -> Iterator[None]:
        """Note an element that cannot be modelled and go on, to report them all at once."""
        try:
            yield
        except UnsupportedError as error:
            self._refuse(name, str(error))

    def _refuse(self, name: str, reason: str) -> None:
        self._problems.append(f"{self._path}: {name}: {reason}")

    def _check_circuit(self) -> None:
        kinds = {name.partition(".")[0].lower() for name in self._circuit.AllElementNames}
        for kind in sorted(kinds - _READ - _NO_PART_IN_A_LOAD_FLOW):
            for element in each(self._engine, kind):
                if element.Enabled:
                    self._refuse(element.Name, "tieswitch cannot model this class; disable it")
        solution = self._circuit.Solution
        if solution.Year:
            self._refuse("set year", "load growth is not applied; use loadmult instead")
        if solution.LoadModel != _POWER_FLOW:
            self._refuse("set loadmodel", "only loadmodel=powerflow is supported")

    def _capacitor_states(self) -> dict[str, Properties]:
        banks = {given["Name"]: given for given in properties_of(self._engine, "capacitor")}
        for name, given in banks.items():
            given["closed"] = not select(self._engine, f"capacitor.{name}").IsOpen(1, 0)
        return banks

    def _connect_devices(self, units: list[tuple[str, Properties]]) -> None:
        for load in self._circuit.Loads:
            self._connect(f"load.{load.Name}", load.IsDelta, load.kV)
        for kind, given in units:
            select(self._engine, name := f"{kind}.{given['Name']}")
            self._connect(name, given["Conn"] == "delta", given["kV"])

    def _connect(self, name: str, is_delta: bool, kv: float) -> None:
        element = self._circuit.ActiveCktElement
        (end,) = terminals_of(element)
        self._users.update(filter(None, end))
        with self._about(name):
            if element.IsOpen(1, 0):
                raise UnsupportedError("its terminal is open; use enabled=no instead")
            self._hookups[name] = hookup(end, element.NumPhases, is_delta, kv)

    def _branches(self, primitives: list[Primitive]) -> list[tuple[Primitive, Line | TwoPort]]:
        maker, made = BranchMaker(self._users), []
        for primitive in primitives:
            with self._about(primitive.full_name):
                made.append((primitive, maker.make(primitive)))
        return made

    def _source_kv(self) -> dict[str, float]:
        sources = properties_of(self._engine, "vsource")
        return {given["Bus1"].lower().partition(".")[0]: given["BasekV"] for given in sources}

    def _sources(self) -> list[Source]:
        sources = []
        for given in properties_of(self._engine, "vsource"):
            with self._about(name := f"vsource.{given['Name']}"):
                sources.append(make_source(select(self._engine, name), given, self._buses))
            if given["Daily"] or given["Yearly"]:
                warn(f"{name} keeps its voltage all day: its shape is not followed")
        return sources

    def _loads(self) -> tuple[list[Load], list[ShapedLoad]]:
        element, scale = self._circuit.ActiveCktElement, self._circuit.Solution.LoadMult
        loads: list[Load] = []
        shaped: list[ShapedLoad] = []
        for load in self._circuit.Loads:
            if (name := f"load.{load.Name}") not in self._hookups:
                continue
            with self._about(name):
                loads.append(make_load(load, element, self._hookups[name], scale, self._buses))
                if (load.daily or load.Yearly) and load.Status != _FIXED:
                    kvar_is_fixed = load.Model in FIXED_KVAR_MODELS
                    shaped.append(
                        ShapedLoad(len(loads) - 1, load.daily, load.Yearly, kvar_is_fixed)
                    )
        return loads, shaped

    def _generators(
        self, units: list[tuple[str, Properties]], outputs: list[complex]
    ) -> list[Generator]:
        generators = []
        for (kind, given), kva in zip(units, outputs, strict=True):
            if joined := self._hookups.get(name := f"{kind}.{given['Name']}"):
                with self._about(name):
                    generators.append(make_generator(kind, given, joined, kva, self._buses))
            if kind == "storage" and (given["Daily"] or given["Yearly"]):
                warn(f"{name} keeps its output all day: its shape is not followed")
        return generators

    def _controls(
        self, banks: dict[str, Properties], branches: dict[str, Line | TwoPort]
    ) -> list[Control]:
        """Those whose element is in service. One-way regulators are marked in `branches`."""
        controls: list[Control] = []
        for given in properties_of(self._engine, "regcontrol"):
            with self._about(f"regcontrol.{given['Name']}"):
                unit = make_regulator(self._engine, given)
                if isinstance(branch := branches.get(unit.branch), TwoPort):
                    controls.append(unit)
                    if not given["Reversible"]:
                        branches[unit.branch] = one_way(branch, unit.sensor.bus)
        for given in properties_of(self._engine, "capcontrol"):
            if bank := banks.get(given["Capacitor"].lower()):
                with self._about(f"capcontrol.{given['Name']}"):
                    controls.append(make_capacitor_control(self._engine, given, bank, branches))
        return controls


def _mark_ties(
    branches: dict[str, Line | TwoPort],
    made: list[tuple[Primitive, Line | TwoPort]],
    sources: dict[str, float],
) -> None:
    """An open line is a switch if it joins live buses, however it is marked, and otherwise not."""
    neighbours: dict[str, list[str]] = defaultdict(list)
    for branch in branches.values():
        if not branch.normally_open:
            neighbours[branch.from_bus].append(branch.to_bus)
            neighbours[branch.to_bus].append(branch.from_bus)
    live, pending = set(sources), list(sources)
    for bus in pending:
        pending += (reached := set(neighbours[bus]) - live)
        live |= reached
    for primitive, branch in made:
        if branch.normally_open:
            can_switch = primitive.kind == "line" or primitive.is_switch
            is_tie = can_switch and {branch.from_bus, branch.to_bus} <= live
            branches[branch.name] = replace(branch, switchable=is_tie)
