"""The network as a graph of links, and which of its nodes a switch state supplies.

A link is what opens or closes as one: a branch, or a bank of parallel branches such as three
one-phase regulators. Link `k` has two arcs: `2k` runs from its first end to its second, and
`2k + 1` runs back. A source behind an impedance adds a hidden stiff bus and a link to it.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from .elements import PHASES, Connection, Line, TwoPort, phase_mask, terminal_phases
from .errors import InputError, did_you_mean, some_of
from .model import Network

ALL_PHASES = 0b111
MASK_COUNT = 8


class Topology:
    """Arrays over the buses, links and arcs of a network. Phases are bit masks."""

    def __init__(self, network: Network) -> None:
        self.network = network
        index, branches = network.bus_index, network.branches
        self.members = _bundle(network)
        """The branches of each link; the links to hidden source buses follow, with none."""
        leaders = [branches[members[0]] for members in self.members]
        ends = [(index[branch.from_bus], index[branch.to_bus]) for branch in leaders]

        self.bus_count = len(network.buses)
        self.source_buses: list[int] = []
        for source in network.sources:
            if not source.is_stiff:
                ends.append((self.bus_count, index[source.bus]))
                self.members.append(())
                self.source_buses.append(self.bus_count)
                self.bus_count += 1
            else:
                self.source_buses.append(index[source.bus])
        self.is_source = np.zeros(self.bus_count, bool)
        self.is_source[self.source_buses] = True

        self.ends = np.array(ends, np.intp).reshape(-1, 2)
        """[link, (first bus, second bus)]."""
        self.switchable = np.array(
            [bool(m) and all(branches[b].switchable for b in m) for m in self.members], bool
        )
        self.normally_closed = np.ones(len(ends), bool)
        self.normally_closed[: len(leaders)] = [not branch.normally_open for branch in leaders]

        self.arc_from = self.ends.ravel()
        self.arc_to = self.ends[:, ::-1].ravel()
        self.arcs = np.argsort(self.arc_from, kind="stable")
        """Arcs grouped by the bus they leave; `arc_start` says where each group begins."""
        self.arc_start = np.searchsorted(self.arc_from[self.arcs], np.arange(self.bus_count + 1))
        self.feeds, self.backwards = self._feeding_rules()
        """[arc, mask of live phases]: the phases that it then supplies. [arc]: whether it would
        feed a one-way branch from the wrong side."""

    @property
    def link_count(self) -> int:
        return len(self.members)

    @cached_property
    def is_three_phase(self) -> bool:
        """Whether every link carries all three phases."""
        return bool((self.feeds[:, ALL_PHASES] == ALL_PHASES).all())

    def _feeding_rules(self) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
        feeds: list[bytes] = []
        backwards = np.zeros((self.link_count, 2), bool)
        for link, members in enumerate(self.members):
            onward = back = 0 if members else _feed_table(PHASES, PHASES, True)
            for branch, same_way in self.oriented(link):
                near, far = terminal_phases(branch)[:: 1 if same_way else -1]
                onward |= _feed_table(near, far, isinstance(branch, Line))
                back |= _feed_table(far, near, isinstance(branch, Line))
                if isinstance(branch, TwoPort) and not branch.reversible:
                    backwards[link, int(same_way)] = True
            feeds += (onward.to_bytes(MASK_COUNT, "little"), back.to_bytes(MASK_COUNT, "little"))
        table = np.frombuffer(bytearray().join(feeds), np.uint8).reshape(-1, MASK_COUNT)
        return table, backwards.ravel()

    def oriented(self, link: int) -> list[tuple[Line | TwoPort, bool]]:
        """A link's branches, each with whether it runs the same way as the link."""
        branches = [self.network.branches[member] for member in self.members[link]]
        return [(branch, branch.from_bus == branches[0].from_bus) for branch in branches]

    @cached_property
    def link_names(self) -> list[str]:
        """A link goes by the name of its first branch."""
        return [self.network.branches[m[0]].name if m else "(source)" for m in self.members]

    @cached_property
    def link_of(self) -> dict[str, int]:
        branches = self.network.branches
        return {branches[b].name: link for link, m in enumerate(self.members) for b in m}

    @cached_property
    def loaded(self) -> NDArray[np.uint8]:
        """The nodes of each bus that a load is connected to."""
        loaded = [0] * self.bus_count
        for load in self.network.loads:
            legs = sum(1 << leg for leg in range(3) if load.p_kw[leg] or load.q_kvar[leg])
            loaded[self.network.bus_index[load.bus]] |= leg_nodes(legs, load.connection)
        return np.array(loaded, np.uint8)

    @cached_property
    def normally_live(self) -> NDArray[np.uint8]:
        return self.live_nodes(self.normally_closed)

    @cached_property
    def required(self) -> NDArray[np.uint8]:
        """The nodes that every plan must supply: those with load, and those normally live."""
        return self.loaded | self.normally_live

    def live_nodes(self, closed: NDArray[np.bool_]) -> NDArray[np.uint8]:
        """The supplied nodes of each bus, in a radial or a meshed state."""
        arcs, starts, arc_to = self.arcs.tolist(), self.arc_start.tolist(), self.arc_to.tolist()
        is_closed, feeds = closed.tolist(), self.feeds.tobytes()
        live = (self.is_source * ALL_PHASES).tolist()
        pending = list(self.source_buses)
        for bus in pending:
            for arc in arcs[starts[bus] : starts[bus + 1]]:
                far = arc_to[arc]
                new = feeds[MASK_COUNT * arc + live[bus]] & ~live[far]
                if new and is_closed[arc >> 1]:
                    live[far] |= new
                    pending.append(far)
        return np.array(live, np.uint8)

    def links_named(self, names: Collection[str], where: str = "") -> NDArray[np.intp]:
        """`where` is the setting that the names came from, for the error message."""
        if problems := self._unknown_branches(names):
            raise InputError(*(f"{where}: {problem}" if where else problem for problem in problems))
        return np.array([self.link_of[name] for name in names], np.intp)

    def _unknown_branches(self, names: Iterable[str]) -> list[str]:
        return [
            f"there is no branch '{name}'{did_you_mean(name, self.link_of)}"
            for name in dict.fromkeys(names)
            if name not in self.link_of
        ]

    def closed_links(self, open_names: Collection[str]) -> NDArray[np.bool_]:
        """The state with these branches open. Locked branches that are normally open stay so."""
        named = set(open_names)
        problems = self._unknown_branches(open_names)
        links = sorted({self.link_of[name] for name in named if name in self.link_of})
        for link in links:
            if not named.issuperset(bank := self.branch_names([link])):
                problems.append(f"branches {some_of(bank)} open together: name them all")
        if problems:
            raise InputError(*problems)
        closed = self.normally_closed | self.switchable
        closed[links] = False
        return closed

    def branch_names(self, links: Iterable[int]) -> tuple[str, ...]:
        """The names of these links' branches, in the network's order."""
        members = sorted(member for link in links for member in self.members[link])
        return tuple(self.network.branches[member].name for member in members)

    def open_names(self, closed: NDArray[np.bool_]) -> tuple[str, ...]:
        return self.branch_names(np.flatnonzero(~closed).tolist())


