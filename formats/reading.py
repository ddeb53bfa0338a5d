"""Choosing the reader for a network."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..network.errors import InputError
from .network_file import NetworkFile
from .tables import read_tables
from .text_file import missing_file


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
    if suffix == ".csv":
        raise InputError(f"{path} is a single table: give the folder that holds all the tables")
    raise InputError(
        f"{path} is not a network that tieswitch can read. Give a folder of tables, an .xlsx "
        "workbook, or an OpenDSS .dss, pandapower .json or MATPOWER .m file"
    )
