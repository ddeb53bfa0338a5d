"""The upper agent: it merges its children's proposals and settles the ties between them."""

from functools import partial

import numpy as np

from ..decomposition.hierarchy import Subsystem
from ..search.local import descend
from ..search.refinement import refine
from ..search.regions import regions
from ..search.workbench import Scope
from .agent import Agent, Context
from .messages import BoundaryMessage, Finding, Message, ProposalMessage, envelope
from .vocabulary import output_array


class UpperAgent(Agent):
    def __init__(self, subsystem: Subsystem, context: Context) -> None:
        super().__init__(subsystem, context)
        self.children = [child.name for child in subsystem.children]
        self._own_ties = np.array(subsystem.ties, np.intp)
        self._border_ties = np.array(subsystem.border_ties, np.intp)
        self._request: BoundaryMessage | None = None
        self._proposals: dict[str, list[Finding]] = {}

    def receive(self, message: Message) -> list[Message]:
        if isinstance(message, BoundaryMessage):
            return (
                self.ask_children(message) if self.has_work(message) else self.propose(message, [])
            )
        if isinstance(message, ProposalMessage):
            return self._collect(message)
        return []

    def ask_children(self, request: BoundaryMessage) -> list[Message]:
        self._request, self._proposals = request, {}
        return [
            BoundaryMessage(
                **envelope(self.name, child, request.window, request.round, request.id),
                payload=request.payload,
            )
            for child in self.children
        ]

    def conclude(self, request: BoundaryMessage, findings: list[Finding]) -> list[Message]:
        """End its part in a round. The workbench is at the state that the findings lead to."""
        return self.propose(request, findings)

    def _collect(self, message: ProposalMessage) -> list[Message]:
        request = self._request
        if request is None or (message.window, message.round) != (request.window, request.round):
            return []
        if message.sender in self.children:
            self._proposals.setdefault(message.sender, message.payload.findings)
        if len(self._proposals) < len(self.children):
            return []
        self._request = None
        self.enter(request)
        findings = self._merge()
        return self.conclude(request, findings + self._settle(request, stalled=not findings))

    def _merge(self) -> list[Finding]:
        """Siblings share branches, so each finding is solved again on top of those before it."""
        proposals = [self._proposals[child] for child in self.children]
        proposals.sort(key=_claim, reverse=True)
        return [kept for proposal in proposals for found in proposal for kept in self._check(found)]

    def _check(self, finding: Finding) -> list[Finding]:
        """The finding with its gains as they are now, if it is still radial and still better."""
        bench, words = self.bench, self.vocabulary
        scope = Scope(words.ties(finding.moves), words.units(list(finding.dispatch)))
        opening = words.links([move.open for move in finding.moves])
        output = bench.capability.clip(output_array(list(finding.dispatch.values())), scope.units)
        if words.switch_names(bench.plan.open[scope.ties]) != [m.close for m in finding.moves]:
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
        findings = self.find("exchange", request, lambda: descend(self.bench, self._own_ties))
        if findings or not stalled or allowed != "chain" or len(self.children) == 1:
            return findings
        return self._try_chains(request)

    def _try_chains(self, request: BoundaryMessage) -> list[Finding]:
        """Moves that no one child can see: shift a border tie, and let the loops round it respond.

        The children get the outcome as their next boundary state, and are free to change it.
        """
        bench, rng, findings = self.bench, self.random_generator(request), []
        for region, kicked in regions(bench, self.scope, self._border_ties, rng):
            findings += self.find("chain", request, partial(refine, bench, region, kicked, rng))
        return findings


def _claim(findings: list[Finding]) -> tuple[float, float]:
    mended = sum(finding.violation_mended for finding in findings)
    return round(mended, 8), sum(finding.cost_saving_kw for finding in findings)
