"""Choosing the reader for a network."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..network.errors import InputError
from .network_file import NetworkFile
from .tables import read_tables
from .text_file import missing_file

_ADVICE_BY_SUFFIX = {
    ".csv": "It is a single table: give the folder that holds all the tables",
    ".p": "Save the net with pandapower.to_json, and give the .json file",
    ".mat": "Write the case as an .m file with MATPOWER's savecase",
    ".zip": "Unpack it first",
}
_GENERAL_ADVICE = (
    "Give a folder of tables, an .xlsx workbook, or an OpenDSS .dss, pandapower .json or "
    "MATPOWER .m file"
)


def read_network(source: str | os.PathLike[str] | Mapping[str, Any]) -> NetworkFile:
    """Read a network in any supported format, or convert a live pandapower net."""
    if not isinstance(source, str | os.PathLike):
        from .pandapower import from_pandapower

        return NetworkFile(from_pandapower(source))
    path = Path(source)
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises if the name is too long)
        raise missing_file(path)
    suffix = path.suffix.lower()
    if path.is_dir() or suffix in (".toml", ".xlsx", ".xlsm", ".xls"):
        return NetworkFile(read_tables(path))
    if suffix == ".m":
        from .matpower import read_matpower

        return NetworkFile(read_matpower(path))
    if suffix == ".json":
        from .pandapower import read_pandapower

        return NetworkFile(read_pandapower(path))
    if suffix == ".dss":
        from .opendss import read_opendss

        return read_opendss(path)
    advice = _ADVICE_BY_SUFFIX.get(suffix, _GENERAL_ADVICE)
    raise InputError(f"{path} is not a network that tieswitch can read. {advice}")
