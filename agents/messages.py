"""What agents say to one another. Switches and generators go by the user's names."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from ..network.conditions import Conditions

PROTOCOL_VERSION = 1
OPERATOR = "operator"
"""Whoever asks the root for a plan."""


class RefusalError(Exception):
    """A message makes no sense, and is not acted on."""


class _Model(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, populate_by_name=True)


class Output(_Model):
    """A generator's set point, leg by leg."""

    p_kw: tuple[float, float, float]
    q_kvar: tuple[float, float, float]


class PlanState(_Model):
    open: list[str]
    """Where each tie's loop is open, in the order of the ties."""
    dispatch: dict[str, Output]
    looped: list[str] = []
    """Those of `open` that are closed after all, and so each make a loop."""


class Move(_Model):
    """The open point of a tie's loop goes from `close` to `open`."""

    tie: str
    close: str
    open: str
    was_looped: bool = False
    """Whether `close` was closed already."""
    looped: bool = False
    """Whether `open` is closed after all."""


class Finding(_Model):
    """One improvement, kept or dropped as a whole by each agent that it passes on its way up."""

    agent: str
    level: int
    search: Literal["evolution", "refinement", "closing", "exchange", "chain"]
    round: int
    moves: list[Move]
    dispatch: dict[str, Output]
    saving_kw: float
    """Of loss, as measured by the message's sender. Mending a limit can make it negative."""
    cost_saving_kw: float
    violation_mended: float


class Absence(_Model):
    """An agent that its parent stopped waiting for, until the next window."""

    agent: str
    parent: str
    round: int
    cause: Annotated[str, Field(max_length=200)]
    taken_over: bool

    def __str__(self) -> str:
        remedy = f"{self.parent} took over" if self.taken_over else "its subsystem kept its state"
        return f"{self.agent} {self.cause} in round {self.round}; {remedy}"


class Start(_Model):
    """Operator to root: plan this window, starting from this state."""

    conditions: Conditions
    state: PlanState


class Boundary(_Model):
    """Parent to child: improve on this state."""

    conditions: Conditions
    state: PlanState
    changed_switches: list[str]
    """Since the last round. An agent whose feeders none of the changes touch has nothing to do."""
    changed_generators: list[str]


class Proposal(_Model):
    """Child to parent: what to change, in order."""

    findings: list[Finding]
    absences: list[Absence] = []
    """Everyone missed below the sender, so far in this window."""


class Decision(_Model):
    """Root to operator: the plan, and every finding that led to it."""

    state: PlanState
    findings: list[Finding]
    absences: list[Absence] = []


class _Envelope(_Model):
    version: Literal[1] = PROTOCOL_VERSION
    id: str
    reply_to: str | None
    """The id of the message that this one answers or follows from."""
    run: str
    window: Annotated[int, Field(ge=0, lt=2**32)]
    round: Annotated[int, Field(ge=0, lt=2**32)]
    sender: str = Field(alias="from")
    recipient: str = Field(alias="to")

    def to_json(self) -> str:
        return self.model_dump_json(by_alias=True)

    def sequel(
        self, sender: str, recipient: str, round_number: int | None = None
    ) -> dict[str, Any]:
        """The header of a message that follows from this one, by default in the same round."""
        number = self.round if round_number is None else round_number
        return envelope(sender, recipient, self.run, self.window, number) | {"reply_to": self.id}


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


def envelope(
    sender: str, recipient: str, run: str, window: int, round_number: int
) -> dict[str, Any]:
    """A header. Two agents speak once each way per round, so this makes an id unique in its run."""
    return {
        "id": f"{window}.{round_number}.{sender}.{recipient}",
        "reply_to": None,
        "run": run,
        "window": window,
        "round": round_number,
        "sender": sender,
        "recipient": recipient,
    }
