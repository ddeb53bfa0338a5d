"""The command that places and sizes generators."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import tieswitch

from .grouping import Values, with_groups
from .option_groups import Limits
from .options import Json, Seed, Source, refuse_existing, split_names
from .phrases import kw, limit_rows, voltage_rows
from .terminal import finish, reporting, say, say_table

if TYPE_CHECKING:
    from tieswitch import SiteResult

_BUSES_SHOWN = 8


@with_groups(settings=[Limits])
def site(
    source: Source,
    *,
    count: Annotated[
        int, Option(metavar="N", help="How many units, one on each of the best buses.")
    ] = 1,
    buses: Annotated[
        str | None, Option(metavar="A,B,C", help="Size units on these buses instead.")
    ] = None,
    max_kw: Annotated[float, Option(metavar="KW", help="The most on one phase of a unit.")] = 500.0,
    max_kvar: Annotated[
        float, Option(metavar="KVAR", help="The most on one phase, either way.")
    ] = 500.0,
    samples: Annotated[
        int, Option(metavar="N", help="Random loads to rank over; 0 for nominal load.")
    ] = 200,
    study: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write a study with these units to this new .toml file."),
    ] = None,
    seed: Seed = None,
    settings: Values,
    as_json: Json = False,
) -> None:
    """Place and size generators.

    Buses are ranked by how much generation there lowers the loss, and units go on the best.
    """
    with reporting(as_json):
        refuse_existing(study)
        result = tieswitch.site(
            source,
            count=count,
            buses=split_names(buses),
            max_kw=max_kw,
            max_kvar=max_kvar,
            samples=samples,
            seed=seed,
            **settings,
        )
        if study:
            result.write_study(study)
    finish(as_json, result.to_dict, lambda: _show(result, study), result.feasible)


def _show(result: SiteResult, study: Path | None) -> None:
    basis = f"over {result.samples:,} random loads" if result.samples else "at nominal load"
    say(f"{result.name}: {len(result.ranking):,} three-phase buses ranked {basis}")
    ranked = [
        (e.bus, f"{e.kw_per_kw:.4f}", f"{e.kw_per_kvar:.4f}", f"{e.best_rank} to {e.worst_rank}")
        for e in result.sensitivities[:_BUSES_SHOWN]
    ]
    say_table([("Bus", "Loss kW per kW", "per kvar", "Rank"), *ranked])
    units = [(u.generator, u.bus, _by_phase(u.p_kw), _by_phase(u.q_kvar)) for u in result.units]
    say()
    say_table([("Unit", "Bus", "kW by phase", "kvar by phase"), *units])
    say()
    loss = f"{kw(result.loss_kw)}, against {kw(result.initial_loss_kw)} without"
    voltage = voltage_rows(result.min_voltage_pu, result.max_voltage_pu)
    say_table([("Loss", loss), *voltage, *limit_rows(result.violations)])
    if study:
        say(f"Wrote {study}. To plan with these units: tieswitch run {shlex.quote(str(study))}")


def _by_phase(values: tuple[float, ...]) -> str:
    return " / ".join(f"{value:.1f}" for value in values)
