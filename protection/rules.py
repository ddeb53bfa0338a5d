"""The names of the rules, and the margins that they keep."""

from dataclasses import dataclass
from typing import Literal, get_args

Rule = Literal[
    "overload",
    "sensitivity",
    "fuse_fuse",
    "relay_fuse",
    "fuse_saving",
    "recloser_fuse",
    "relay_relay",
    "fuse_relay",
    "sympathetic_trip",
]
RULES: tuple[Rule, ...] = get_args(Rule)
"""In the kernels' order. A pair is named backup first."""


@dataclass(frozen=True, kw_only=True)
class Margins:
    """Equations are those of Azizi et al. 2023."""

    overload_factor: float = 1.25
    """Load current times this must stay below pickup (eq. 15)."""
    sensitivity_factor: float = 1.0
    """The weakest fault must pass pickup times this (eq. 16)."""
    melting_share: float = 0.75
    """Of a backup fuse's melting time, in which the main device must clear (eq. 17)."""
    fuse_saving_factor: float = 1.25
    """A fuse's melting time over its recloser's fast time (eq. 21)."""
    interval_s: float = 0.3
    """By which a backup relay or recloser must be slower (eqs. 18, 22 and 23)."""
    ignore: tuple[Rule, ...] = ()
