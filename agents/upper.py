"""The upper agent: it merges its children's proposals and settles the ties between them."""

import heapq
from functools import partial

import numpy as np

from ..decomposition.hierarchy import Subsystem
from ..search.candidates import Scope
from ..search.detours import in_service
from ..search.refinement import polish, refine
from ..search.regions import regions
from .agent import Agent, Context, pass_messages
from .bottom import BottomAgent
from .messages import Absence, BoundaryMessage, Finding, Message, Proposal, ProposalMessage
from .vocabulary import output_array


class UpperAgent(Agent):
    def __init__(self, subsystem: Subsystem, context: Context) -> None:
        super().__init__(subsystem, context)
        self.children = {child.name: child for child in subsystem.children}
        self.absences: dict[str, Absence] = {}
        """Who has been missed in this window, at any level below."""
        self._window: int | None = None
        below = [self.bench.problem.units_at(child.buses) for child in subsystem.children]
        soft_points = np.setdiff1d(self.scope.units, np.concatenate(below))
        self._own = Scope(np.array(subsystem.ties, np.intp), soft_points)
        """The controls that lie between its children, and so belong to none of them."""
        self._border_ties = np.array(subsystem.border_ties, np.intp)
        self._request: BoundaryMessage | None = None
        """What it has passed on to its children, and has yet to answer."""
        self._proposals: dict[str, list[Finding]] = {}

    def receive(self, message: Message) -> list[Message]:
        if isinstance(message, BoundaryMessage):
            self._request = None
            if self.has_work(message):
                return self.ask_children(message)
            return self.propose(message, Proposal(findings=[]))
        if isinstance(message, ProposalMessage):
            return self._collect(message)
        return []

    @property
    def awaited(self) -> list[str]:
        """The children that it has asked, and has yet to hear from."""
        settled = self._proposals.keys() | self.absences.keys()
        return [child for child in self.children if child not in settled] if self._request else []

    def miss(self, child: str, cause: str) -> list[Message]:
        """The carrier's word that a child will not answer. It is asked again next window."""
        if self._request is None or child not in self.awaited:
            return []
        self.absences[child] = Absence(
            agent=child,
            parent=self.name,
            round=self._request.round,
            cause=cause,
            taken_over=self.context.fallback == "take-over",
        )
        return self._conclude_when_complete(self._request)

    def ask_children(self, request: BoundaryMessage) -> list[Message]:
        if request.window != self._window:
            self._window, self.absences = request.window, {}
        self._request, self._proposals = request, {}
        questions: list[Message] = [self._question(request, child) for child in self.awaited]
        return questions or self._conclude_when_complete(request)

    def conclude(self, request: BoundaryMessage, findings: list[Finding]) -> list[Message]:
        """End its part in a round. The workbench is at the state that the findings lead to."""
        absences = list(self.absences.values())
        return self.propose(request, Proposal(findings=findings, absences=absences))

    def _question(self, request: BoundaryMessage, child: str) -> BoundaryMessage:
        return BoundaryMessage(**request.next_header(self.name, child), payload=request.payload)

    def _collect(self, message: ProposalMessage) -> list[Message]:
        request = self._request
        if request is None or (message.window, message.round) != (request.window, request.round):
            return []
        if message.sender not in self.awaited:
            return []
        self._proposals[message.sender] = message.payload.findings
        self.absences |= {absence.agent: absence for absence in message.payload.absences}
        return self._conclude_when_complete(request)

    def _conclude_when_complete(self, request: BoundaryMessage) -> list[Message]:
        if self.awaited:
            return []
        self._request = None
        for child in self.children:
            if child not in self._proposals:
                self._proposals[child] = self._stand_in(request, child)
        self.enter(request)
        findings = self._merge()
        return self.conclude(request, findings + self._settle(request, stalled=not findings))

    def _stand_in(self, request: BoundaryMessage, child: str) -> list[Finding]:
        """What the child would have proposed: its agents' work depends only on the request."""
        if self.context.fallback == "hold":
            return []
        agents = {part.name: make_agent(part, self.context) for part in self.children[child].walk()}
        answer = pass_messages(agents, self._question(request, child))
        assert isinstance(answer, ProposalMessage)
        return answer.payload.findings

    def _merge(self) -> list[Finding]:
        """Siblings share branches, so each finding is solved again on top of those before it."""
        proposals = [self._proposals[child] for child in self.children]
        proposals.sort(key=_claimed_gain, reverse=True)
        order = [finding for proposal in proposals for finding in proposal]
        if self.bench.problem.max_loops:
            # The children's bids for spare loops are taken best first, until none is left.
            order = heapq.merge(*proposals, key=_bid_rank, reverse=True)
        return [kept for finding in order for kept in self._check(finding)]

    def _check(self, finding: Finding) -> list[Finding]:
        """The finding with its gains as they are now, if it is still radial and still better."""
        bench, vocabulary = self.bench, self.vocabulary
        scope = Scope(vocabulary.ties(finding.moves), vocabulary.units(list(finding.dispatch)))
        opening = vocabulary.entries_after(finding.moves)
        output = bench.clip(output_array(list(finding.dispatch.values())), scope.units)
        if (bench.plan.open[scope.ties] != vocabulary.entries_before(finding.moves)).any():
            return []
        before = bench.mark()
        if not bench.adopt_best(bench.rate(scope, opening[None], output[None])):
            return []
        return [finding.model_copy(update=self.gains_since(before))]

    def _settle(self, request: BoundaryMessage, stalled: bool) -> list[Finding]:
        """Exchange its own ties. Only when that and its children find nothing, try chains."""
        allowed = self.context.settings.upper_moves
        if allowed == "none":
            return []
        own = in_service(self.bench, self._own)
        findings = self.find("exchange", request, lambda: polish(self.bench, own))
        if findings or not stalled or allowed != "chain" or len(self.children) == 1:
            return findings
        if self.absences and self.context.fallback == "hold":  # a chain would move the held ties
            return findings
        return self._try_chains(request)

    def _try_chains(self, request: BoundaryMessage) -> list[Finding]:
        """Moves that no one child can see: shift a border tie, and let the loops round it respond.

        The children get the outcome as their next boundary state, and are free to change it.
        """
        bench, rng, findings = self.bench, self.random_generator(request), []
        scope = in_service(bench, self.scope)
        border_ties = self._border_ties[np.isin(self._border_ties, scope.ties)]
        for region, kicked in regions(bench, scope, border_ties, rng):
            findings += self.find("chain", request, partial(refine, bench, region, kicked, rng))
        return findings


def make_agent(subsystem: Subsystem, context: Context) -> Agent:
    """A new agent for any subsystem below the root."""
    return (UpperAgent if subsystem.children else BottomAgent)(subsystem, context)


def _bid_rank(finding: Finding) -> tuple[bool, tuple[float, float]]:
    """What needs no spare loop comes first."""
    new_loops = sum(move.looped - move.was_looped for move in finding.moves)
    return new_loops <= 0, _claimed_gain([finding])


def _claimed_gain(findings: list[Finding]) -> tuple[float, float]:
    """A sort key: violation mended comes before cost saved, unless it is only rounding."""
    mended = sum(finding.violation_mended for finding in findings)
    return round(mended, 8), sum(finding.cost_saving_kw for finding in findings)
