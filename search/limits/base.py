"""What a limit is, and how a broken one is reported.

A limit's *excess* is a relative figure for each thing that it checks, above 0 where it is broken.
A plan's *violation* is the sum of every excess above 0.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...powerflow.flow import Flow, RadialStates
from ...powerflow.grid import Grid
from ...powerflow.kernels.arrays import Bounds, Flags, Floats

# A set point exactly on a limit must not break it by rounding; the search has the finer slack.
SEARCH_SLACK = 1e-9
CHECK_SLACK = 1e-7
FAR_WITHIN = -1.0  # the excess of what cannot break a limit, such as a dead node
_USUAL_WORK = 3000  # of copying a flow, and a few array operations on it
_REMEMBERED_STATES = 100_000


@dataclass(frozen=True)
class Violation:
    """One broken limit: its worst case, and every element that breaks it, worst first."""

    limit: str
    message: str
    elements: tuple[str, ...] = ()
    value: float | None = None
    bound: float | None = None
    unit: str | None = None


class Limit(ABC):
    """`excess` steers the searches, and `violations` is the final check of a plan."""

    needs_loop_search = False
    """Whether only the workbench and the searches for closed loops can keep it."""

    @abstractmethod
    def excess(self, flow: Flow) -> Floats:
        """One figure per thing checked. Their number must not depend on dispatch."""

    @abstractmethod
    def violations(self, flow: Flow) -> list[Violation]:
        """What to tell the user about a converged flow."""

    def in_passing(self) -> "Limit | None":
        """What is left of it between two switching steps: whatever could trip or do damage."""
        return self

    def tighten(self, grid: Grid, bounds: Bounds) -> bool:
        """For speed: state the whole limit in the kernels' `bounds`, or else return False."""
        return False

    def violation_of_each(self, states: RadialStates) -> Floats | None:
        """For speed: the violation of many states at once, or else None."""
        return None

    def excess_work(self, is_radial: bool) -> int:
        """Roughly what it costs to check a flow, in balanced bus solutions."""
        return _USUAL_WORK


class SwitchingLimit(Limit):
    """A limit on the switch state alone, which a search can check without a load flow."""

    needs_loop_search = True
    _grid: Grid | None = None

    @abstractmethod
    def measure(self, grid: Grid, closed: Flags) -> float:
        """By how much a state that supplies every bus breaks it; 0 if it is kept."""

    def prepare(self, grid: Grid) -> None:
        """Work out whatever is the same for every state of this grid."""

    def work(self, grid: Grid) -> int:
        """Roughly what `measure` costs, in balanced bus solutions; 0 if next to nothing."""
        return 0

    def bind(self, grid: Grid) -> None:
        """`prepare`, unless that was last done for this grid."""
        if self._grid is not grid:
            self.prepare(grid)
            self._grid, self._known = grid, dict[bytes, float]()

    def tighten(self, grid: Grid, bounds: Bounds) -> bool:
        self.bind(grid)
        return False

    def recall(self, grid: Grid, closed: Flags, key: bytes) -> float:
        """`measure`, remembered under the state's `state_key`."""
        self.bind(grid)
        if (known := self._known.get(key)) is None:
            if len(self._known) == _REMEMBERED_STATES:
                self._known.clear()
            known = self._known[key] = self.measure(grid, closed)
        return known

    def excess(self, flow: Flow) -> Floats:
        return np.array([self.recall(flow.grid, flow.closed, state_key(flow.closed)) or FAR_WITHIN])


def violation_from(excess: Floats) -> float:
    """What the searches minimise."""
    return float(np.maximum(excess - SEARCH_SLACK, 0).sum())


def worst_first(excess: Floats) -> list[int]:
    """The elements that fail the final check. `excess` is [element] or [element, phase]."""
    if not (excess > CHECK_SLACK).any():
        return []
    worst = excess.reshape(len(excess), -1).max(axis=1)
    rows = np.flatnonzero(worst > CHECK_SLACK)
    return rows[np.argsort(-worst[rows], kind="stable")].tolist()


def bus_names(flow: Flow, rows: list[int]) -> tuple[str, ...]:
    return tuple(flow.grid.network.buses[row].name for row in rows)


def how_many(names: Sequence[str], plural: str) -> str:
    """The end of a message that names only the worst of these."""
    return f" ({len(names)} {plural} in all)" if len(names) > 1 else ""


def state_key(closed: Flags) -> bytes:
    """A short dictionary key for a switch state."""
    return np.packbits(closed).tobytes()
