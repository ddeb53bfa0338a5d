"""What RegControl and CapControl have in common: whether they act, and which legs they sense."""

from ...network.controls import Pick
from .engine import Engine
from .names import Terminal, bus_of

_PICKS: dict[str, Pick] = {"max": "max", "min": "min", "avg": "mean"}


def controls_act(engine: Engine) -> bool:
    """False after `set controlmode=off`."""
    return engine.ActiveCircuit.Solution.ControlMode >= 0


def leg_between(end: Terminal, conductor: int, other: int | None) -> str:
    """The phases of two conductors of a terminal; of just one, if the other is None or ground."""
    nodes = [end[conductor], None if other is None else end[other]]
    return "".join(node.phase for node in nodes if node and node.bus == bus_of(end))


def sensed_legs(legs: list[str], phase: int | str) -> tuple[tuple[str, ...], Pick]:
    """The legs that a PTPhase or CTPhase selects, and how they are combined."""
    if pick := _PICKS.get(str(phase).lower()):
        return tuple(legs), pick
    return (legs[int(phase) - 1 if int(phase) <= len(legs) else 0],), "mean"
