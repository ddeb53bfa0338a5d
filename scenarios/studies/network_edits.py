"""The changes that a study makes to its network: groups, generators, ties, protection."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Any

from ...formats.sequences import from_sequences
from ...network.elements import Generator, Line, Load, Source, TwoPort, phase_letters
from ...network.errors import InputError, did_you_mean
from ...network.model import Network
from ...network.protection import Curve, ProtectiveDevice
from ...network.soft_points import SoftOpenPoint
from ...network.topology import ALL_PHASES, Topology
from .settings import ProtectionTable, StudyFile, TieTable


def edit_network(network: Network, study: StudyFile, origin: str) -> Network:
    editor, switches = _Editor(network, study), study.switches
    edits = {
        "loads": (study.groups, editor.loads),
        "generators": (study.generators, editor.generators),
        "branches": (study.ties or switches.lock or switches.unlock, editor.branches),
        "sources": (study.sources, editor.sources),
        "soft_open_points": (study.soft_open_points, editor.soft_open_points),
        "protection": (editor.protection_table.devices, editor.protection),
        "curves": (editor.protection_table.curves, editor.curves),
    }
    changes = {field: edit() for field, (is_asked, edit) in edits.items() if is_asked}
    if editor.problems:
        raise InputError(*(f"{origin}: {problem}" for problem in editor.problems))
    return replace(network, **changes) if changes else network


class _Editor:
    def __init__(self, network: Network, study: StudyFile) -> None:
        self.network, self.study = network, study
        self.protection_table = study.protection or ProtectionTable()
        self.problems: list[str] = []

    def _known(self, where: str, kind: str, name: str, names: Collection[str]) -> bool:
        if name not in names:
            self.problems.append(f"{where}: there is no {kind} '{name}'{did_you_mean(name, names)}")
        return name in names

    def _once(self, where: str, names: list[str]) -> None:
        repeated = (name for name, count in Counter(names).items() if count > 1)
        self.problems += (f"{where}: '{name}' is named more than once" for name in repeated)

    def loads(self) -> tuple[Load, ...]:
        loads = {load.name: load for load in self.network.loads}
        self._once("groups", [name for members in self.study.groups.values() for name in members])
        for group, members in self.study.groups.items():
            for name in members:
                if self._known(f"groups.{group}", "load", name, loads):
                    loads[name] = replace(loads[name], group=group)
        return tuple(loads.values())

    def generators(self) -> tuple[Generator, ...]:
        units = {unit.name: unit for unit in self.network.generators}
        self._once("generators", [table.name for table in self.study.generators])
        for table in self.study.generators:
            fields = table.model_dump(exclude_none=True)
            if table.name in units:
                units[table.name] = replace(units[table.name], **fields)
            elif table.bus is not None and table.p_kw is not None:
                control = "fixed" if table.q_kvar is not None else "dispatch"
                control = "voltage" if table.voltage_pu is not None else control
                defaults: dict[str, Any] = {
                    "control": control,
                    "phases": self._phases_at(table.bus),
                }
                units[table.name] = Generator(**defaults | fields)
            else:
                self.problems.append(
                    f"generator '{table.name}' is not in the network, so it needs bus and p_kw"
                    f"{did_you_mean(table.name, units)}"
                )
        return tuple(units.values())

    def sources(self) -> tuple[Source, ...]:
        sources = {source.bus: source for source in self.network.sources}
        self._once("sources", [table.bus for table in self.study.sources])
        for table in self.study.sources:
            if self._known("sources", "source at bus", table.bus, sources):
                z_ohm = from_sequences(
                    table.fault_r_ohm, table.fault_x_ohm, table.fault_r0_ohm, table.fault_x0_ohm
                )
                sources[table.bus] = replace(sources[table.bus], fault_z_ohm=z_ohm)
        return tuple(sources.values())

    def soft_open_points(self) -> tuple[SoftOpenPoint, ...]:
        added = (SoftOpenPoint(**table.model_dump()) for table in self.study.soft_open_points)
        return (*self.network.soft_open_points, *added)

    def protection(self) -> tuple[ProtectiveDevice, ...]:
        devices = {device.name: device for device in self.network.protection}
        self._once("protection.devices", [table.name for table in self.protection_table.devices])
        for table in self.protection_table.devices:
            fields = table.model_dump(exclude_none=True)
            if table.name in devices:
                devices[table.name] = replace(devices[table.name], **fields)
            elif absent := [k for k in ("kind", "branch", "pickup_a", "curve") if k not in fields]:
                self.problems.append(
                    f"device '{table.name}' is not in the network, so it needs {', '.join(absent)}"
                    f"{did_you_mean(table.name, devices)}"
                )
            else:
                devices[table.name] = ProtectiveDevice(**fields)
        return tuple(devices.values())

    def curves(self) -> tuple[Curve, ...]:
        curves = {curve.name: curve for curve in self.network.curves}
        self._once("protection.curves", [table.name for table in self.protection_table.curves])
        for table in self.protection_table.curves:
            points = {key: tuple(values) for key, values in table if key != "name"}
            curves[table.name] = Curve(name=table.name, **points)
        return tuple(curves.values())

    def branches(self) -> tuple[Line | TwoPort, ...]:
        branches = {branch.name: branch for branch in self.network.branches}
        self._once("ties", [tie.name for tie in self.study.ties])
        for tie in self.study.ties:
            branches[tie.name] = self._tie(tie, branches.get(tie.name))
        lock, unlock = self.study.switches.lock, self.study.switches.unlock
        self._once("switches", [*dict.fromkeys(lock), *dict.fromkeys(unlock)])
        for key, names in (("lock", lock), ("unlock", unlock)):
            for name in names:
                if self._known(f"switches.{key}", "branch", name, branches):
                    branches[name] = replace(branches[name], switchable=key == "unlock")
        return tuple(branches.values())

    def _tie(self, tie: TieTable, existing: Line | TwoPort | None) -> Line:
        """A new ideal switch, or an existing line moved to its real ends; open in both cases."""
        ends = {"from_bus": tie.from_bus, "to_bus": tie.to_bus}
        if isinstance(existing, TwoPort):
            self.problems.append(f"ties: '{tie.name}' is already a branch, and not a line")
        if isinstance(existing, Line):
            line = replace(existing, **ends)
        else:
            shared = self._phases_at(tie.from_bus, tie.to_bus)
            line = Line(name=tie.name, from_bus=tie.from_bus, to_bus=tie.to_bus, phases=shared)
        if tie.r_ohm is not None or tie.x_ohm is not None:
            line = replace(line, z_ohm=complex(tie.r_ohm or 0, tie.x_ohm or 0))
        given = tie.model_dump(include={"phases", "max_a"}, exclude_none=True)
        return replace(line, **given, switchable=True, normally_open=True)

    @cached_property
    def _live(self) -> list[int]:
        return Topology(self.network).normally_live.tolist()

    def _phases_at(self, *buses: str) -> str:
        """Those normally live at all these buses. An unknown bus is reported by the network."""
        mask, index = ALL_PHASES, self.network.bus_index
        for bus in buses:
            mask &= (bus in index and self._live[index[bus]]) or ALL_PHASES
        return phase_letters(mask or ALL_PHASES)
