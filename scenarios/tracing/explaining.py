"""Why a switch was operated: the findings that moved it, and the messages that carried them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ...agents.messages import DecisionMessage, Finding, ProposalMessage, net_switching
from ...network.errors import InputError, did_you_mean, some_of
from .lines import Line
from .saved_plans import SavedPlan

_PAST_TENSE = {"open": "opened", "close": "closed"}
_NEARBY_WINDOWS = 24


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
    """Either "open" or "close"; None if the plan left the switch as it was."""
    answer: str
    causes: tuple[Cause, ...]


class SwitchHistory:
    """What became of one switch in a run."""

    def __init__(self, switch: str, plans: Mapping[int, SavedPlan], lines: Iterable[Line]) -> None:
        self._switch, self._plans = switch, plans
        self._lines_of: dict[int, list[Line]] = defaultdict(list)
        for line in lines:
            self._lines_of[line.window].append(line)
        self.operated_in = [window for window, plan in plans.items() if plan.action_on(switch)]

    def explain(self, window: int) -> Explanation:
        if window not in self._lines_of:
            raise InputError(f"the trace has no message of window {window}")
        plan, causes = self._plans.get(window), self._causes(window)
        if plan is None:
            answer = "The run ended before this window's plan was checked."
            return Explanation(self._switch, window, None, None, answer, causes)
        action = plan.action_on(self._switch)
        answer = self._why_moved(plan, action, causes) if action else self._why_not(plan, causes)
        return Explanation(self._switch, window, plan.time, action, answer, causes)

    def _causes(self, window: int) -> tuple[Cause, ...]:
        """If the window was planned again after a crash, the last attempt counts."""
        by_id = {line.id: line for line in self._lines_of.get(window, ())}
        decisions = [line for line in self._lines_of.get(window, ()) if line.type == "decision"]
        if not (decisions and isinstance(decision := decisions[-1].message, DecisionMessage)):
            return ()
        return tuple(
            _trace_back(finding, by_id, decision)
            for finding in decision.payload.findings
            if any(self._switch in (move.close, move.open) for move in finding.moves)
        )

    def _last_to(self, action: str, causes: Iterable[Cause]) -> Cause | None:
        movers = [c for c in causes if self._switch in (c.opens if action == "open" else c.closes)]
        return movers[-1] if movers else None

    def _why_moved(self, plan: SavedPlan, action: str, causes: tuple[Cause, ...]) -> str:
        done = f"{self._switch} {_PAST_TENSE[action]} at {plan.time}"
        if cause := self._last_to(action, causes):
            return f"{done} because {_claim(cause)}."
        return (
            f"{done}, but not on a finding in this window. The day's schedule, a switching "
            "budget, an outage or making the network radial called for it."
            f"{self._nearest_proposal(plan.window, action)}"
        )

    def _nearest_proposal(self, window: int, action: str) -> str:
        """A day's schedule is made from what the agents found for each of its windows."""
        nearby = range(window - _NEARBY_WINDOWS, window + _NEARBY_WINDOWS + 1)
        for other in sorted(nearby, key=lambda number: abs(number - window)):
            if other in self._plans and (cause := self._last_to(action, self._causes(other))):
                return f" The agents chose the same for {self._plans[other].time}: {_claim(cause)}."
        return ""

    def _why_not(self, plan: SavedPlan, causes: tuple[Cause, ...]) -> str:
        reason = "No accepted finding moved it."
        if causes:
            reason = "Agents moved it, but a later finding or the switching rules undid that."
        stayed = f"{self._switch} was not opened or closed at {plan.time}."
        return f"{stayed} {reason} {self._describe_operations()}"

    def _describe_operations(self) -> str:
        if self.operated_in:
            times = (self._plans[window].time for window in self.operated_in)
            return f"It was operated at {some_of(times)}."
        return describe_unoperated(self._switch, self._plans.values())


def describe_unoperated(switch: str, plans: Iterable[SavedPlan]) -> str:
    """It lists the switches that were operated, since the name may be mistyped."""
    others = dict.fromkeys(step.switch for plan in plans for step in plan.steps)
    never = f"No window of this run opens or closes a switch named {switch}"
    return f"{never}{did_you_mean(switch, others)}. It operates {some_of(others) or 'none'}."


def _claim(cause: Cause) -> str:
    eased = "eased a broken limit and " if cause.mends_a_limit else ""
    finder = f"{cause.agent}'s {cause.search} in round {cause.round}"
    return f"{finder} {eased}claimed to save {cause.claimed_kw:.2f} kW"


def _trace_back(finding: Finding, by_id: Mapping[str, Line], decision: DecisionMessage) -> Cause:
    proposals = _proposals_carrying(finding, by_id.values())
    as_found = _version_in(proposals[0], finding) if proposals else None
    chain = [message.id for message in (*proposals, decision)]
    question = by_id[chain[0]].reply_to
    while question and question in by_id and question not in chain:
        chain.insert(0, question)
        question = by_id[question].reply_to
    switching = net_switching([finding])
    return Cause(
        agent=finding.agent,
        search=finding.search,
        round=finding.round,
        closes=switching.closes,
        opens=switching.opens,
        claimed_kw=(as_found or finding).cost_saving_kw,
        confirmed_kw=finding.cost_saving_kw,
        mends_a_limit=finding.violation_mended > 0,
        chain=tuple(chain),
    )


def _proposals_carrying(finding: Finding, lines: Iterable[Line]) -> list[ProposalMessage]:
    """From the finder upwards. Over MQTT the trace may have them in another order."""
    wanted = "proposal", finding.round
    proposals = (line.message for line in lines if (line.type, line.round) == wanted)
    sent_by = {
        message.sender: message
        for message in proposals
        if isinstance(message, ProposalMessage) and _version_in(message, finding)
    }
    recipients = {message.recipient for message in sent_by.values()}
    sender = next((name for name in sent_by if name not in recipients), "")
    upwards = []
    while proposal := sent_by.pop(sender, None):
        upwards.append(proposal)
        sender = proposal.recipient
    return upwards


def _version_in(proposal: ProposalMessage, finding: Finding) -> Finding | None:
    """The same finding, with the savings that the proposal's sender measured."""

    def identity(each: Finding) -> object:
        return each.agent, each.search, each.round, each.moves

    return next((f for f in proposal.payload.findings if identity(f) == identity(finding)), None)
