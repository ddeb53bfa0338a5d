"""Saving each window as it finishes, and taking a run up again from what was saved.

What is saved is the root's decision. Resuming replays it through the planner, so that a saved
window has the full check again, and whatever one window hands to the next is rebuilt exactly.
"""

from typing import Any

from pydantic import BaseModel, ValidationError

from ...agents.messages import DecisionMessage, StartMessage
from ...formats.run_folder import FORMAT_VERSION, WINDOWS, RunFolder
from ...network.errors import InputError
from .simulation import Simulation


class _SavedWindow(BaseModel):
    format_version: int = FORMAT_VERSION
    result: dict[str, Any]
    decision: DecisionMessage
    later_decisions: list[DecisionMessage] = []
    """Those for the rest of a day that was planned ahead in this window."""

    def answer(self, start: StartMessage) -> DecisionMessage:
        return {made.window: made for made in (self.decision, *self.later_decisions)}[start.window]


def save_latest_window(simulation: Simulation, folder: RunFolder) -> None:
    assert simulation.decision
    saved = _SavedWindow(
        result=simulation.plans[-1].to_dict(),
        decision=simulation.decision,
        later_decisions=simulation.later_decisions,
    )
    folder.save_window(saved.model_dump(mode="json", by_alias=True))


def replay_saved_windows(simulation: Simulation, folder: RunFolder) -> None:
    carrier = simulation.carrier
    for index, line in enumerate(folder.saved_windows()):
        place = f"cannot resume: line {index + 1} of {folder.path / WINDOWS}"
        advice = "Delete that line and those after it, or do not resume"
        try:
            saved = _SavedWindow.model_validate_json(line)
        except ValidationError:
            raise InputError(f"{place} is damaged. {advice}") from None
        if saved.decision.window != index or not simulation.running:
            raise InputError(f"{place} is out of order. {advice}")
        simulation.carrier = saved.answer
        try:
            simulation.step()
        except LookupError:
            raise InputError(f"{place} lacks a later window of its day. {advice}") from None
        if list(simulation.plans[-1].open) != saved.result.get("open"):
            raise InputError(f"{place} holds a plan that fails its check now. {advice}")
    simulation.carrier = carrier
