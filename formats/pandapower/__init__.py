"""pandapower nets, live or saved as JSON. Reading one does not import pandapower."""

from .applying import apply_to_pandapower
from .reading import from_pandapower, read_pandapower

__all__ = ["apply_to_pandapower", "from_pandapower", "read_pandapower"]
