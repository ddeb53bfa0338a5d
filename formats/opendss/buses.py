"""Each bus's base voltage, whether it is grounded, and where it is."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from ...network.elements import Bus, TwoPort
from ..three_phase import SQRT3
from .branches import ReadBranch
from .engine import Engine, numbers_of
from .names import bare_bus

_BASE_TOLERANCE = 0.11  # 13.2 kV windings serve 12.47 kV systems, but 4.8 kV is not 4.16 kV
_LEAST_GROUNDING = 1e-4  # of a winding's own admittance; OpenDSS adds a millionth to any


def read_buses(
    engine: Engine,
    branches: list[ReadBranch],
    other_buses: Iterable[str],
    source_kv: dict[str, float],
) -> dict[str, Bus]:
    """Buses that lines join form a zone, which has one base and is grounded or not as a whole."""
    ends = [bus for _, branch in branches for bus in (branch.from_bus, branch.to_bus)]
    zones = _Zones([*source_kv, *ends, *other_buses])
    transformers = []
    for primitive, branch in branches:
        if primitive.kind in ("transformer", "autotrans"):
            transformers.append(ReadBranch(primitive, branch))
        else:
            zones.join(branch.from_bus, branch.to_bus)

    listed_kv, places = _bases_and_places(engine)
    listed = zones.tally((bus, listed_kv.get(bare_bus(bus), 0.0)) for bus in zones.buses)
    rated = zones.tally([*source_kv.items(), *_winding_ratings(engine, transformers)])
    grounded = {zones.of(bus) for bus in [*source_kv, *_grounded_ends(transformers)]}
    fallback_kv = next(iter(source_kv.values()), 1.0)
    base_kv = {
        zone: _choose_base(listed[zone], rated[zone]) or fallback_kv
        for zone in set(map(zones.of, zones.buses))
    }
    buses = {}
    for bus in zones.buses:
        zone, (x, y) = zones.of(bus), places.get(bare_bus(bus), (None, None))
        buses[bus] = Bus(bus, base_kv[zone], x, y, grounded=zone in grounded or not rated[zone])
    return buses


class _Zones:
    """Disjoint sets of buses, each known by one of its members."""

    def __init__(self, buses: list[str]) -> None:
        self.buses = {bus: bus for bus in buses}

    def of(self, bus: str) -> str:
        leaders = self.buses
        while leaders[bus] != bus:
            leaders[bus] = leaders[leaders[bus]]
            bus = leaders[bus]
        return bus

    def join(self, first: str, second: str) -> None:
        self.buses[self.of(second)] = self.of(first)

    def tally(self, voltages: Iterable[tuple[str, float]]) -> dict[str, Counter[float]]:
        """From buses and their kV, how often each kV turns up in each zone."""
        counts: dict[str, Counter[float]] = defaultdict(Counter)
        for bus, kv in voltages:
            if kv and bus in self.buses:
                counts[self.of(bus)][kv] += 1
        return counts


def _bases_and_places(engine: Engine) -> tuple[dict[str, float], dict[str, tuple[float, float]]]:
    """As OpenDSS has them. A bus's base is 0 if the model sets none."""
    circuit = engine.ActiveCircuit
    bus, base_kv, places = circuit.ActiveBus, {}, {}
    for index, name in enumerate(circuit.AllBusNames):
        circuit.SetActiveBusi(index)
        base_kv[name] = round(bus.kVBase * SQRT3, 9)
        if bus.Coorddefined:
            places[name] = (bus.x, bus.y)
    return base_kv, places


def _choose_base(listed: Counter[float], rated: Counter[float]) -> float | None:
    """OpenDSS gives a bus the nearest base that the model lists, however far off that is."""
    for kv, _ in listed.most_common():
        if not rated or any(abs(rating / kv - 1) < _BASE_TOLERANCE for rating in rated):
            return kv
    return rated.most_common(1)[0][0] if rated else None


def _winding_ratings(engine: Engine, transformers: list[ReadBranch]) -> Iterable[tuple[str, float]]:
    """The bus of each winding, and the line-to-line voltage that its rating implies."""
    for primitive, _ in transformers:
        ratings = numbers_of(engine, primitive.full_name, "kvs")
        for end, kv in zip(primitive.terminals, ratings, strict=False):
            if nodes := [node for node in end if node]:
                bus = nodes[0].bus
                phases = {node.phase for node in nodes if node.bus == bus}
                to_ground = primitive.phases == len(phases) == 1
                yield bus, round(kv * SQRT3, 9) if to_ground else kv


def _grounded_ends(transformers: list[ReadBranch]) -> Iterable[str]:
    """The buses at which a transformer takes current when all their nodes rise together."""
    for _, branch in transformers:
        assert isinstance(branch, TwoPort)
        y, split = branch.y_siemens, len(branch.from_phases)
        for bus, rows in ((branch.from_bus, range(split)), (branch.to_bus, range(split, len(y)))):
            together = sum(y[row][column] for row in rows for column in rows)
            if abs(together) > _LEAST_GROUNDING * abs(y[rows[0]][rows[0]]):
                yield bus
