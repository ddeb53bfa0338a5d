"""The command that places and sizes generators."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import tieswitch

from .options import Json, Ratings, Seed, Source, VMax, VMin
from .terminal import finish, reporting, say, say_table

if TYPE_CHECKING:
    from tieswitch.scenarios.siting import SiteResult

_BUSES_SHOWN = 8


def site(
    source: Source,
    count: Annotated[int, Option(help="How many units, one on each of the best buses.")] = 1,
    buses: Annotated[
        str | None, Option(metavar="A,B,C", help="Size units on these buses instead.")
    ] = None,
    max_kw: Annotated[float, Option(help="The most kW on one phase of a unit.")] = 500.0,
    max_kvar: Annotated[float, Option(help="The most kvar on one phase, either way.")] = 500.0,
    samples: Annotated[int, Option(help="Random loads to rank over; 0 for nominal load.")] = 200,
    study: Annotated[
        Path | None, Option(help="Write a study with these units to this new .toml file.")
    ] = None,
    seed: Seed = None,
    v_min: VMin = None,
    v_max: VMax = None,
    ratings: Ratings = None,
    as_json: Json = False,
) -> None:
    """Rank buses by loss sensitivity, and size generators on the best."""
    from ..formats.writing import refuse_existing

    with reporting(as_json):
        if study:
            refuse_existing(study)
        result = tieswitch.site(
            source,
            count=count,
            buses=None if buses is None else [*filter(None, map(str.strip, buses.split(",")))],
            max_kw=max_kw,
            max_kvar=max_kvar,
            samples=samples,
            seed=seed,
            v_min_pu=v_min,
            v_max_pu=v_max,
            ratings=ratings,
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
    units = [
        (u.generator, u.bus, *(" / ".join(f"{v:.1f}" for v in legs) for legs in (u.p_kw, u.q_kvar)))
        for u in result.units
    ]
    say()
    say_table([("Unit", "Bus", "kW by phase", "kvar by phase"), *units])
    rows = [("Limits", f"BROKEN: {v.message}") for v in result.violations] or [
        ("Limits", "all kept")
    ]
    if result.loss_kw is not None:
        loss = f"{result.loss_kw:,.2f} kW, against {result.initial_loss_kw:,.2f} kW without"
        voltage = f"{result.min_voltage_pu:.4f} to {result.max_voltage_pu:.4f} pu"
        rows = [("Loss", loss), ("Voltage", voltage), *rows]
    say()
    say_table(rows + [("Next", f"tieswitch run {shlex.quote(str(study))}")] * bool(study))
