"""The changes that a study makes to its network: groups, generators, ties and locks."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

from ..network.elements import Generator, Line, Load, TwoPort, phase_letters
from ..network.errors import InputError, did_you_mean
from ..network.model import Network
from ..network.topology import ALL_PHASES, Topology
from .study_file import StudyFile, TieTable


def edit_network(network: Network, study: StudyFile, origin: str) -> Network:
    switches = study.switches
    if not (study.groups or study.generators or study.ties or switches.lock or switches.unlock):
        return network
    editor = _Editor(network, study)
    loads, generators, branches = editor.loads(), editor.generators(), editor.branches()
    if editor.problems:
        raise InputError(*(f"{origin}: {problem}" for problem in editor.problems))
    return replace(network, loads=loads, generators=generators, branches=branches)


class _Editor:
    def __init__(self, network: Network, study: StudyFile) -> None:
        self.network, self.study = network, study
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
                defaults = {"control": control, "phases": self._phases_at(table.bus)}
                units[table.name] = Generator(**defaults | fields)
            else:
                self.problems.append(
                    f"generator '{table.name}' is not in the network, so it needs bus and p_kw"
                    f"{did_you_mean(table.name, units)}"
                )
        return tuple(units.values())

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
