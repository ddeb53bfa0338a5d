"""How a load or a generator is connected to its bus."""

from dataclasses import dataclass
from typing import Any

from ...network.elements import Bus, Connection, PerLeg
from ...network.errors import UnsupportedError, warn
from ..three_phase import DELTA_LEG_BETWEEN, SQRT3
from .names import Terminal


@dataclass(frozen=True, slots=True)
class Hookup:
    bus: str
    connection: Connection
    legs: str
    rated_kv: float
    """Line to line, as a bus's base is."""

    def device_fields(self, name: str, buses: dict[str, Bus]) -> dict[str, Any]:
        """The fields of a `Device`. With no ground to return through, a wye acts as a delta."""
        bus, connection = buses[self.bus], self.connection
        if connection == "wye" and not bus.grounded:
            if len(self.legs) < 3:
                raise UnsupportedError(f"it is joined to ground, but bus {bus.name} is ungrounded")
            warn(f"{name} is a grounded wye on ungrounded bus {bus.name}: it is solved as a delta")
            connection = "delta"
        return {"bus": bus.name, "connection": connection, "rated_pu": self.rated_kv / bus.base_kv}

    def per_leg(self, total: float) -> PerLeg:
        each, legs = total / len(self.legs), self.legs
        return each * legs.count("a"), each * legs.count("b"), each * legs.count("c")


def find_hookup(end: Terminal, phases: int, is_delta: bool, kv: float) -> Hookup:
    """From the nodes that its legs really join, whatever connection the model declares."""
    returns = [end[(leg + 1) % len(end)] if is_delta else end[-1] for leg in range(phases)]
    legs = [[node for node in pair if node] for pair in zip(end, returns, strict=False)]
    buses = {node.bus for leg in legs for node in leg}
    leg_kv = kv if is_delta or phases not in (2, 3) else kv / SQRT3
    names = ["".join([node.phase for node in leg]) for leg in legs]
    if len(buses) == 1 and all(len(name) == 1 for name in names):
        return Hookup(buses.pop(), "wye", "".join(names), leg_kv * SQRT3)
    if len(buses) == 1 and all(name in DELTA_LEG_BETWEEN for name in names):
        return Hookup(
            buses.pop(), "delta", "".join(DELTA_LEG_BETWEEN[name] for name in names), leg_kv
        )
    raise UnsupportedError(
        "its legs must all run from a phase to ground, or all between phases, of one bus"
    )
