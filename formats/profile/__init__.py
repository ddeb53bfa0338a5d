"""Profiles: how load and generation change over time."""

from .reading import read_profile

__all__ = ["read_profile"]
