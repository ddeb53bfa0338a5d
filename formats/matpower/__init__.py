"""MATPOWER case files, read without running them."""

from .reading import read_matpower

__all__ = ["read_matpower"]
