"""The bottom agent: the switches and generators of one subsystem (Wang et al. 2022, 4.3)."""

import numpy as np

from ..search.detours import in_service
from ..search.evolution import evolve
from ..search.refinement import refine
from .agent import Agent
from .messages import BoundaryMessage, Finding, Message

# Evolution that is followed by refinement need only reach the right basin.
_PATIENCE_WITH_REFINEMENT, _PATIENCE_ALONE = 2, 25
_MAX_GENERATIONS = 200
_MAX_WORK_WITH_REFINEMENT, _MAX_WORK_ALONE = 5e4, 5e7  # bus solutions


class BottomAgent(Agent):
    def receive(self, message: Message) -> list[Message]:
        if not isinstance(message, BoundaryMessage):
            return []
        if not self.has_work(message):
            return self.propose(message, [])
        self.enter(message)
        if not self.bench.problem.is_plain:
            return self.propose(message, self._bid(message))
        bench, scope, rng = (
            self.bench,
            in_service(self.bench, self.scope),
            self.random_generator(message),
        )
        if not len(scope.ties) + len(scope.units):
            return self.propose(message, [])
        refining = self.context.settings.refine
        patience = _PATIENCE_WITH_REFINEMENT if refining else _PATIENCE_ALONE
        max_work = _MAX_WORK_WITH_REFINEMENT if refining else _MAX_WORK_ALONE
        findings = self.find(
            "evolution",
            message,
            lambda: evolve(bench, scope, rng, patience, _MAX_GENERATIONS, max_work),
        )
        if refining:
            findings += self.find(
                "refinement", message, lambda: refine(bench, scope, scope.ties, rng)
            )
        return self.propose(message, findings)

    def _bid(self, request: BoundaryMessage) -> list[Finding]:
        """What it can do with the loops it has, and then what each spare loop would add.

        Its siblings bid for the same spare loops, so each is a finding that can be dropped alone.
        """
        from ..search.looping import local

        bench, scope = local.as_loop_bench(self.bench), in_service(self.bench, self.scope)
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
