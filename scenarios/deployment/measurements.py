"""Live measurements: what to believe of them, and what to flag."""

import math
from datetime import datetime
from typing import Annotated, Literal, NamedTuple

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, TypeAdapter

from ...agents.messages import RefusalError
from ...agents.mqtt.protocol import parse, printable
from ...formats.profile.targets import Setting, Targets
from ...network.conditions import ALL_LOADS, Conditions
from ...network.errors import InputError, some_of
from ...network.model import Network

MOST_TIMES_NOMINAL = 5.0
VOLTAGE_RANGE_PU = 0.5, 1.5
GRACE_SHARE = 0.25
"""The part of a window by which a measurement may be behind, or its clock ahead."""
_MOST_FLAGS = 20


class Measurement(BaseModel):
    """One row of a profile: `values` is keyed by what would be its column headings."""

    model_config = ConfigDict(frozen=True, strict=True, extra="forbid")

    version: Literal[1]
    time: AwareDatetime
    values: dict[Annotated[str, Field(max_length=300)], float | None]


_SCHEMA = TypeAdapter(Measurement)


FlagKind = Literal["late", "missing", "stale", "absurd", "unreadable"]


class Flag(NamedTuple):
    kind: FlagKind
    detail: str


class _Reading(NamedTuple):
    heading: str
    setting: Setting
    value: float


class Meter:
    """The last believable value of everything that has been measured."""

    def __init__(self, network: Network, window_s: float) -> None:
        self._targets, self._window_s = Targets(network), window_s
        self._generators = {f"generator:{unit.name}" for unit in network.generators}
        self._readings: dict[tuple[str, str], _Reading] = {}
        self._latest = b""
        self._flags: list[Flag] = []
        self.time: datetime | None = None
        """Of the newest measurement that was used."""
        self.has_news = False

    def receive(self, payload: bytes, now: datetime) -> None:
        try:
            measurement = parse(_SCHEMA, payload)
        except RefusalError as refusal:
            self._flag("unreadable", f"a measurement was ignored: {refusal}")
            return
        if payload == self._latest:
            return  # QoS 1 may deliver twice, and a retained one comes again on reconnecting
        if self._is_timely(measurement.time, now) and self._adopt(measurement):
            self._latest, self.time, self.has_news = payload, measurement.time, True

    def take(self) -> tuple[Conditions, list[Flag]]:
        """The conditions to plan on, and all that was flagged since the last call."""
        flags, self._flags = self._flags, []
        if not self.has_news:
            basis = f"those of {self.time.isoformat()}" if self.time else "nominal values"
            flags.insert(
                0, Flag("missing", f"no measurement; the plan is held, checked on {basis}")
            )
        self.has_news = False
        conditions = Conditions()
        for _, setting, value in self._readings.values():
            getattr(conditions, setting.field)[setting.target] = value
        return conditions, flags

    def _is_timely(self, time: datetime, now: datetime) -> bool:
        age_s, what = (now - time).total_seconds(), f"the measurement of {time.isoformat()}"
        grace_s = GRACE_SHARE * self._window_s
        if age_s < -grace_s:
            self._flag("absurd", f"{what} is from the future, and was ignored")
        elif age_s > self._window_s:
            self._flag("stale", f"{what} is more than a window old, and was ignored")
        elif self.time and time <= self.time:
            self._flag("stale", f"{what} is no newer than the last, and was ignored")
        else:
            if age_s > grace_s:
                self._flag("late", f"{what} came {age_s:.0f} s late, and was used")
            return True
        return False

    def _adopt(self, measurement: Measurement) -> bool:
        """Whether any of its values could be used."""
        fresh: dict[tuple[str, str], _Reading] = {}
        for heading, value in measurement.values.items():
            try:
                setting = self._targets.setting(heading, None)
            except InputError as error:
                self._flag("unreadable", f"{error}".replace("column ", "", 1))
                continue
            if value is None:
                self._flag("missing", f"'{heading}' has no value")
            elif self._is_believable(setting, value * setting.factor):
                power = setting.field[0]  # p or q, so that a change of unit replaces the old value
                fresh[setting.target, power] = _Reading(heading, setting, value * setting.factor)
            else:
                self._flag("absurd", f"'{heading}' = {value:g} is out of range, and was ignored")
        held = [reading.heading for key, reading in self._readings.items() if key not in fresh]
        if fresh and held:
            self._flag("missing", f"the last good value stands for {some_of(held)}")
        self._readings |= fresh
        return bool(fresh)

    def _is_believable(self, setting: Setting, value: float) -> bool:
        """A load may be negative, with generation behind its meter. Availability may not."""
        if setting.target not in self._targets.nominal_kw:  # not a power: a voltage or a price
            least, most = VOLTAGE_RANGE_PU if "_pu" in setting.target else (0, math.inf)
            return least < value < most
        nominal_kw, most = self._targets.nominal_kw, MOST_TIMES_NOMINAL
        if not setting.field.endswith("scale"):
            most *= abs(nominal_kw[setting.target] or nominal_kw[ALL_LOADS]) or math.inf
        is_availability = setting.target in self._generators and setting.field[0] == "p"
        return math.isfinite(value) and (0 if is_availability else -most) <= value <= most

    def _flag(self, kind: FlagKind, detail: str) -> None:
        flag = Flag(kind, printable(detail, 300))
        if flag not in self._flags and sum(kind == old.kind for old in self._flags) < _MOST_FLAGS:
            self._flags.append(flag)
