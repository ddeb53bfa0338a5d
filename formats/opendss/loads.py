"""Loads, and how each of OpenDSS's load models follows the voltage."""

import math
from dataclasses import replace
from functools import cache

from ...network.elements import CONSTANT_IMPEDANCE, Bus, Load, VoltageResponse
from ...network.errors import UnsupportedError
from .engine import Engine
from .hookups import Hookup

FIXED_KVAR_MODELS = (6, 7)

_EXPONENTIAL_MODEL, _ZIP_MODEL = 4, 8
_VARIABLE = 0  # the status of a load that follows the load multiplier
_ALL_IMPEDANCE, _ALL_CURRENT = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0)


def make_load(engine: Engine, hookup: Hookup, multiplier: float, buses: dict[str, Bus]) -> Load:
    """From the engine's active load. `multiplier` is the circuit's LoadMult."""
    load, element = engine.ActiveCircuit.Loads, engine.ActiveCircuit.ActiveCktElement
    model = int(load.Model)
    scale = multiplier if load.Status == _VARIABLE else 1.0
    coefficients: tuple[float, ...] = ()
    if model == _EXPONENTIAL_MODEL:
        coefficients = load.CVRwatts, load.CVRvars
    elif model == _ZIP_MODEL:
        coefficients = tuple(map(float, load.ZIPV))
    low_pu = float(element.Properties("vlowpu").Val)
    return Load(
        name=load.Name,
        **hookup.device_fields(f"load.{load.Name}", buses),
        response=_response(model, low_pu, load.Vminpu, load.Vmaxpu, coefficients),
        p_kw=hookup.per_leg(load.kW * scale),
        q_kvar=hookup.per_leg(load.kvar * (1.0 if model in FIXED_KVAR_MODELS else scale)),
    )


@cache
def _response(
    model: int, low_pu: float, min_pu: float, max_pu: float, coefficients: tuple[float, ...]
) -> VoltageResponse:
    steady = VoltageResponse(min_pu=min_pu, max_pu=max_pu or math.inf, low_pu=low_pu)
    match model, coefficients:
        case 1, _:  # constant power
            return steady
        case 2, _:
            return CONSTANT_IMPEDANCE
        case 3, _:  # constant kW, and kvar that go with the voltage squared
            return replace(steady, q_exponent=2.0)
        case 4, (watts, reactive):
            return replace(steady, p_exponent=watts, q_exponent=reactive)
        case 5, _:
            return replace(steady, p_zip=_ALL_CURRENT, q_zip=_ALL_CURRENT)
        case 6 | 7, _:  # outside its band, model 6's constant kvar becomes its rated reactance
            return replace(steady, low_pu=0.0, q_zip=_ALL_IMPEDANCE, q_exponent=-2.0 * (model == 6))
        case 8, (pz, pi, pp, qz, qi, qp, cutoff_pu):
            return replace(steady, p_zip=(pz, pi, pp), q_zip=(qz, qi, qp), cutoff_pu=cutoff_pu)
    raise UnsupportedError(f"load model {model} is not known")
