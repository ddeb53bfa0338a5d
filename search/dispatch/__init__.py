"""Choosing the generators' outputs for a given switch state."""

from .optimal import optimise_dispatch
from .rough import rate_with_rough_dispatch

__all__ = ["optimise_dispatch", "rate_with_rough_dispatch"]
