"""What agents say to one another. Switches and generators go by the user's names."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Literal, NamedTuple, TypedDict

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from ..network.conditions import Conditions

PROTOCOL_VERSION = 1
OPERATOR = "operator"
"""Whoever asks the root for a plan."""

MESSAGE_TYPES = ("start", "boundary", "proposal", "decision")

SearchName = Literal["evolution", "refinement", "closing", "exchange", "chain"]


class RefusalError(Exception):
    """A message makes no sense, and is not acted on."""


class WireModel(BaseModel):
    """Anything that is sent between processes: immutable, and with finite numbers only."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, populate_by_name=True)


class Output(WireModel):
    """A generator's set point, leg by leg."""

    p_kw: tuple[float, float, float]
    q_kvar: tuple[float, float, float]


class PlanState(WireModel):
    """A whole plan: its switches and its dispatch."""

    open: list[str]
    """Where each tie's loop is open, in the order of the ties."""
    dispatch: dict[str, Output]
    looped: list[str] = []
    """Those of `open` that are closed after all, and so each make a loop."""


class Move(WireModel):
    """The open point of a tie's loop goes from `close` to `open`."""

    tie: str
    close: str
    open: str
    was_looped: bool = False
    """Whether `close` was closed already."""
    looped: bool = False
    """Whether `open` is closed after all."""


class Finding(WireModel):
    """One improvement, kept or dropped as a whole by each agent that it passes on its way up."""

    agent: str
    level: int
    search: SearchName
    round: int
    moves: list[Move]
    dispatch: dict[str, Output]
    saving_kw: float
    """Of loss, as measured by the message's sender. Mending a limit can make it negative."""
    cost_saving_kw: float
    """Of the objective: loss plus weighted curtailment."""
    violation_mended: float
    """The fall in the plan's total excess over its limits."""


class Switching(NamedTuple):
    closes: tuple[str, ...]
    opens: tuple[str, ...]


def net_switching(findings: Iterable[Finding]) -> Switching:
    """What the findings change, one after another. A switch that ends as it began is left out."""
    opened: Counter[str] = Counter()
    for move in (move for finding in findings for move in finding.moves):
        opened[move.close] -= not move.was_looped
        opened[move.open] += not move.looped
    return Switching(closes=tuple(sorted(-opened)), opens=tuple(sorted(+opened)))


class Absence(WireModel):
    """An agent that its parent stopped waiting for, until the next window."""

    agent: str
    parent: str
    round: int
    cause: Annotated[str, Field(max_length=200)]
    taken_over: bool

    def __str__(self) -> str:
        remedy = f"{self.parent} took over" if self.taken_over else "its subsystem kept its state"
        return f"{self.agent} {self.cause} in round {self.round}; {remedy}"


class Start(WireModel):
    """Operator to root: plan this window, starting from this state."""

    conditions: Conditions
    state: PlanState


class Boundary(WireModel):
    """Parent to child: improve on this state."""

    conditions: Conditions
    state: PlanState
    changed_switches: list[str]
    """Since the last round. An agent whose feeders none of the changes touch has nothing to do."""
    changed_generators: list[str]


class Proposal(WireModel):
    """Child to parent: what to change, in order."""

    findings: list[Finding]
    absences: list[Absence] = []
    """Everyone missed below the sender, so far in this window."""


class Decision(WireModel):
    """Root to operator: the plan, and every finding that led to it."""

    state: PlanState
    findings: list[Finding]
    absences: list[Absence] = []


class Header(TypedDict):
    """The keywords that make a message, all but its payload."""

    id: str
    reply_to: str | None
    run: str
    window: int
    round: int
    sender: str
    recipient: str


class _Envelope(WireModel):
    version: Literal[1] = PROTOCOL_VERSION
    id: str
    reply_to: str | None
    """The id of the message that this one answers or follows from."""
    run: str
    window: Annotated[int, Field(ge=0, lt=2**32)]
    round: Annotated[int, Field(ge=0, lt=2**32)]
    sender: Annotated[str, Field(alias="from")]
    recipient: Annotated[str, Field(alias="to")]

    def to_json(self) -> str:
        return self.model_dump_json(by_alias=True)

    def next_header(self, sender: str, recipient: str, round_number: int | None = None) -> Header:
        """The header of a message that follows from this one, by default in the same round."""
        number = self.round if round_number is None else round_number
        header = new_header(sender, recipient, self.run, self.window, number)
        return {**header, "reply_to": self.id}


class StartMessage(_Envelope):
    type: Literal["start"] = "start"
    payload: Start


class BoundaryMessage(_Envelope):
    type: Literal["boundary"] = "boundary"
    payload: Boundary


class ProposalMessage(_Envelope):
    type: Literal["proposal"] = "proposal"
    payload: Proposal


class DecisionMessage(_Envelope):
    type: Literal["decision"] = "decision"
    payload: Decision


Message = Annotated[
    StartMessage | BoundaryMessage | ProposalMessage | DecisionMessage, Field(discriminator="type")
]
MESSAGE_SCHEMA: TypeAdapter[Message] = TypeAdapter(Message, config=ConfigDict(defer_build=True))


def new_header(sender: str, recipient: str, run: str, window: int, round_number: int) -> Header:
    """Two agents speak once each way per round, so the id is unique in its run."""
    return {
        "id": f"{window}.{round_number}.{sender}.{recipient}",
        "reply_to": None,
        "run": run,
        "window": window,
        "round": round_number,
        "sender": sender,
        "recipient": recipient,
    }
