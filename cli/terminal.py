"""How every command talks: results on stdout, everything else on stderr, and the exit status."""

import json
import logging
import shutil
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import typer

import tieswitch

BAD_INPUT, LIMIT_BROKEN, INTERRUPTED = 2, 3, 130
_NARROWEST_COLUMN = 30
_CONTROL_CHARACTERS = dict.fromkeys([*range(10), *range(11, 32), *range(127, 160)], "?")


def say(text: str = "", *, aside: bool = False) -> None:
    """Print text as it is; a user's names cannot steer the terminal or fail to encode."""
    stream = sys.stderr if aside else sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    safe = text.translate(_CONTROL_CHARACTERS).encode(encoding, "backslashreplace")
    print(safe.decode(encoding), file=stream, flush=True)


def say_table(rows: Iterable[Sequence[str]]) -> None:
    """Left-aligned columns. On a terminal the last one is wrapped, at spaces, and never cut."""
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)][:-1]
    for *cells, last in rows:
        start = "  " + "".join(
            f"{cell:{width}}  " for cell, width in zip(cells, widths, strict=True)
        )
        lines = _wrapped(last, len(start))
        say((start + f"\n{' ' * len(start)}".join(lines)).rstrip())


def _wrapped(text: str, indent: int) -> list[str]:
    room = shutil.get_terminal_size().columns - indent
    if not sys.stdout.isatty() or room < _NARROWEST_COLUMN:
        return [text]
    return textwrap.wrap(text, room, break_long_words=False, break_on_hyphens=False)


def finish(
    as_json: bool, content: Callable[[], Any], show: Callable[[], None], ok: bool = True
) -> None:
    if as_json:
        print(json.dumps(content(), allow_nan=False))
    else:
        show()
    if not ok:
        raise typer.Exit(LIMIT_BROKEN)


class _Aside(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage(), aside=True)


@contextmanager
def reporting(as_json: bool) -> Iterator[None]:
    """Show notices and warnings plainly, and turn a deliberate error into status 2."""
    logger, handler, shown = logging.getLogger("tieswitch"), _Aside(), set()

    def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            say(f"Warning: {message}", aside=True)

    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", tieswitch.TieswitchWarning)
            warnings.showwarning = show_warning
            yield
    except tieswitch.TieswitchError as error:
        say(f"Error: {error}", aside=True)
        if as_json:
            print(json.dumps({"error": {"code": error.code, "message": str(error)}}))
        raise typer.Exit(BAD_INPUT) from None
    finally:
        logger.removeHandler(handler)


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on stderr, if that is a terminal."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(
        *columns,
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as progress:
        task = progress.add_task(what, total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)
