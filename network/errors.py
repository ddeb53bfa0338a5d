"""The errors and warnings that tieswitch raises on purpose."""

import warnings
from collections.abc import Collection, Iterable
from difflib import get_close_matches

MAX_PROBLEMS_SHOWN = 20


class TieswitchError(Exception):
    """Root of every deliberate error. `code` is stable; the wording is not."""

    code = "error"


class InputError(TieswitchError):
    """Something the user gave is wrong. `problems` holds every fault found, one sentence each."""

    code = "bad_input"

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        lines = [f"{len(self.problems)} problems:"]
        lines += [f"- {problem}" for problem in self.problems[:MAX_PROBLEMS_SHOWN]]
        if len(self.problems) > MAX_PROBLEMS_SHOWN:
            lines.append(f"- and {len(self.problems) - MAX_PROBLEMS_SHOWN} more")
        return "\n".join(lines)


class UnsupportedError(InputError):
    """The input is sound, but holds something that tieswitch or the chosen method cannot model."""

    code = "unsupported"


class MissingExtraError(TieswitchError):
    """A feature needs an optional dependency that is not installed."""

    code = "missing_extra"

    def __init__(self, feature: str, extra: str) -> None:
        super().__init__(feature, extra)

    def __str__(self) -> str:
        feature, extra = self.args
        return (
            f"{feature} needs the '{extra}' extra. "
            f'In the tieswitch folder, run: pip install ".[{extra}]"'
        )


class TieswitchWarning(UserWarning):
    """The input was usable, but the user should know how it was read."""


def warn(message: str) -> None:
    warnings.warn(message, TieswitchWarning, stacklevel=2)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A suffix for an error message that offers the closest choice, or "" if none is close."""
    by_folded = {choice.casefold(): choice for choice in choices}
    closest = get_close_matches(word.casefold(), by_folded, n=1)
    return f" (did you mean '{by_folded[closest[0]]}'?)" if closest else ""


def check_choice(kind: str, word: object, choices: Collection[str]) -> None:
    """Refuse a word that is not one of a few choices, and offer the closest or else them all."""
    if word not in choices:
        hint = did_you_mean(str(word), choices) or f": choose from {', '.join(choices)}"
        raise InputError(f"there is no {kind} '{word}'{hint}")


def some_of(names: Iterable[str], most: int = 8) -> str:
    """Names for a message, cut short when there are many."""
    listed = list(names)
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest
