"""The table format: a folder of CSV files, or a workbook with a sheet for each."""

from .reading import read_tables
from .writing import write_tables

__all__ = ["read_tables", "write_tables"]
