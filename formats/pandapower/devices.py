"""Sources, loads, shunts and generators."""

import cmath
import math
from collections.abc import Callable, Iterator

from ...network.elements import (
    PHASES,
    Bus,
    Connection,
    Generator,
    Load,
    PerLeg,
    Source,
    VoltageResponse,
    balanced,
)
from ...network.errors import UnsupportedError
from ..assembling import BusElement, Shunt
from ..sequences import phase_matrix
from .net import Element, Net

Maker = Callable[[Element, Bus], Iterator[BusElement]]

_VOLTAGE_FACTOR = 1.1
"""IEC 60909's c, with which pandapower turns a short-circuit power into an impedance."""
_STIFF_SHARE = 1e-6
"""Stands for no positive-sequence impedance, as a share of the negative-sequence one."""


def makers_by_table(net: Net) -> dict[str, Maker]:
    """For each table of things at a bus, the function that converts one of its rows."""
    return {
        "ext_grid": _unbalanced_ext_grid if net.is_unbalanced else _ext_grid,
        "load": _load,
        "asymmetric_load": _asymmetric_load,
        "motor": _motor,
        "ward": _ward,
        "shunt": _shunt,
        "sgen": _fixed_generator,
        "storage": _fixed_generator,
        "asymmetric_sgen": _asymmetric_sgen,
        "gen": _gen,
    }


def phase_kva(element: Element) -> list[complex]:
    return [_kva(element, f"p_{phase}_mw", f"q_{phase}_mvar") for phase in PHASES]


def phase_unit_name(element: Element, phase: str) -> str:
    """An asymmetric generator becomes one generator per phase."""
    return f"{element.name}.{phase}"


def _kva(element: Element, active: str = "p_mw", reactive: str = "q_mvar") -> complex:
    mva = complex(element.number(active), element.number(reactive))
    return 1000 * mva * element.number("scaling", 1)


def _connection(element: Element) -> Connection:
    return "delta" if element.values.get("type") == "delta" else "wye"


def _zip_shares(load: Element, part: str) -> PerLeg:
    z, i = (
        load.number(f"const_{kind}_{part}_percent", load.number(f"const_{kind}_percent", 0)) / 100
        for kind in "zi"
    )
    return z, i, 1 - z - i


def _balanced_load(element: Element, bus: Bus, kva: complex) -> Load:
    return Load(
        name=element.name,
        bus=bus.name,
        p_kw=balanced(kva.real),
        q_kvar=balanced(kva.imag),
        connection=_connection(element),
        response=VoltageResponse(_zip_shares(element, "p"), _zip_shares(element, "q")),
    )


def _load(element: Element, bus: Bus) -> Iterator[BusElement]:
    yield _balanced_load(element, bus, _kva(element))


def _asymmetric_load(element: Element, bus: Bus) -> Iterator[BusElement]:
    a, b, c = phase_kva(element)
    yield Load(
        name=element.name,
        bus=bus.name,
        p_kw=(a.real, b.real, c.real),
        q_kvar=(a.imag, b.imag, c.imag),
        connection=_connection(element),
    )


def _motor(element: Element, bus: Bus) -> Iterator[BusElement]:
    share = element.number("loading_percent", 100) / element.positive("efficiency_percent", 100)
    p_kw = 1000 * element.number("pn_mech_mw") * share * element.number("scaling", 1)
    q_kvar = p_kw * math.tan(math.acos(element.positive("cos_phi")))
    yield _balanced_load(element, bus, complex(p_kw, q_kvar))


def _ward(element: Element, bus: Bus) -> Iterator[BusElement]:
    yield _balanced_load(element, bus, _kva(element, "ps_mw", "qs_mvar"))
    yield Shunt(f"{element.name} shunt", bus.name, _kva(element, "pz_mw", "qz_mvar"))


def _shunt(element: Element, bus: Bus) -> Iterator[BusElement]:
    if element.values.get("step_dependency_table"):
        raise UnsupportedError("tieswitch cannot model values that follow a step characteristic")
    factor = element.number("step", 1) * (bus.base_kv / element.positive("vn_kv", bus.base_kv)) ** 2
    mva = complex(element.number("p_mw", 0), element.number("q_mvar"))
    yield Shunt(element.name, bus.name, 1000 * mva * factor)


def _rating_kva(element: Element) -> float:
    return 1000 * element.number("sn_mva", 0) or math.inf


def _fixed_generator(element: Element, bus: Bus) -> Iterator[BusElement]:
    kva = -_kva(element) if element.table == "storage" else _kva(element)
    yield Generator(
        name=element.name,
        bus=bus.name,
        p_kw=kva.real,
        q_kvar=kva.imag,
        connection=_connection(element),
        rating_kva=_rating_kva(element),
    )


def _asymmetric_sgen(element: Element, bus: Bus) -> Iterator[BusElement]:
    for phase, kva in zip(PHASES, phase_kva(element), strict=True):
        if kva:
            yield Generator(
                name=phase_unit_name(element, phase),
                bus=bus.name,
                phases=phase,
                p_kw=kva.real,
                q_kvar=kva.imag,
                connection=_connection(element),
            )


def _gen(element: Element, bus: Bus) -> Iterator[BusElement]:
    if element.values.get("slack"):
        yield Source(bus.name, element.number("vm_pu"))
        return
    if element.values.get("reactive_capability_curve"):
        raise UnsupportedError("tieswitch cannot model its reactive capability curve")
    yield Generator(
        name=element.name,
        bus=bus.name,
        p_kw=1000 * element.number("p_mw") * element.number("scaling", 1),
        control="voltage",
        voltage_pu=element.number("vm_pu"),
        min_q_kvar=1000 * element.number("min_q_mvar", -math.inf),
        max_q_kvar=1000 * element.number("max_q_mvar", math.inf),
    )


def _ext_grid(element: Element, bus: Bus) -> Iterator[BusElement]:
    yield Source(bus.name, element.number("vm_pu"), element.number("va_degree", 0))


def _unbalanced_ext_grid(element: Element, bus: Bus) -> Iterator[BusElement]:
    """Stiff in the positive sequence; its short-circuit impedance acts in the other two."""
    element.require_for_unbalance("s_sc_max_mva", "rx_max", "x0x_max", "r0x0_max")
    size_ohm = _VOLTAGE_FACTOR * bus.base_kv**2 / element.positive("s_sc_max_mva")
    negative = cmath.rect(size_ohm, math.atan2(1, element.number("rx_max")))
    zero = negative.imag * element.number("x0x_max") * complex(element.number("r0x0_max"), 1)
    z_ohm = phase_matrix(zero, _STIFF_SHARE * negative, negative)
    yield Source(bus.name, element.number("vm_pu"), element.number("va_degree", 0), z_ohm)
