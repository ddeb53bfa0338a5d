"""Sources, loads, generators and shunts."""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from ...network.elements import (
    CONSTANT_IMPEDANCE,
    CONSTANT_POWER,
    PHASES,
    Bus,
    Capacitor,
    Connection,
    Generator,
    Load,
    PerLeg,
    Source,
    VoltageResponse,
)
from ...network.errors import UnsupportedError
from ..text_file import warn
from .engine import Properties
from .names import Node, Terminal, own_name
from .primitives import Primitive, admittance_of, as_matrix, terminals_of

_SQRT3 = math.sqrt(3)
_Z, _I = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0)
_DELTA_LEG = {"ab": "a", "ba": "a", "bc": "b", "cb": "b", "ca": "c", "ac": "c"}
_NEGLIGIBLE = 1e-5  # of a shunt's largest leg
_VARIABLE = 0  # the status of a load that follows the load multiplier
FIXED_KVAR_MODELS = (6, 7)


@dataclass(frozen=True, slots=True)
class Hookup:
    """How a load or generator is connected."""

    bus: str
    connection: Connection
    legs: str
    rated_kv: float
    """Line to line, as a bus's base is."""

    def fields(self, name: str, buses: dict[str, Bus]) -> dict[str, Any]:
        """The fields of a `Device`. With no ground to return through, a wye acts as a delta."""
        bus, connection = buses[self.bus], self.connection
        if connection == "wye" and not bus.grounded:
            if len(self.legs) < 3:
                raise UnsupportedError(f"it is joined to ground, but bus {bus.name} is ungrounded")
            warn(f"{name} is a grounded wye on ungrounded bus {bus.name}: it is solved as a delta")
            connection = "delta"
        return {"bus": bus.name, "connection": connection, "rated_pu": self.rated_kv / bus.base_kv}

    def share(self, total: float) -> PerLeg:
        each, legs = total / len(self.legs), self.legs
        return each * legs.count("a"), each * legs.count("b"), each * legs.count("c")


def hookup(end: Terminal, phases: int, is_delta: bool, kv: float) -> Hookup:
    returns = [end[(leg + 1) % len(end)] if is_delta else end[-1] for leg in range(phases)]
    legs = [[node for node in pair if node] for pair in zip(end, returns, strict=False)]
    buses = {node.bus for leg in legs for node in leg}
    leg_kv = kv if is_delta or phases not in (2, 3) else kv / _SQRT3
    names = ["".join([node.phase for node in leg]) for leg in legs]
    if len(buses) == 1 and all(len(name) == 1 for name in names):
        return Hookup(buses.pop(), "wye", "".join(names), leg_kv * _SQRT3)
    if len(buses) == 1 and all(name in _DELTA_LEG for name in names):
        return Hookup(buses.pop(), "delta", "".join(map(_DELTA_LEG.__getitem__, names)), leg_kv)
    raise UnsupportedError(
        "its legs must all run from a phase to ground, or all between phases, of one bus"
    )


def make_source(element: Any, given: Properties, buses: dict[str, Bus]) -> Source:
    near, far = terminals_of(element)
    name = near[0].bus if near[0] else ""
    if near != [Node(name, phase) for phase in PHASES] or any(far):
        raise UnsupportedError("a source must have three phases, on nodes 1, 2, 3, and be grounded")
    if given["Sequence"] != "Positive":
        raise UnsupportedError("a source must be of positive sequence")
    z_ohm = as_matrix(np.linalg.inv(admittance_of(element)[:3, :3]))
    return Source(name, given["pu"] * given["BasekV"] / buses[name].base_kv, given["Angle"], z_ohm)


def make_load(load: Any, element: Any, joined: Hookup, scale: float, buses: dict[str, Bus]) -> Load:
    """From the engine's active load. `scale` is the circuit's load multiplier."""
    model = int(load.Model)
    scale = scale if load.Status == _VARIABLE else 1.0
    extras = (load.CVRwatts, load.CVRvars) if model == 4 else tuple(load.ZIPV) if model == 8 else ()
    low_pu = float(element.Properties("vlowpu").Val)
    return Load(
        name=load.Name,
        **joined.fields(f"load.{load.Name}", buses),
        response=_load_response(model, low_pu, load.Vminpu, load.Vmaxpu, extras),
        p_kw=joined.share(load.kW * scale),
        q_kvar=joined.share(load.kvar * (1.0 if model in FIXED_KVAR_MODELS else scale)),
    )


@cache
def _load_response(
    model: int, low_pu: float, min_pu: float, max_pu: float, extras: tuple[float, ...]
) -> VoltageResponse:
    steady = VoltageResponse(min_pu=min_pu, max_pu=max_pu or math.inf, low_pu=low_pu)
    match model, tuple(map(float, extras)):
        case 1, _:
            return steady
        case 2, _:
            return CONSTANT_IMPEDANCE
        case 3, _:
            return replace(steady, q_exponent=2.0)
        case 4, (watts, reactive):
            return replace(steady, p_exponent=watts, q_exponent=reactive)
        case 5, _:
            return replace(steady, p_zip=_I, q_zip=_I)
        case 6 | 7, _:  # outside its band, model 6's constant kvar becomes its rated reactance
            return replace(steady, low_pu=0.0, q_zip=_Z, q_exponent=-2.0 * (model == 6))
        case 8, (pz, pi, pp, qz, qi, qp, cutoff_pu):
            return replace(steady, p_zip=(pz, pi, pp), q_zip=(qz, qi, qp), cutoff_pu=cutoff_pu)
    raise UnsupportedError(f"load model {model} is not known")


