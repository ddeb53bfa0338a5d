"""OpenDSS models in, and plans back out as OpenDSS scripts."""

from .reading import read_opendss
from .writing import plan_script

__all__ = ["plan_script", "read_opendss"]
