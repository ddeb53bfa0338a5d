"""Regulators and capacitor controls: what they measure, and the positions they choose among.

A position is a whole number: a tap counted from neutral, or a capacitor's steps in service.
Controls of both kinds share one set of names, the keys of `Conditions.positions`.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

Pick = Literal["mean", "max", "min"]


@dataclass(frozen=True, slots=True)
class VoltageSensor:
    """A voltage transformer. Each leg is one phase, to ground, or two, from first to second."""

    bus: str
    legs: tuple[str, ...] = ("a",)
    ratio: float = 1.0
    pick: Pick = "mean"


@dataclass(frozen=True, slots=True)
class FlowSensor:
    """A current transformer on what flows into a branch at one of its buses."""

    branch: str
    bus: str
    phases: str = "a"
    ratio: float = 1.0
    pick: Pick = "mean"


@dataclass(frozen=True, slots=True)
class Band:
    """What a regulator aims for, in the volts of its sensor's secondary."""

    target_v: float
    width_v: float
    drop_ohm: complex = 0j
    """Line-drop compensation: volts per ampere of the line's own current."""
    drop_magnitude_ohm: float = 0.0
    """The same by magnitudes alone."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Regulator:
    """The tap changer of a two-port, whose `y_siemens` is given at `position`."""

    name: str
    branch: str
    tapped_bus: str
    winding: int = 2
    """The number that the user's model gives the tapped winding."""
    position: int = 0
    min_position: int = -16
    max_position: int = 16
    step_pu: float = 0.00625
    neutral_pu: float = 1.0
    max_steps_at_once: int = 16
    delay_s: float = 15.0
    """Controls act in the order of their delays."""
    sensor: VoltageSensor
    """At the winding it regulates."""
    nominal_v: float = 120.0
    """What `sensor` reads at that winding's rated voltage."""
    remote_sensor: VoltageSensor | None = None
    """Where it holds the voltage instead, with no line-drop compensation."""
    band: Band
    limit_v: float = math.inf
    """The most that `sensor` may read."""
    reverse: Band | Literal["neutral"] | None = None
    """What it does while more than `reverse_kw` flows backwards; None is to carry on."""
    reverse_kw: float = 100.0
    cogeneration: bool = False
    """Whether it goes on regulating the same side under reverse flow."""

    def ratio(self, position: int) -> float:
        return self.neutral_pu + position * self.step_pu


@dataclass(frozen=True, slots=True, kw_only=True)
class CapacitorControl:
    """Switches a capacitor in steps. Its `q_kvar` is that of all the steps together."""

    name: str
    capacitor: str
    position: int = 1
    min_position: ClassVar[int] = 0
    shares: tuple[float, ...] = (0.0, 1.0)
    """The share of the capacitor that is in service at each position."""
    measures: Literal["voltage", "current", "kvar", "power_factor", "nothing"]
    """In secondary volts or amperes, or the branch's total kvar. A leading power factor is
    counted on from 1 towards 2. "nothing" leaves it to the voltage override."""
    on_setting: float = 0.0
    off_setting: float = 0.0
    voltage_sensor: VoltageSensor
    flow_sensor: FlowSensor | None = None
    override_sensor: VoltageSensor | None = None
    override_v: tuple[float, float] = (0.0, math.inf)
    """Below the first it switches on and above the second off, whatever it measures."""
    min_kvar: float = 0.0
    """The least reactive flow at which a power-factor control switches on."""
    on_delay_s: float = 15.0
    off_delay_s: float = 15.0

    @property
    def max_position(self) -> int:
        return len(self.shares) - 1


Control = Regulator | CapacitorControl
