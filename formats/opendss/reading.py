"""From an OpenDSS master file to a network."""

import tempfile
from collections import Counter
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path

from ...network.controls import Control
from ...network.elements import Bus, Capacitor, Device, Generator, Line, Load, Source, TwoPort
from ...network.errors import UnsupportedError, some_of, warn
from ..assembling import assemble_network
from ..network_file import NetworkFile
from ..problems import Problems
from .branches import BranchMaker, ReadBranch, with_ties_marked
from .buses import read_buses
from .capacitor_controls import Bank, make_capacitor_control, read_banks
from .engine import Engine, each_element, private_engine, properties_of, select
from .generators import UNIT_KINDS, Unit, make_generator, read_units
from .hookups import Hookup, find_hookup
from .loads import FIXED_KVAR_MODELS, make_load
from .names import Node, bare_bus
from .primitives import Primitive, read_primitives, terminals_of
from .protection import read_protection
from .regulators import make_regulator, one_way
from .running import ScriptRunner
from .shapes import ShapedLoad, read_day
from .shunts import make_shunt, shunt_bus
from .sources import make_source

_MODELLED = {
    *("vsource", "line", "transformer", "autotrans", "reactor", "capacitor", "load", *UNIT_KINDS),
    *("regcontrol", "capcontrol", "swtcontrol"),
}
_NO_PART_IN_A_LOAD_FLOW = {"monitor", "energymeter", "sensor", "fuse", "relay", "recloser"}
_FIXED = 1  # the status of a load that follows no shape
_POWER_FLOW = 1  # the solution's load model; the other treats every load as an admittance
_WORST_LIKELY_MISMATCH = 3.0  # between a device's kV and its bus's; a slip of √3 stays within it


def read_opendss(path: Path) -> NetworkFile:
    """The model in the state that OpenDSS reaches with `compile` and then `solve`."""
    path = Path(path)
    with tempfile.TemporaryDirectory(prefix="tieswitch-") as scratch, private_engine() as engine:
        ScriptRunner(engine, Path(scratch)).load(path)
        return _Reader(engine, path).read()


