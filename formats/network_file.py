"""What reading a network gives, whatever its format."""

from dataclasses import dataclass

from ..network.conditions import Window
from ..network.model import Network


@dataclass(frozen=True, slots=True)
class NetworkFile:
    network: Network
    windows: tuple[Window, ...] = ()
    """The model's own load shapes, if it has any."""
