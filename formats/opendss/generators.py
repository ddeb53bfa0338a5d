"""Generator, PVSystem and Storage as generators."""

import math
from dataclasses import dataclass, replace

from ...network.elements import CONSTANT_IMPEDANCE, CONSTANT_POWER, Bus, Generator, VoltageResponse
from ...network.errors import UnsupportedError
from ..three_phase import SQRT3
from .engine import Engine, Properties, properties_of
from .hookups import Hookup
from .names import own_name

UNIT_KINDS = ("generator", "pvsystem", "storage")

# OpenDSS's numbers for the models. Inverters have only the first two.
_CONSTANT_POWER, _CONSTANT_IMPEDANCE, _HOLDS_VOLTAGE = 1, 2, 3
_FIXED_KVAR, _FIXED_REACTANCE, _CURRENT_LIMITED = 4, 5, 7


@dataclass(frozen=True, slots=True)
class Unit:
    """An element of one of the `UNIT_KINDS`."""

    kind: str
    given: Properties

    @property
    def full_name(self) -> str:
        return f"{self.kind}.{self.given['Name']}"

    @property
    def name(self) -> str:
        return own_name(self.full_name, "generator")

    @property
    def holds_voltage(self) -> bool:
        return self.kind == "generator" and self.given["Model"] == _HOLDS_VOLTAGE

    def present_output_kva(self, engine: Engine) -> complex:
        if self.kind == "storage":
            return complex(self.given["kW"], self.given["kvar"])
        circuit = engine.ActiveCircuit
        active = circuit.Generators if self.kind == "generator" else circuit.PVSystems
        active.Name = self.given["Name"]
        return complex(active.kW, active.kvar)


def read_units(engine: Engine) -> list[Unit]:
    return [Unit(kind, given) for kind in UNIT_KINDS for given in properties_of(engine, kind)]


def make_generator(
    unit: Unit, hookup: Hookup, output_kva: complex, buses: dict[str, Bus]
) -> Generator:
    given = unit.given
    if given.get("ControlMode") == "GFM":
        raise UnsupportedError("grid-forming inverters are not modelled")
    least_kvar, most_kvar = sorted(_kvar_limits(unit))
    is_machine = unit.kind == "generator" and given["Model"] != _CURRENT_LIMITED
    generator = Generator(
        name=unit.name,
        **hookup.device_fields(unit.full_name, buses),
        phases="".join(sorted(hookup.legs)),
        response=_response(unit),
        p_kw=output_kva.real,
        q_kvar=output_kva.imag,
        rating_kva=given["kVA"] or math.inf,
        min_q_kvar=least_kvar,
        max_q_kvar=most_kvar,
        subtransient_pu=given["Xdpp"] if is_machine else 0.0,
    )
    if not unit.holds_voltage:
        return generator
    held_kv = given["Vpu"] * given["kV"] * (SQRT3 if given["Phases"] == 1 else 1)
    return _holding_voltage(generator, held_kv / buses[generator.bus].base_kv)


def _holding_voltage(generator: Generator, voltage_pu: float) -> Generator:
    """OpenDSS heeds only the kvar limits, so the rating grows to cover them."""
    widest_kvar = max(abs(generator.min_q_kvar), abs(generator.max_q_kvar))
    needed_kva = math.hypot(generator.p_kw, widest_kvar)
    return replace(
        generator,
        control="voltage",
        voltage_pu=voltage_pu,
        rating_kva=max(generator.rating_kva, needed_kva),
        subtransient_pu=generator.subtransient_pu * max(needed_kva / generator.rating_kva, 1.0),
    )


def _kvar_limits(unit: Unit) -> tuple[float, float]:
    """A Generator's default limits bind only when it holds its voltage."""
    given = unit.given
    if unit.kind != "generator":
        return -given["kvarMaxAbs"], given["kvarMax"]
    binding = set(given) if unit.holds_voltage else given["stated"]
    least = given["Minkvar"] if "Minkvar" in binding else -math.inf
    return least, given["Maxkvar"] if "Maxkvar" in binding else math.inf


def _response(unit: Unit) -> VoltageResponse:
    given, model = unit.given, unit.given["Model"]
    steady = VoltageResponse(min_pu=given["VMinpu"], max_pu=given["VMaxpu"] or math.inf)
    inverter = replace(steady, positive_sequence=given["Balanced"] and given["Phases"] == 3)
    limited = replace(inverter, max_pu=math.inf, current_limited=True)
    responses = {_CONSTANT_IMPEDANCE: CONSTANT_IMPEDANCE}
    if unit.kind == "generator":
        reactance = replace(steady, q_zip=CONSTANT_IMPEDANCE.q_zip)
        responses |= {
            _CONSTANT_POWER: steady,
            _HOLDS_VOLTAGE: CONSTANT_POWER,
            _FIXED_KVAR: replace(reactance, q_exponent=-2.0),
            _FIXED_REACTANCE: replace(reactance, q_exponent=-0.0),  # fingerprints hash the sign
            _CURRENT_LIMITED: limited,
        }
    else:
        responses[_CONSTANT_POWER] = limited if given["LimitCurrent"] else inverter
    if model not in responses:
        raise UnsupportedError("user-written models are not supported")
    return responses[model]
