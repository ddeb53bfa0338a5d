"""Restoring supply after a fault: most load by priority, then fewest operations, then least loss."""

from .restorer import Restorer

__all__ = ["Restorer"]