def make_generator(
    kind: str, given: Properties, joined: Hookup, output_kva: complex, buses: dict[str, Bus]
) -> Generator:
    """A Generator, PVSystem or Storage at its present output."""
    if given.get("ControlMode") == "GFM":
        raise UnsupportedError("grid-forming inverters are not modelled")
    least_kvar, most_kvar = _kvar_limits(kind, given)
    unit = Generator(
        name=own_name(f"{kind}.{given['Name']}", "generator"),
        **joined.fields(f"{kind}.{given['Name']}", buses),
        phases="".join(sorted(joined.legs)),
        response=_generator_response(kind, given),
        p_kw=output_kva.real,
        q_kvar=output_kva.imag,
        rating_kva=given["kVA"] or math.inf,
        min_q_kvar=min(least_kvar, most_kvar),
        max_q_kvar=max(least_kvar, most_kvar),
        subtransient_pu=given["Xdpp"] if kind == "generator" and given["Model"] != 7 else 0.0,
    )
    if (kind, given["Model"]) != ("generator", 3):
        return unit
    # OpenDSS holds the voltage within the kvar limits alone, whatever the rating.
    needed_kva = math.hypot(unit.p_kw, max(abs(least_kvar), abs(most_kvar)))
    held_kv = given["Vpu"] * given["kV"] * (_SQRT3 if given["Phases"] == 1 else 1)
    return replace(
        unit,
        control="voltage",
        voltage_pu=held_kv / buses[unit.bus].base_kv,
        rating_kva=max(unit.rating_kva, needed_kva),
        subtransient_pu=unit.subtransient_pu * max(needed_kva / unit.rating_kva, 1.0),
    )


def _kvar_limits(kind: str, given: Properties) -> tuple[float, float]:
    """A Generator's default limits bind only when it holds its voltage."""
    if kind != "generator":
        return -given["kvarMaxAbs"], given["kvarMax"]
    binding = set(given) if given["Model"] == 3 else given["stated"]
    least = given["Minkvar"] if "Minkvar" in binding else -math.inf
    return least, given["Maxkvar"] if "Maxkvar" in binding else math.inf


def _generator_response(kind: str, given: Properties) -> VoltageResponse:
    steady = VoltageResponse(min_pu=given["VMinpu"], max_pu=given["VMaxpu"] or math.inf)
    inverter = replace(steady, positive_sequence=given["Balanced"] and given["Phases"] == 3)
    limited = replace(inverter, max_pu=math.inf, current_limited=True)
    match kind, given["Model"]:
        case "generator", 1:
            return steady
        case _, 1:
            return limited if given["LimitCurrent"] else inverter
        case _, 2:
            return CONSTANT_IMPEDANCE
        case "generator", 3:
            return CONSTANT_POWER
        case "generator", 4 | 5:
            return replace(steady, q_zip=_Z, q_exponent=-2.0 * (given["Model"] == 4))
        case "generator", 7:
            return limited
    raise UnsupportedError("user-written models are not supported")


def shunt_bus(primitive: Primitive) -> str | None:
    """The bus of a capacitor or reactor that leads to no other, but at most to its own neutral."""
    if primitive.kind not in ("capacitor", "reactor"):
        return None
    near, *others = primitive.terminals
    far = {node for end in others for node in end if node}
    bus = next((node.bus for node in near if node), None)
    is_star_point = len(far) == 1 and primitive.phases > 1
    return bus if is_star_point or all(node.bus == bus for node in far) else None


def make_shunt(primitive: Primitive, bus: Bus) -> Capacitor:
    if primitive.open_conductors and not primitive.is_open:
        raise UnsupportedError("only some of its conductors are open")
    nodes = [node for node in primitive.nodes if node.bus == bus.name]
    rows = [PHASES.index(node.phase) for node in nodes]
    y = np.zeros((3, 3), complex)
    y[np.ix_(rows, rows)] = primitive.among(nodes)
    if not bus.grounded and y.sum():  # its star point floats
        y -= np.outer(y.sum(axis=1), y.sum(axis=0)) / y.sum()
    kva_per_siemens = 1000 * bus.base_kv**2 * (not primitive.is_open)
    wye, delta = y.sum(axis=1) / 3, -y[[0, 1, 2], [1, 2, 0]]
    lesser, greater = sorted((np.abs(wye).max(), np.abs(delta).max()))
    if lesser > _NEGLIGIBLE * greater:
        raise UnsupportedError("a shunt must be either wye or delta, with no coupling")
    is_delta = np.abs(delta).max() > np.abs(wye).max()
    kva = (delta if is_delta else wye) * kva_per_siemens
    if kva.real.sum() > _NEGLIGIBLE * np.abs(kva).sum():
        warn(f"{primitive.full_name}: the {kva.real.sum():.3g} kW in its resistance are left out")
    return Capacitor(
        name=own_name(primitive.full_name, "capacitor"),
        bus=bus.name,
        connection="delta" if is_delta else "wye",
        q_kvar=tuple(kva.imag.tolist()),
    )
