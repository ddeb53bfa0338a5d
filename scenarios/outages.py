"""The outages that a study schedules, as the links that are out in each window."""

from collections.abc import Sequence

import numpy as np

from ..network.conditions import Window
from ..network.errors import InputError, did_you_mean, some_of
from ..network.switching import Zones
from ..network.topology import Topology
from ..powerflow.kernels.arrays import Ints
from .study_file import OutageTable


class Outages:
    def __init__(
        self, tables: Sequence[OutageTable], topology: Topology, windows: Sequence[Window]
    ) -> None:
        self._spans: list[tuple[range, Ints]] = []
        if not tables:
            return
        self._topology, self._zones = topology, Zones(topology)
        self._labels, self._count = {w.label: at for at, w in enumerate(windows)}, len(windows)
        problems = []
        for number, table in enumerate(tables, 1):
            try:
                self._spans.append((self._windows(table), self._links(table.branch)))
            except InputError as error:
                problems.append(f"outages[{number}]: {error}")
        if problems:
            raise InputError(*problems)

    def at(self, window: int) -> Ints:
        """The switches that are held open."""
        links = {link for span, links in self._spans if window in span for link in links.tolist()}
        return np.array(sorted(links), np.intp)

    def _links(self, branch: str) -> Ints:
        topology = self._topology
        if branch not in topology.link_of:
            hint = did_you_mean(branch, topology.link_of)
            raise InputError(f"there is no branch '{branch}'{hint}")
        links = self._zones.isolating(topology.link_of[branch])
        if len(locked := links[~topology.switchable[links] & topology.normally_closed[links]]):
            names = some_of(topology.branch_names(locked.tolist()))
            raise InputError(f"no switch cuts '{branch}' off from the source: unlock {names}")
        return links

    def _windows(self, table: OutageTable) -> range:
        first = self._window(table.start)
        end = self._count if table.end is None else self._window(table.end)
        if not first < min(end, self._count):
            raise InputError("it must start within the profile, and end after it starts")
        return range(first, end)

    def _window(self, time: int | str) -> int:
        if isinstance(time, str) and time not in self._labels:
            raise InputError(
                f"no window begins at '{time}': give a window's number, or its time as in "
                f"{some_of(self._labels, 2)}"
            )
        return self._labels[time] if isinstance(time, str) else time
