"""Options that several commands share, in groups. Each is named after its keyword in the API."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from .grouping import Group


class Limits(Group):
    heading = "Limits"
    v_min_pu: Annotated[
        float | None, Option("--v-min", metavar="PU", help="Lowest voltage; 0.90 by default.")
    ]
    v_max_pu: Annotated[
        float | None, Option("--v-max", metavar="PU", help="Highest voltage; 1.10 by default.")
    ]
    max_unbalance_percent: Annotated[
        float | None,
        Option("--max-unbalance", metavar="PERCENT", help="Most voltage unbalance at any bus."),
    ]
    ratings: Annotated[
        bool | None, Option("--ratings/--no-ratings", help="Keep or ignore the branches' ratings.")
    ]
    protection: Annotated[
        bool | None,
        Option("--protection/--no-protection", help="Keep or ignore the protection rules."),
    ]


class LoopLimits(Group):
    heading = "Closed loops"
    max_loops: Annotated[
        int | None, Option(metavar="N", help="Loops that may stay closed; 0 by default.")
    ]
    max_fault_rise_percent: Annotated[
        float | None,
        Option(
            "--max-fault-rise",
            metavar="PERCENT",
            help="How far any branch's fault current may rise above normal.",
        ),
    ]
    max_outage_ratio: Annotated[
        float | None,
        Option(
            metavar="X", help="Most load that a fault may interrupt, as a multiple of the radial."
        ),
    ]


class TiesOnly(Group):
    heading = LoopLimits.heading
    ties_only: Annotated[
        bool | None,
        Option("--ties-only/--all-switches", help="Only close ties, or also open sectionalisers."),
    ]


class ProfileFile(Group):
    heading = "Load over time"
    profile: Annotated[Path | None, Option(metavar="FILE", help="A profile, as CSV or .xlsx.")]


class ProfileFormat(Group):
    heading = ProfileFile.heading
    profile_unit: Annotated[
        Literal["multiplier", "kw"] | None, Option(help="What the profile's values are.")
    ]
    window_minutes: Annotated[
        int | None, Option(metavar="N", help="Average the profile's rows into windows this long.")
    ]
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2026.")
    ]


class LoadNoise(Group):
    heading = ProfileFile.heading
    load_noise: Annotated[
        float | None, Option(metavar="X", help="Vary each load at random; 1 is by about a tenth.")
    ]


class Scenarios(Group):
    heading = ProfileFile.heading
    scenarios: Annotated[
        int | None,
        Option(metavar="N", help="Serve this many scenarios at once, found in the profile."),
    ]


class SwitchingBudget(Group):
    heading = "Switching budget"
    max_switching: Annotated[
        int | None,
        Option(metavar="N", help="The most operations in a day; a close and an open are two."),
    ]
    max_per_switch: Annotated[
        int | None, Option(metavar="N", help="The most operations of one switch in a day.")
    ]
    switching_cost_kwh: Annotated[
        float | None,
        Option("--switching-cost", metavar="KWH", help="What each operation has to save."),
    ]
    min_saving_percent: Annotated[
        float | None,
        Option(
            "--min-saving",
            metavar="PERCENT",
            help="Of the loss, that a change has to save; 0.3 if no other rule is given. "
            "0 makes switching free.",
        ),
    ]


class PlanAhead(Group):
    heading = SwitchingBudget.heading
    plan_ahead: Annotated[
        bool | None,
        Option(
            "--plan-ahead/--window-by-window",
            help="Plan each day as a whole; the default with a cap or a cost.",
        ),
    ]


class Login(Group):
    heading = "MQTT"
    site: Annotated[
        str | None, Option(metavar="NAME", help="Keeps apart the networks that share a broker.")
    ]
    ca_file: Annotated[
        Path | None, Option(metavar="FILE", help="Certificates to trust, in place of the system's.")
    ]
    password_file: Annotated[
        Path | None,
        Option(
            metavar="PATH",
            help="A file, or a folder with one for each agent. Or set TIESWITCH_PASSWORD.",
        ),
    ]


class AgentProcesses(Group):
    heading = Login.heading
    processes: Annotated[
        int | None, Option(metavar="N", help="Agent processes to start; by default one per core.")
    ]
    wait_s: Annotated[
        float | None,
        Option(
            "--wait-for-agents",
            metavar="SECONDS",
            help="Start no agents: wait for those of `tieswitch agent`.",
        ),
    ]


class Failures(Group):
    heading = "When an agent fails"
    deadline_s: Annotated[
        float,
        Option("--deadline", metavar="SECONDS", help="How long a parent waits for a bottom agent."),
    ] = 30
    fallback: Annotated[
        Literal["take-over", "hold"], Option(help="What a parent does for a child that it misses.")
    ] = "take-over"
