"""The switching sheet: steps as plain text, to print and sign off."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from ...network.model import Network
from .order import SwitchStep

_HEADER = ("Step", "Action", "Switch", "Between", "Current A", "Voltage pu", "Done at, by")
_PAGE_WIDTH = 100
_PREAMBLE = (
    "Advice from a model: check it against the state of the network before any operation.\n"
    "Current is what the switch makes or breaks. Voltage is the network's range after the step.\n"
)


def sheet_lines(
    network: Network, changes: Iterable[tuple[str, Sequence[SwitchStep]]]
) -> Iterator[str]:
    """A sheet for these changes, each under its heading, with the steps numbered through."""
    ends = {branch.name: f"{branch.from_bus} - {branch.to_bus}" for branch in network.branches}
    yield f"SWITCHING SHEET: {_printable(network.name)}\n{_PREAMBLE}"
    count = 0
    for heading, steps in changes:
        if steps:
            yield f"\n{_printable(heading)}\n"
            yield from _table(steps, count + 1, ends)
            count += len(steps)
    if not count:
        yield "\nNo switching is needed.\n"


def remarks(step: SwitchStep) -> list[str]:
    """What the operator has to know before this step."""
    cut = [f"Interrupts {step.interrupted_kw:,.1f} kW"] if step.interrupted_kw else []
    return [*step.warnings, *cut]


def _table(steps: Sequence[SwitchStep], first: int, ends: dict[str, str]) -> Iterator[str]:
    rows = [_HEADER] + [
        (
            str(number),
            step.action.upper(),
            step.switch,
            ends[step.switch],
            *_figures(step),
            "_" * 16,
        )
        for number, step in enumerate(steps, first)
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    indent = " " * (widths[0] + 4)
    for row, notes in zip(rows, [[], *map(remarks, steps)], strict=True):
        yield _printable("  " + "  ".join(map(str.ljust, row, widths)).rstrip()) + "\n"
        for note in map(_printable, notes):
            lines = textwrap.wrap(note, _PAGE_WIDTH - len(indent) - 2)
            yield from (f"{indent}! {line}\n" for line in lines)


def _figures(step: SwitchStep) -> tuple[str, str]:
    if not step.checked:
        return "", "NOT CHECKED"
    amps = "" if step.current_a is None else f"{step.current_a:.1f}"
    if step.min_voltage_pu is None:
        return amps, "NO SOLUTION"
    return amps, f"{step.min_voltage_pu:.3f} - {step.max_voltage_pu:.3f}"


def _printable(text: str) -> str:
    """So that no name can start a line of its own, or steer a printer."""
    return "".join(character if character.isprintable() else "?" for character in text)
