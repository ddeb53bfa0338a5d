"""The tables and keys of a study file, with their types, ranges and defaults."""

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from ...network.protection import DeviceKind
from ...protection.rules import Margins, Rule

FORMAT_VERSION = 1


def _text_of_whole_number(value: object) -> object:
    return str(value) if type(value) is int else value


Name = Annotated[str, BeforeValidator(_text_of_whole_number), Field(min_length=1)]
"""Names are text, but `bus = 12` is what people type."""
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=0, le=10**9)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class ProfileTable(Table):
    file: str | None = None
    unit: Literal["multiplier", "kw"] | None = None
    window_minutes: Annotated[int, Field(gt=0)] | None = None
    day_first: bool | None = None


class LimitsTable(Table):
    v_min_pu: float = 0.90
    v_max_pu: float = 1.10
    max_unbalance_percent: Positive | None = None
    ratings: bool = True
    max_source_kva: dict[str, Positive] = {}


class LoopsTable(Table):
    max_loops: Annotated[int, Field(ge=0)] = 0
    ties_only: bool = False
    max_closed_ties: Annotated[int, Field(ge=0)] | None = None
    never_together: list[Annotated[list[Name], Field(min_length=2)]] = []
    max_outage_ratio: Annotated[float, Field(ge=1)] | None = None
    feeder_breakers: list[Name] = []
    breaker_overload_factor: Positive | None = None
    breaker_rating_a: Positive | None = None


class FaultLevelTable(Table):
    max_a: Positive | None = None
    max_rise_percent: NonNegative | None = None
    max_by_branch_a: dict[str, Positive] = {}


class ScenariosTable(Table):
    count: Annotated[int, Field(ge=1)] | None = None


class ObjectiveTable(Table):
    curtailment_weight: NonNegative = 0.01
    reactive_curtailment_weight: NonNegative = 0.0


class AgentsTable(Table):
    threshold: Annotated[float, Field(ge=0, le=1)] = 0.2
    max_rounds: Annotated[int, Field(ge=1)] = 100
    refine: bool = True
    upper_moves: Literal["none", "exchange", "chain"] = "chain"


class SwitchesTable(Table):
    lock: list[Name] = []
    unlock: list[Name] = []
    max_per_day: Count | None = None
    max_per_switch: Count | None = None
    cost_kwh: NonNegative | None = None
    min_saving_kw: NonNegative | None = None
    min_saving_percent: Annotated[float, Field(ge=0, le=100)] | None = None
    plan_ahead: bool | None = None


class OutageTable(Table):
    """`start` and `end` are windows, by number or by time. The branch is back in window `end`."""

    branch: Name
    start: Count | str
    end: Count | str | None = None


class TieTable(Table):
    name: Name
    from_bus: Name
    to_bus: Name
    phases: str | None = None
    r_ohm: NonNegative | None = None
    x_ohm: float | None = None
    max_a: Positive | None = None


class GeneratorTable(Table):
    """Fields of `Generator`. Those left out keep the network's values, or the defaults."""

    name: Name
    bus: Name | None = None
    control: Literal["fixed", "voltage", "dispatch"] | None = None
    phases: str | None = None
    connection: Literal["wye", "delta"] | None = None
    p_kw: float | None = None
    q_kvar: float | None = None
    voltage_pu: float | None = None
    rating_kva: float | None = None
    min_p_kw: float | None = None
    min_q_kvar: float | None = None
    max_q_kvar: float | None = None
    min_power_factor: float | None = None
    subtransient_pu: Annotated[float, Field(ge=0, le=2)] | None = None
    fault_current_pu: float | None = None
    group: Name | None = None


class SourceTable(Table):
    bus: Name
    fault_r_ohm: NonNegative = 0.0
    fault_x_ohm: NonNegative
    fault_r0_ohm: NonNegative | None = None
    fault_x0_ohm: NonNegative | None = None


class SoftOpenPointTable(Table):
    name: Name
    branch: Name | None = None
    rating_kva: float
    loss_factor: float = 0.0


class DeviceTable(Table):
    """Fields of `ProtectiveDevice`. Those left out keep the network's values, or the defaults."""

    name: Name
    kind: DeviceKind | None = None
    branch: Name | None = None
    bus: Name | None = None
    pickup_a: float | None = None
    curve: Name | None = None
    melting_curve: Name | None = None
    fast_curve: Name | None = None
    time_dial: float | None = None
    fast_time_dial: float | None = None
    delay_s: float | None = None
    instant_a: float | None = None


class CurveTable(Table):
    name: Name
    times_s: list[float]
    currents_a: list[float] = []
    multiples: list[float] = []


class ProtectionTable(Table):
    enforce: bool = True
    allow_export: bool = True
    overload_factor: Positive = Margins.overload_factor
    sensitivity_factor: Positive = Margins.sensitivity_factor
    melting_share: Annotated[float, Field(gt=0, le=1)] = Margins.melting_share
    fuse_saving_factor: Positive = Margins.fuse_saving_factor
    interval_s: NonNegative = Margins.interval_s
    ignore: list[Rule] = []
    devices: list[DeviceTable] = []
    curves: list[CurveTable] = []


def _file_alone(value: object) -> object:
    return {"file": value} if isinstance(value, str) else value


class StudyFile(Table):
    format_version: int = FORMAT_VERSION
    name: Name | None = None
    description: str = ""
    citation: str = ""
    network: Name
    seed: Annotated[int, Field(ge=0)] = 0
    load_noise: Annotated[float, Field(ge=0, le=10)] = 0.0
    profile: Annotated[ProfileTable, BeforeValidator(_file_alone)] = ProfileTable()
    limits: LimitsTable = LimitsTable()
    loops: LoopsTable = LoopsTable()
    fault_level: FaultLevelTable = FaultLevelTable()
    scenarios: ScenariosTable | None = None
    objective: ObjectiveTable = ObjectiveTable()
    agents: AgentsTable = AgentsTable()
    switches: SwitchesTable = SwitchesTable()
    outages: list[OutageTable] = []
    ties: list[TieTable] = []
    generators: list[GeneratorTable] = []
    sources: list[SourceTable] = []
    soft_open_points: list[SoftOpenPointTable] = []
    protection: ProtectionTable | None = None
    groups: dict[str, list[Name]] = {}
    priorities: dict[str, int] = {}
