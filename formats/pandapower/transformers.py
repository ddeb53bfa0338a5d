"""Two-winding transformers, with the equivalent circuits of pandapower's power flows."""

import cmath
import math

from ...network.elements import Matrix
from ...network.errors import InputError, UnsupportedError, warn
from ..sequences import behind_ratio, pi_section, transformer_matrix
from .net import Element, Net

_ZERO_SEQUENCE_DATA = ("vk0_percent", "vkr0_percent", "mag0_percent", "mag0_rx", "si0_hv_partial")
_DELTA_GROUNDING = 1e-8
"""A delta winding's admittance to ground, relative to its own, so that it never floats."""


def transformer_admittance(trafo: Element, net: Net) -> Matrix:
    refuse_tap_characteristic(trafo)
    hv_kv, lv_kv, shift_rad = _tapped_windings(trafo)
    ratio = cmath.rect(hv_kv / lv_kv, shift_rad)
    rating_mva = trafo.positive("sn_mva")
    base_ohm = lv_kv**2 / (rating_mva * trafo.positive("parallel", 1))
    series = base_ohm * impedance_pu(trafo.number("vk_percent"), trafo.number("vkr_percent"))
    positive = equivalent_circuit(
        series,
        magnetising_pu(trafo, rating_mva) / base_ohm,
        net,
        hv_r_share=trafo.number("leakage_resistance_ratio_hv", 0.5),
        hv_x_share=trafo.number("leakage_reactance_ratio_hv", 0.5),
    )
    zero = _zero_sequence(trafo, net, base_ohm, ratio) if net.is_unbalanced else None
    return transformer_matrix(positive, ratio, zero)


def refuse_tap_characteristic(trafo: Element) -> None:
    if trafo.values.get("tap_dependency_table") or trafo.values.get("tap_dependent_impedance"):
        raise UnsupportedError("tieswitch cannot model values that follow a tap characteristic")


def impedance_pu(vk_percent: float, vkr_percent: float) -> complex:
    if not vk_percent or abs(vkr_percent) > abs(vk_percent):
        raise InputError(f"its vk of {vk_percent:g} % must be above 0, and at least its vkr")
    reactance = math.copysign(math.sqrt(vk_percent**2 - vkr_percent**2), vk_percent)
    return complex(vkr_percent, reactance) / 100


def magnetising_pu(trafo: Element, rating_mva: float) -> complex:
    """The core's admittance, from the iron loss and the no-load current."""
    iron = trafo.number("pfe_kw", 0) / 1000 / rating_mva
    susceptance = math.sqrt(max((trafo.number("i0_percent", 0) / 100) ** 2 - iron**2, 0))
    return complex(iron, -susceptance)


def equivalent_circuit(
    series_ohm: complex,
    core_siemens: complex,
    net: Net,
    *,
    hv_r_share: float = 0.5,
    hv_x_share: float = 0.5,
) -> Matrix:
    """The T model, with these shares of the leakage before the core, unless the net asks for pi."""
    if net.options.get("trafo_model") == "pi":
        return pi_section(series_ohm, core_siemens)
    hv_ohm = complex(series_ohm.real * hv_r_share, series_ohm.imag * hv_x_share)
    return _t_section(hv_ohm, series_ohm - hv_ohm, core_siemens)


def _t_section(hv_ohm: complex, lv_ohm: complex, shunt_siemens: complex) -> Matrix:
    through = 1 / (hv_ohm + lv_ohm + hv_ohm * lv_ohm * shunt_siemens)
    return (
        (through * (1 + lv_ohm * shunt_siemens), -through),
        (-through, through * (1 + hv_ohm * shunt_siemens)),
    )


def _tapped_windings(trafo: Element) -> tuple[float, float, float]:
    """The windings' voltages at the present taps, and the angle by which the low side lags."""
    kv = {"hv": trafo.positive("vn_hv_kv"), "lv": trafo.positive("vn_lv_kv")}
    shift_rad = math.radians(trafo.number("shift_degree", 0))
    for tap in ("tap", "tap2"):
        side = trafo.values.get(f"{tap}_side")
        if side in ("hv", "lv") and trafo.has(f"{tap}_pos", f"{tap}_neutral"):
            factor = tap_factor(trafo, tap)
            kv[side] *= abs(factor)
            shift_rad += cmath.phase(factor) * (1 if side == "hv" else -1)
    return kv["hv"], kv["lv"], shift_rad


def tap_factor(trafo: Element, tap: str) -> complex:
    """What a tap changer, "tap" or "tap2", multiplies its winding's voltage by."""
    steps = trafo.number(f"{tap}_pos") - trafo.number(f"{tap}_neutral")
    change = steps * trafo.number(f"{tap}_step_percent", 0) / 100
    angle_rad = math.radians(trafo.number(f"{tap}_step_degree", 0))
    kind = trafo.values.get(f"{tap}_changer_type")
    if trafo.has(f"{tap}_phase_shifter") and kind is None:  # as pandapower 2 saved it
        kind = "Ideal" if trafo.values[f"{tap}_phase_shifter"] else "Ratio"
    if kind == "Ideal":
        return cmath.rect(1, steps * angle_rad if angle_rad else 2 * math.asin(change / 2))
    if kind in ("Ratio", "Symmetrical"):
        return 1 + cmath.rect(change, angle_rad)
    if change:
        warn(f"{trafo.label}: like pandapower, tieswitch ignores a tap with no {tap}_changer_type")
    return 1


def _zero_sequence(trafo: Element, net: Net, base_ohm: float, ratio: complex) -> Matrix:
    group = str(trafo.values.get("vector_group", "")).rstrip("0123456789").lower()
    trafo.require_for_unbalance("vector_group", *_ZERO_SEQUENCE_DATA)
    if group not in ("dyn", "ynyn", "yzn"):
        raise UnsupportedError("in an unbalanced net its vector group must be Dyn, YNyn or Yzn")
    if trafo.number("rn_ohm", 0) or trafo.number("xn_ohm", 0):
        raise UnsupportedError("tieswitch cannot model its neutral impedance (rn_ohm, xn_ohm)")
    series = base_ohm * impedance_pu(
        trafo.number("vk0_percent") or trafo.number("vk_percent"),
        trafo.number("vkr0_percent") or trafo.number("vkr_percent"),
    )
    core_ohm = abs(series) * trafo.positive("mag0_percent") / 100
    core = cmath.rect(core_ohm, math.atan2(1, trafo.number("mag0_rx")))
    hv_part = series * trafo.number("si0_hv_partial")
    section = _t_section(hv_part, series - hv_part, 1 / core)
    if group == "ynyn":
        return behind_ratio(section, ratio)
    (hv_self, mutual), (_, lv_self) = section
    if group == "yzn":
        lv_self = (lv_self - mutual**2 / hv_self) * 2 / math.sqrt(3)
        if net.settings.number("sn_mva", 1) != 1:
            warn(f"{trafo.label}: pandapower's Yzn model matches only if net.sn_mva is 1")
    return behind_ratio(((-1j * _DELTA_GROUNDING * abs(hv_self), 0), (0, lv_self)), abs(ratio))
