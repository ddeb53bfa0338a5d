"""How the readers tell the user what is wrong with an input, or doubtful about it."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

from ..network.errors import InputError, UnsupportedError, did_you_mean

MAX_SUGGESTIONS = 5  # each "did you mean" compares against every name


class Problems:
    """Gathers the faults of an input, so that they are reported together."""

    def __init__(self) -> None:
        self._texts: list[str] = []
        self._only_unsupported = True

    def add(self, *texts: str) -> None:
        if texts:
            self.add_error(InputError(*texts))

    def add_error(self, error: InputError, place: str = "") -> None:
        self._texts += (f"{place}: {text}" if place else text for text in error.problems)
        self._only_unsupported &= isinstance(error, UnsupportedError)

    @contextmanager
    def about(self, place: str) -> Iterator[None]:
        """If the block fails on the values of one element, note that and go on."""
        try:
            yield
        except InputError as error:
            self.add_error(error, place)
        except (ArithmeticError, ValueError) as error:
            self.add(f"{place}: its values are impossible ({error})")

    def raise_any(self) -> None:
        if self._texts:
            raise (UnsupportedError if self._only_unsupported else InputError)(*self._texts)


def unknown_names(kind: str, names: Iterable[str], known: Collection[str]) -> Iterator[str]:
    """A sentence for each of the names that is not known."""
    for count, name in enumerate(sorted(set(names).difference(known))):
        hint = did_you_mean(name, known) if count < MAX_SUGGESTIONS else ""
        yield f"there is no {kind} '{name}'{hint}"
