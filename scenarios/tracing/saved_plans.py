"""What a run's folder says of its finished windows: their times, and the switching that was done.

The trace alone cannot say: it numbers its windows, and the switching rules may alter a decision.
"""

from pathlib import Path

from pydantic import BaseModel, ValidationError

from ...formats.run_folder import WINDOWS
from ...network.errors import InputError


class _Step(BaseModel):
    action: str
    switch: str


class SavedPlan(BaseModel):
    window: int
    time: str
    steps: list[_Step]

    def action_on(self, switch: str) -> str | None:
        """The last thing done to the switch, "open" or "close", if anything was."""
        return next((step.action for step in reversed(self.steps) if step.switch == switch), None)


class _SavedWindow(BaseModel):
    result: SavedPlan


def read_plans(folder: Path) -> dict[int, SavedPlan]:
    """By window, up to the first damaged line."""
    plans: dict[int, SavedPlan] = {}
    try:
        with (folder / WINDOWS).open("rb") as stream:
            for text in stream:
                plan = _SavedWindow.model_validate_json(text).result
                plans[plan.window] = plan
    except (OSError, ValidationError):
        pass
    return plans


def is_a_time(window: int | str | None) -> bool:
    """A window is given by its number, or by its time, such as 14:00."""
    return isinstance(window, str) and not window.isdecimal()


def plans_at(folder: Path, time: str) -> list[SavedPlan]:
    """The date may be left out, and so may the 0 of 06:00."""
    ending = f" {time.zfill(len('06:00'))}"
    return [plan for plan in read_plans(folder).values() if f" {plan.time}".endswith(ending)]


def window_number(folder: Path, window: int | str | None) -> int | None:
    if window is None or not is_a_time(window):
        return None if window is None else int(window)
    matches = plans_at(folder, str(window))
    if len(matches) > 1:
        raise InputError(f"{len(matches)} windows are at {window}: say '{matches[0].time}'")
    if not matches:
        raise InputError(f"no finished window is at '{window}': give its time, or its number")
    return matches[0].window
