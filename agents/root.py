"""The root: the upper agent that calls the rounds, until one improves nothing."""

from ..decomposition.hierarchy import Subsystem
from .agent import Context
from .messages import (
    Boundary,
    BoundaryMessage,
    Decision,
    DecisionMessage,
    Finding,
    Message,
    PlanState,
    StartMessage,
)
from .upper import UpperAgent


class RootAgent(UpperAgent):
    def __init__(self, subsystem: Subsystem, context: Context) -> None:
        super().__init__(subsystem, context)
        self._start: StartMessage | None = None
        self._findings: list[Finding] = []

    def receive(self, message: Message) -> list[Message]:
        if not isinstance(message, StartMessage):
            return super().receive(message)
        self._start, self._findings = message, []
        return self._call_round(message, 1, message.payload.state, [])

    def conclude(self, request: BoundaryMessage, findings: list[Finding]) -> list[Message]:
        start, state = self._start, self.vocabulary.state(self.bench.plan)
        assert start is not None
        self._findings += findings
        may_go_on = request.round < self.context.settings.max_rounds and not self.bench.budget.spent
        if findings and may_go_on:
            return self._call_round(start, request.round + 1, state, findings)
        absences = sorted(self.absences.values(), key=lambda absence: absence.agent)
        decision = Decision(state=state, findings=self._findings, absences=absences)
        header = start.next_header(self.name, start.sender, request.round)
        return [DecisionMessage(**header, payload=decision)]

    def _call_round(
        self, start: StartMessage, number: int, state: PlanState, news: list[Finding]
    ) -> list[Message]:
        moves = [move for finding in news for move in finding.moves]
        boundary = Boundary(
            conditions=start.payload.conditions,
            state=state,
            changed_switches=sorted({name for move in moves for name in (move.close, move.open)}),
            changed_generators=sorted({name for finding in news for name in finding.dispatch}),
        )
        # The root asks itself. That is never sent, so its children's questions cite the start.
        header = start.next_header(start.sender, self.name, number)
        header["id"] = start.id
        return self.ask_children(BoundaryMessage(**header, payload=boundary))