class _Reader:
    """Reads a solved circuit, once. An element that fails is noted, and the rest are still read."""

    def __init__(self, engine: Engine, path: Path) -> None:
        self._engine, self._circuit, self._path = engine, engine.ActiveCircuit, path
        self._problems = Problems()
        self._elements_at: Counter[Node] = Counter()
        self._hookups: dict[str, Hookup] = {}
        """Of the loads and units, by their full names."""
        self._buses: dict[str, Bus] = {}

    def read(self) -> NetworkFile:
        engine = self._engine
        self._refuse_what_is_not_modelled()
        # The solved state comes first, since reading the primitives edits the circuit.
        units, banks = read_units(engine), read_banks(engine)
        outputs_kva = [unit.present_output_kva(engine) for unit in units]
        self._find_hookups(units)
        branches, capacitors = self._buses_and_passive_elements()
        loads, shaped_loads = self._loads()
        sources, generators = self._sources(), self._generators(units, outputs_kva)
        controls = [*self._regulators(branches), *self._capacitor_controls(banks, branches)]
        self._problems.raise_any()
        self._warn_of_unlikely_ratings([*loads, *generators])

        protection, curves = read_protection(engine, branches)
        day = read_day(engine, shaped_loads, units)
        loads = [day.grouped_loads.get(load.name, load) for load in loads]
        elements = [*self._buses.values(), *branches.values(), *sources, *loads, *capacitors]
        elements += [*generators, *controls, *protection, *curves]
        return NetworkFile(assemble_network(self._circuit.Name, elements), day.windows)

    def _about(self, name: str) -> AbstractContextManager[None]:
        return self._problems.about(f"{self._path}: {name}")

    def _refuse(self, name: str, reason: str) -> None:
        self._problems.add_error(UnsupportedError(reason), f"{self._path}: {name}")

    def _refuse_what_is_not_modelled(self) -> None:
        kinds = {name.partition(".")[0].lower() for name in self._circuit.AllElementNames}
        for kind in sorted(kinds - _MODELLED - _NO_PART_IN_A_LOAD_FLOW):
            for element in each_element(self._engine, kind):
                if element.Enabled:
                    self._refuse(element.Name, "tieswitch cannot model this class; disable it")
        solution = self._circuit.Solution
        if solution.Year:
            self._refuse("set year", "load growth is not applied; use loadmult instead")
        if solution.LoadModel != _POWER_FLOW:
            self._refuse("set loadmodel", "only loadmodel=powerflow is supported")

    def _find_hookups(self, units: list[Unit]) -> None:
        for load in self._circuit.Loads:
            self._find_active_hookup(f"load.{load.Name}", load.IsDelta, load.kV)
        for unit in units:
            select(self._engine, unit.full_name)
            is_delta = unit.given["Conn"] == "delta"
            self._find_active_hookup(unit.full_name, is_delta, unit.given["kV"])

    def _find_active_hookup(self, name: str, is_delta: bool, kv: float) -> None:
        element = self._circuit.ActiveCktElement
        (end,) = terminals_of(element)
        self._elements_at.update(filter(None, end))
        with self._about(name):
            if element.IsOpen(1, 0):
                raise UnsupportedError("its terminal is open; use enabled=no instead")
            self._hookups[name] = find_hookup(end, element.NumPhases, is_delta, kv)

    def _buses_and_passive_elements(self) -> tuple[dict[str, Line | TwoPort], list[Capacitor]]:
        """The branches by name, and the shunts. This also finds the buses."""
        primitives = read_primitives(self._engine)
        self._elements_at.update(node for primitive in primitives for node in primitive.nodes)
        shunts = [(primitive, bus) for primitive in primitives if (bus := shunt_bus(primitive))]
        read = self._branches(primitive for primitive in primitives if not shunt_bus(primitive))
        sources = properties_of(self._engine, "vsource")
        source_kv = {bare_bus(given["Bus1"]): given["BasekV"] for given in sources}
        other_buses = [bus for _, bus in shunts] + [one.bus for one in self._hookups.values()]
        self._buses = read_buses(self._engine, read, other_buses, source_kv)
        capacitors = []
        for primitive, bus in shunts:
            with self._about(primitive.full_name):
                capacitors.append(make_shunt(primitive, self._buses[bus]))
        return with_ties_marked(read, source_kv), capacitors

    def _branches(self, primitives: Iterable[Primitive]) -> list[ReadBranch]:
        maker, read = BranchMaker(self._elements_at), []
        for primitive in primitives:
            with self._about(primitive.full_name):
                read.append(ReadBranch(primitive, maker.make(primitive)))
        return read

    def _sources(self) -> list[Source]:
        sources = []
        for given in properties_of(self._engine, "vsource"):
            with self._about(name := f"vsource.{given['Name']}"):
                sources.append(make_source(select(self._engine, name), given, self._buses))
            if given["Daily"] or given["Yearly"]:
                warn(f"{name} keeps its voltage all day: its shape is not followed")
        return sources

    def _loads(self) -> tuple[list[Load], list[ShapedLoad]]:
        """All of them, and those that follow a shape."""
        multiplier = self._circuit.Solution.LoadMult
        loads, shaped = [], []
        for active in self._circuit.Loads:
            if (name := f"load.{active.Name}") not in self._hookups:
                continue
            with self._about(name):
                load = make_load(self._engine, self._hookups[name], multiplier, self._buses)
                loads.append(load)
                if (active.daily or active.Yearly) and active.Status != _FIXED:
                    kvar_is_fixed = active.Model in FIXED_KVAR_MODELS
                    shaped.append(ShapedLoad(load, active.daily, active.Yearly, kvar_is_fixed))
        return loads, shaped

    def _generators(self, units: list[Unit], outputs_kva: list[complex]) -> list[Generator]:
        generators = []
        for unit, kva in zip(units, outputs_kva, strict=True):
            if hookup := self._hookups.get(unit.full_name):
                with self._about(unit.full_name):
                    generators.append(make_generator(unit, hookup, kva, self._buses))
            if unit.kind == "storage" and (unit.given["Daily"] or unit.given["Yearly"]):
                warn(f"{unit.full_name} keeps its output all day: its shape is not followed")
        return generators

    def _regulators(self, branches: dict[str, Line | TwoPort]) -> list[Control]:
        """Those whose transformer is in service. One-way ones are marked so in `branches`."""
        regulators: list[Control] = []
        for given in properties_of(self._engine, "regcontrol"):
            with self._about(f"regcontrol.{given['Name']}"):
                regulator = make_regulator(self._engine, given)
                if isinstance(branch := branches.get(regulator.branch), TwoPort):
                    regulators.append(regulator)
                    if not given["Reversible"]:
                        branches[regulator.branch] = one_way(branch, regulator.sensor.bus)
        return regulators

    def _capacitor_controls(
        self, banks: dict[str, Bank], branches: dict[str, Line | TwoPort]
    ) -> list[Control]:
        """Those whose capacitor is in service."""
        controls: list[Control] = []
        for given in properties_of(self._engine, "capcontrol"):
            if bank := banks.get(given["Capacitor"].lower()):
                with self._about(f"capcontrol.{given['Name']}"):
                    controls.append(make_capacitor_control(self._engine, given, bank, branches))
        return controls

    def _warn_of_unlikely_ratings(self, devices: list[Device]) -> None:
        least, most = 1 / _WORST_LIKELY_MISMATCH, _WORST_LIKELY_MISMATCH
        if odd := [device for device in devices if not least < device.rated_pu < most]:
            warn(
                f"{self._path}: the kv of {some_of(repr(device.name) for device in odd)} is far "
                f"from its bus's voltage ({self._buses[odd[0].bus].base_kv:g} kV at bus "
                f"'{odd[0].bus}'): check it, and the circuit's basekv"
            )
