"""Restoring supply: the most load by priority, then the fewest operations, then the least loss."""

from .restorer import Restorer

__all__ = ["Restorer"]
