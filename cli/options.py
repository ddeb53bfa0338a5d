"""Arguments and options that several commands share."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

import tieswitch

Source = Annotated[
    str,
    Argument(
        help="A bundled name, a study (.toml), a folder of tables, or an .xlsx, "
        "OpenDSS .dss, pandapower .json or MATPOWER .m file."
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Seed = Annotated[int | None, Option(help="The same seed gives the same plan.")]
VMin = Annotated[float | None, Option(help="Lowest voltage in pu; 0.90 unless the study says.")]
VMax = Annotated[float | None, Option(help="Highest voltage in pu; 1.10 unless the study says.")]
Ratings = Annotated[
    bool | None, Option("--ratings/--no-ratings", help="Keep or ignore the branches' ratings.")
]
Threshold = Annotated[
    float | None,
    Option(
        help="Loops sharing more than this part of their buses belong together; 0.2 by default."
    ),
]
MaxLoops = Annotated[
    int | None, Option(help="Loops that may stay closed; 0 unless the study says.")
]
TiesOnly = Annotated[
    bool | None,
    Option("--ties-only/--all-switches", help="Only close ties, or also open sectionalisers."),
]
MaxFaultRise = Annotated[
    float | None,
    Option(metavar="PERCENT", help="How far any branch's fault current may rise above normal."),
]
MaxOutageRatio = Annotated[
    float | None, Option(help="Most load that a fault may interrupt, as a multiple of the radial.")
]
Scenarios = Annotated[
    int | None, Option(help="Serve this many scenarios at once, found in the profile by k-means.")
]
Profile = Annotated[Path | None, Option(help="Load over time, as CSV or .xlsx.")]
ProfileUnit = Annotated[
    Literal["multiplier", "kw"] | None, Option(help="What the profile's values are.")
]
WindowMinutes = Annotated[
    int | None, Option(help="Average the profile's rows into windows this long.")
]
DayFirst = Annotated[
    bool | None, Option("--day-first/--month-first", help="How to read 01/02/2026.")
]
MaxSwitching = Annotated[
    int | None, Option(help="The most operations in a day; a close and an open are two.")
]
MaxPerSwitch = Annotated[int | None, Option(help="The most operations of one switch in a day.")]
SwitchingCost = Annotated[
    float | None, Option(metavar="KWH", help="The energy that each operation has to save.")
]
MinSaving = Annotated[
    float | None,
    Option(
        metavar="PERCENT",
        help="Of the loss, that a change has to save; 0.3 if no other rule is given. 0 is free.",
    ),
]
Sheet = Annotated[Path | None, Option(help="Write the switching sheet to this new file.")]
Report = Annotated[Path | None, Option(help="Write an HTML report to this new file.")]
Site = Annotated[str | None, Option(help="Keeps apart the networks that share a broker.")]
CaFile = Annotated[Path | None, Option(help="Certificates to trust, in place of the system's.")]
PasswordFile = Annotated[
    Path | None,
    Option(help="A file, or a folder with one for each agent. Or set TIESWITCH_PASSWORD."),
]
AgentProcesses = Annotated[
    int | None, Option(help="Agent processes to start; by default one per core.")
]
WaitForAgents = Annotated[
    float | None,
    Option(metavar="SECONDS", help="Start no agents: wait for those of `tieswitch agent`."),
]
Deadline = Annotated[
    float, Option(metavar="SECONDS", help="How long a parent waits for a bottom agent.")
]
Fallback = Annotated[
    Literal["take-over", "hold"], Option(help="What a parent does for a child that it misses.")
]


def broker_from(
    url: str,
    site: str | None,
    ca_file: Path | None,
    password_file: Path | None,
    processes: int | None = None,
    wait_s: float | None = None,
) -> tieswitch.Broker:
    return tieswitch.Broker(
        url,
        site=tieswitch.Broker.site if site is None else site,
        ca_file=ca_file,
        password_file=password_file,
        processes=processes,
        wait_s=wait_s,
    )


def split_pairs(pairs: list[str], flag: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for pair in pairs:
        key, _, value = map(str.strip, pair.partition("="))
        if not value:
            raise tieswitch.InputError(f"{flag} takes KEY=VALUE, not '{pair}'")
        if key in found:
            raise tieswitch.InputError(f"'{key}' is given twice")
        found[key] = value
    return found


def literal(text: str) -> Any:
    """A number or a flag if it reads as one, or else the text."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.strip().lower(), text.strip())
