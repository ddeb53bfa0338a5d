"""Protective devices and their curves, from their rows and back."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import fields

from ...network.protection import Curve, ProtectiveDevice
from .columns import PROTECTION
from .rows import Row, Table

_SETTINGS = [column for column in PROTECTION.columns if column != "device"]


def make_protective_device(row: Row) -> ProtectiveDevice:
    return ProtectiveDevice(
        name=row["device"], **{key: row[key] for key in _SETTINGS if key in row}
    )


def make_curves(table: Table) -> tuple[Curve, ...]:
    """The network checks their points."""
    points: dict[str, list[Row]] = defaultdict(list)
    for row in table.rows():
        points[row["curve"]].append(row)
    return tuple(
        Curve(
            name=name,
            times_s=tuple(row["time_s"] for row in rows),
            currents_a=tuple(row["current_a"] for row in rows if "current_a" in row),
            multiples=tuple(row["multiple"] for row in rows if "multiple" in row),
        )
        for name, rows in points.items()
    )


def protective_device_row(device: ProtectiveDevice) -> Row:
    defaults = {field.name: field.default for field in fields(ProtectiveDevice)}
    given = {key: getattr(device, key) for key in _SETTINGS}
    changed = {key: value for key, value in given.items() if value != defaults[key]}
    return {"device": device.name} | changed


def curve_rows(curves: Iterable[Curve]) -> Iterator[Row]:
    for curve in curves:
        column = "current_a" if curve.currents_a else "multiple"
        for current, time_s in zip(curve.currents_a or curve.multiples, curve.times_s, strict=True):
            yield {"curve": curve.name, column: current, "time_s": time_s}
