"""Why a switch was operated: the findings that moved it, and the messages that carried them."""

from dataclasses import dataclass
from typing import Any

from ...network.errors import InputError
from .lines import Line

Json = dict[str, Any]


@dataclass(frozen=True)
class Cause:
    """One finding that the root accepted."""

    agent: str
    search: str
    round: int
    closes: tuple[str, ...]
    opens: tuple[str, ...]
    claimed_kw: float
    """The fall in loss plus weighted curtailment that its finder claimed."""
    confirmed_kw: float
    """The same, as the root measured it."""
    mends_a_limit: bool
    chain: tuple[str, ...]
    """The ids of the messages down to the finder, and back up to the decision."""


@dataclass(frozen=True)
class Explanation:
    switch: str
    window: int
    time: str | None
    """None if the window was never finished."""
    action: str | None
    """ "open" or "close"; None if the plan left the switch as it was."""
    answer: str
    causes: tuple[Cause, ...]


def explain(switch: str, window: int, plan: Json | None, lines: list[Line]) -> Explanation:
    """`lines` are the window's. If it was planned again after a crash, the last attempt counts."""
    if not lines:
        raise InputError(f"the trace has no message of window {window}")
    by_id = {line.id: line for line in lines}
    decision = next((line for line in reversed(lines) if line.type == "decision"), None)
    causes = tuple(
        _cause(finding, by_id, decision)
        for finding in (decision.content["payload"]["findings"] if decision else ())
        if decision and any(switch in (move["close"], move["open"]) for move in finding["moves"])
    )
    steps = [step for step in (plan["steps"] if plan else ()) if step["switch"] == switch]
    action = steps[-1]["action"] if steps else None
    time = plan["time"] if plan else None
    return Explanation(switch, window, time, action, _answer(switch, plan, action, causes), causes)


def _cause(finding: Json, by_id: dict[str, Line], decision: Line) -> Cause:
    def is_same(other: Json) -> bool:
        return all(other[key] == finding[key] for key in ("agent", "search", "round", "moves"))

    carried = [
        (line, other)
        for line in by_id.values()
        if line.type == "proposal" and line.round == finding["round"]
        for other in filter(is_same, line.content["payload"]["findings"])
    ]
    carried.sort(key=lambda pair: pair[0].sender != finding["agent"])
    chain = [*(line.id for line, _ in carried), decision.id]
    asked = by_id[chain[0]].reply_to
    while asked in by_id and asked not in chain:
        chain.insert(0, asked)
        asked = by_id[asked].reply_to
    return Cause(
        agent=finding["agent"],
        search=finding["search"],
        round=finding["round"],
        closes=tuple(sorted(_ends(finding, "close") - _ends(finding, "open"))),
        opens=tuple(sorted(_ends(finding, "open") - _ends(finding, "close"))),
        claimed_kw=(carried[0][1] if carried else finding)["cost_saving_kw"],
        confirmed_kw=finding["cost_saving_kw"],
        mends_a_limit=finding["violation_mended"] > 0,
        chain=tuple(chain),
    )


def _ends(finding: Json, end: str) -> set[str]:
    """The switches that were really open before its moves ("close"), or are after them ("open")."""
    in_a_loop = "was_looped" if end == "close" else "looped"
    return {move[end] for move in finding["moves"] if not move.get(in_a_loop)}


def _answer(switch: str, plan: Json | None, action: str | None, causes: tuple[Cause, ...]) -> str:
    if plan is None:
        return "The run ended before this window's plan was checked."
    if action is None:
        stayed = f"{switch} was not opened or closed at {plan['time']}."
        if not causes:
            return f"{stayed} No accepted finding moved it."
        return f"{stayed} Agents moved it, but a later finding or the switching rules undid that."
    done = f"{switch} {'opened' if action == 'open' else 'closed'} at {plan['time']}"
    movers = [cause for cause in causes if switch in getattr(cause, f"{action}s")]
    if not movers:
        return (
            f"{done}, but not on a finding in this window. The day's schedule, a switching "
            "budget, an outage or making the network radial called for it."
        )
    last = movers[-1]
    gain = f"claimed to save {last.claimed_kw:.2f} kW"
    if last.mends_a_limit:
        gain = f"eased a broken limit and {gain}"
    return f"{done} because {last.agent}'s {last.search} in round {last.round} {gain}."
