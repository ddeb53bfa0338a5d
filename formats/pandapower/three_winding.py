"""A three-winding transformer as pandapower solves it: three two-winding ones in a star."""

import cmath
import math
from dataclasses import dataclass

from ...network.elements import Matrix
from ...network.errors import InputError, UnsupportedError, warn
from ..sequences import transformer_matrix
from ..three_phase import line_current_a, rating_or_none
from .net import Element, Net
from .transformers import (
    equivalent_circuit,
    impedance_pu,
    magnetising_pu,
    refuse_tap_characteristic,
    tap_factor,
)

SIDES = ("hv", "mv", "lv")

# The pair of windings that each of vk_hv_percent, vk_mv_percent and vk_lv_percent is measured on.
_TESTED_PAIR = {"hv": ("hv", "mv"), "mv": ("mv", "lv"), "lv": ("lv", "hv")}
_LEAST_ARM_SHARE = 1e-9  # of the largest pair's impedance; less is rounding


@dataclass(frozen=True, slots=True)
class Arm:
    """One winding. That of the high side leads to the star point, and the others lead from it."""

    y_siemens: Matrix
    terminal_max_a: float | None


def star_arms(trafo: Element, net: Net) -> dict[str, Arm]:
    """By side. The star point is at the high side's voltage level."""
    refuse_tap_characteristic(trafo)
    return {
        side: Arm(_admittance(trafo, net, side, z_pu), _rating_a(trafo, side))
        for side, z_pu in _star_impedances(trafo).items()
    }


def _rating_a(trafo: Element, side: str) -> float | None:
    kva = 1000 * trafo.number(f"sn_{side}_mva")
    return rating_or_none(line_current_a(kva, trafo.number(f"vn_{side}_kv")))


def _star_impedances(trafo: Element) -> dict[str, complex]:
    """In per unit of 1 MVA. A pair's vk is on the smaller of its two ratings."""
    pairs = {
        pair: impedance_pu(trafo.number(f"vk_{side}_percent"), trafo.number(f"vkr_{side}_percent"))
        / min(trafo.positive(f"sn_{end}_mva") for end in pair)
        for side, pair in _TESTED_PAIR.items()
    }
    arms = {side: sum(z if side in pair else -z for pair, z in pairs.items()) / 2 for side in SIDES}
    for side, z_pu in arms.items():
        if abs(z_pu) < _LEAST_ARM_SHARE * max(map(abs, pairs.values())):
            raise InputError(f"its vk values leave the {side} winding with no impedance")
    return arms


def _admittance(trafo: Element, net: Net, side: str, z_pu: complex) -> Matrix:
    star_kv, rating_mva = trafo.positive("vn_hv_kv"), trafo.positive(f"sn_{side}_mva")
    at_start, at_end = _tap_factors(trafo, side)
    start_kv, end_kv = star_kv * at_start, trafo.positive(f"vn_{side}_kv") * at_end
    shift_rad = math.radians(trafo.number(f"shift_{side}_degree", 0))
    ratio = start_kv / end_kv * cmath.rect(1, shift_rad)

    losses_at = str(net.options.get("trafo3w_losses", "hv")).lower()
    has_core = trafo.values.get("loss_side", losses_at) == side
    core_pu = magnetising_pu(trafo, rating_mva) * rating_mva if has_core else 0j
    base_ohm = abs(end_kv) ** 2
    circuit = equivalent_circuit(z_pu * base_ohm, core_pu / base_ohm, net)
    if side == "hv" and losses_at == "star":
        core_siemens = magnetising_pu(trafo, rating_mva) * rating_mva / star_kv**2
        first_row, (mutual, own) = circuit
        circuit = first_row, (mutual, own + core_siemens)
    return transformer_matrix(circuit, ratio)


def _tap_factors(trafo: Element, side: str) -> tuple[complex, complex]:
    """What the tap multiplies the voltages at the start and at the end of this side's arm by."""
    if trafo.values.get("tap_side") != side or not trafo.has("tap_pos", "tap_neutral"):
        return 1, 1
    at_terminal, at_star = tap_factor(trafo, "tap"), 1 + 0j
    if trafo.values.get("tap_at_star_point") and at_terminal != 1:
        if trafo.values.get("tap_changer_type") == "Ideal":
            raise UnsupportedError("tieswitch cannot model an ideal tap at the star point")
        if trafo.has("tap_step_degree"):
            at_star = 1 / at_terminal
        else:
            warn(
                f"{trafo.label}: like pandapower, tieswitch ignores a tap at the star point "
                "with no tap_step_degree; set that to 0"
            )
        at_terminal = 1
    return (at_terminal, at_star) if side == "hv" else (at_star, at_terminal)
