"""The bottom agent: the switches and generators of one subsystem (Wang et al. 2022, 4.3)."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..search.detours import in_service
from ..search.evolution import evolve
from ..search.refinement import refine
from .agent import Agent, has_controls
from .messages import BoundaryMessage, Finding, Message, Proposal

_MAX_GENERATIONS = 200


class _Effort(NamedTuple):
    patience: int
    """Evolution stops after this many generations without a gain."""
    max_bus_solutions: float


# Evolution that is followed by refinement need only reach the right basin.
_BEFORE_REFINEMENT = _Effort(patience=2, max_bus_solutions=5e4)
_ALONE = _Effort(patience=25, max_bus_solutions=5e7)


class BottomAgent(Agent):
    def receive(self, message: Message) -> list[Message]:
        if not isinstance(message, BoundaryMessage):
            return []
        findings = []
        if self.has_work(message):
            self.enter(message)
            search = self._search_radial if self.bench.problem.is_plain else self._bid_for_loops
            findings = search(message)
        return self.propose(message, Proposal(findings=findings))

    def _search_radial(self, request: BoundaryMessage) -> list[Finding]:
        bench, scope = self.bench, in_service(self.bench, self.scope)
        if not has_controls(scope):
            return []
        rng, refining = self.random_generator(request), self.context.settings.refine
        patience, max_work = _BEFORE_REFINEMENT if refining else _ALONE
        evolution = partial(evolve, bench, scope, rng, patience, _MAX_GENERATIONS, max_work)
        findings = self.find("evolution", request, evolution)
        if refining:
            refinement = partial(refine, bench, scope, scope.ties, rng)
            findings += self.find("refinement", request, refinement)
        return findings

    def _bid_for_loops(self, request: BoundaryMessage) -> list[Finding]:
        """What it can do with the loops it has, and then what each spare loop would add.

        Its siblings bid for the same spare loops, so each is a finding that can be dropped alone.
        """
        from ..search.looping import local
        from ..search.looping.bench import as_loop_bench

        bench, scope = as_loop_bench(self.bench), in_service(self.bench, self.scope)
        rng, refining = self.random_generator(request), self.context.settings.refine

        def improve(may_close: bool) -> bool:
            if refining:
                return local.refine(bench, scope, rng, may_close)
            return local.alternate(bench, scope, may_close)

        findings = self.find("refinement", request, lambda: improve(may_close=False))
        while bid := self.find("closing", request, lambda: local.close_one(bench, scope.ties)):
            findings += bid
        if np.count_nonzero(bench.plan.open < 0) < bench.problem.max_loops:
            findings += self.find("refinement", request, lambda: improve(may_close=True))
        return findings
