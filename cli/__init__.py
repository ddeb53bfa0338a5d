"""The `tieswitch` command: it parses, calls the API, and prints."""

import atexit
import gc
from typing import Annotated

import typer

import tieswitch

from . import (
    deployment,
    files,
    inspection,
    optimizing,
    protection,
    report,
    restoration,
    running,
    siting,
    sweeping,
    tracing,
    trade_offs,
)
from .grouping import CommandWithHeadings

app = typer.Typer(
    help="Least-loss switching and dispatch for unbalanced distribution networks.",
    epilog="New here? `tieswitch run` plans a bundled day.\n\n"
    "Exit status: 0 done; 2 bad input; 3 a limit is broken or a flow did not converge.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    running.run,
    optimizing.optimize,
    trade_offs.tradeoff,
    restoration.restore,
    siting.site,
    inspection.flow,
    protection.protect,
    inspection.decompose,
    sweeping.sweep,
    deployment.agent,
    deployment.serve,
    tracing.trace,
    report.report,
    files.cases,
    files.init,
    files.convert,
):
    app.command(cls=CommandWithHeadings)(command)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"tieswitch {tieswitch.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # Imports and large networks make many lasting objects, which the collector would scan again
    # and again, and once more at exit.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    app(prog_name="tieswitch")
