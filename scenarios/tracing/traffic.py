"""Counting messages and their bytes, and timing the answers."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median

from .lines import Filter, Line

_ANSWERS = ("proposal", "decision")


@dataclass(frozen=True)
class Traffic:
    """The messages of one type that one agent sent. Latency runs from question to answer."""

    agent: str
    type: str
    count: int
    bytes: int
    median_latency_ms: float | None
    max_latency_ms: float | None


def measure_traffic(lines: Iterable[Line], wanted: Filter) -> tuple[Traffic, ...]:
    """`lines` are all of the trace's, since the filter may admit an answer and not its question."""
    sizes: dict[tuple[str, str], list[int]] = defaultdict(list)
    latencies_ms: dict[tuple[str, str], list[float]] = defaultdict(list)
    first_sent_s: dict[str | None, float] = {}
    for line in lines:
        if line.type == "start":  # a resumed run asks the same questions again
            first_sent_s.clear()
        first_sent_s.setdefault(line.id, line.time_s)
        if not wanted.admits(line):
            continue
        sizes[line.sender, line.type].append(len(line.text))
        if line.type in _ANSWERS and line.reply_to in first_sent_s:
            latency_s = line.time_s - first_sent_s[line.reply_to]
            latencies_ms[line.sender, line.type].append(1000 * latency_s)
    return tuple(_summarise(*key, sizes[key], latencies_ms[key]) for key in sizes)


def _summarise(agent: str, kind: str, sizes: list[int], latencies_ms: list[float]) -> Traffic:
    return Traffic(
        agent=agent,
        type=kind,
        count=len(sizes),
        bytes=sum(sizes),
        median_latency_ms=median(latencies_ms) if latencies_ms else None,
        max_latency_ms=max(latencies_ms, default=None),
    )
