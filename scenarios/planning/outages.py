"""The outages that a study schedules, as the links that are out in each window."""

from collections.abc import Sequence

import numpy as np

from ...network.conditions import Window
from ...network.errors import InputError, some_of
from ...network.sections import Zones
from ...network.topology import Topology
from ...powerflow.kernels.arrays import Ints
from ..studies.settings import OutageTable


class Outages:
    def __init__(
        self, tables: Sequence[OutageTable], topology: Topology, windows: Sequence[Window]
    ) -> None:
        self.spans: list[range] = []
        """The windows of each outage."""
        self._links: list[Ints] = []
        if not tables:
            return
        zones, labels, problems = Zones(topology), [window.label for window in windows], []
        for number, table in enumerate(tables, 1):
            try:
                self.spans.append(_span(table, labels))
                self._links.append(_isolating_links(table.branch, topology, zones))
            except InputError as error:
                problems.append(f"outages[{number}]: {error}")
        if problems:
            raise InputError(*problems)

    def at(self, window: int) -> Ints:
        """The switches that are held open."""
        out = (links for span, links in zip(self.spans, self._links, strict=True) if window in span)
        return np.array(sorted({link for links in out for link in links.tolist()}), np.intp)


def _isolating_links(branch: str, topology: Topology, zones: Zones) -> Ints:
    links = zones.isolating(topology.links_named([branch]).item())
    if len(locked := links[~topology.switchable[links] & topology.normally_closed[links]]):
        names = some_of(topology.branch_names(locked.tolist()))
        raise InputError(f"no switch cuts '{branch}' off from the source: unlock {names}")
    return links


def _span(table: OutageTable, labels: list[str]) -> range:
    first = _window_number(table.start, labels)
    end = len(labels) if table.end is None else _window_number(table.end, labels)
    if not first < min(end, len(labels)):
        raise InputError("it must start within the profile, and end after it starts")
    return range(first, end)


def _window_number(time: int | str, labels: list[str]) -> int:
    if isinstance(time, int):
        return time
    numbers = {label: number for number, label in enumerate(labels)}
    if time not in numbers:
        raise InputError(
            f"no window begins at '{time}': give a window's number, or its time as in "
            f"{some_of(labels, 2)}"
        )
    return numbers[time]