def leg_nodes(legs: int, connection: Connection) -> int:
    """The nodes that these legs touch: a delta leg also touches the next phase."""
    return legs if connection == "wye" else (legs | legs << 1 | legs >> 2) & ALL_PHASES


@cache
def _feed_table(near: str, far: str, phase_by_phase: bool) -> int:
    """Byte `live` holds the far phases supplied when the near bus has the phases `live`.

    It is one integer, so that the tables of parallel branches combine with `|`.
    """
    needed, supplied = phase_mask(near), phase_mask(far)
    if phase_by_phase:
        table = bytes(live & needed for live in range(MASK_COUNT))
    else:
        table = bytes(supplied if live & needed == needed else 0 for live in range(MASK_COUNT))
    return int.from_bytes(table, "little")


def _bundle(network: Network) -> list[tuple[int, ...]]:
    """Group the branches into links, in the network's order."""
    parallel: dict[tuple[str, str, bool], list[int]] = defaultdict(list)
    for index, branch in enumerate(network.branches):
        first, second = branch.from_bus, branch.to_bus
        parallel[min(first, second), max(first, second), branch.normally_open].append(index)
    links: list[tuple[int, ...]] = []
    for group in parallel.values():
        links += [tuple(group)] if len(group) == 1 else _banks(network, group)
    return sorted(links)


def _banks(network: Network, group: list[int]) -> list[tuple[int, ...]]:
    """Parallel branches are one link if none can be switched, or if their phases differ."""
    fixed = [index for index in group if not network.branches[index].switchable]
    banks = [fixed] if fixed else []

    def phases(members: list[int]) -> set[str]:
        return {p for index in members for p in terminal_phases(network.branches[index])[0]}

    for index in group:
        if index not in fixed:
            bank = next((bank for bank in banks if not phases(bank) & phases([index])), None)
            if bank is None:
                banks.append([index])
            else:
                bank.append(index)
    return [tuple(sorted(bank)) for bank in banks]
