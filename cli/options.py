"""Arguments and options that several commands share."""

from typing import Annotated

from typer import Argument, Option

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
