"""Choosing the reader for a network."""

from pathlib import Path

from .network_file import NetworkFile
from .tables import read_tables


def read_network(source: str | Path) -> NetworkFile:
    path = Path(source)
    return NetworkFile(read_tables(path.parent if path.suffix == ".toml" else path))
