"""One HTML file that holds its data, its code and the plotting library."""

import html
import json
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..network.errors import InputError

Content = dict[str, Any]
"""What a page shows, or a part of it, in JSON's own types. The scripts in assets/ read it."""

OPENING = '<!doctype html>\n<html lang="en" data-format="tieswitch report">\n'
# They are joined into one script, and so share their names.
_SCRIPTS = (
    *("common", "slider", "answer", "sheet"),
    *("symbols", "colourings", "routes", "viewport", "placing", "picture", "diagram"),
    *("plotting", "time_axis", "charts", "profile", "trade_offs", "protection", "agents"),
    *("messages", "main"),
)


def compact_json(content: Content) -> str:
    return json.dumps(content, separators=(",", ":"), allow_nan=False)


def page_parts(content: Content) -> Iterator[str]:
    """The text of the page, piece by piece."""
    yield OPENING
    yield _asset("head.html")
    yield f"<title>{html.escape(content['name'])} · tieswitch</title>\n"
    yield f"<style>\n{_asset('report.css')}</style>\n</head>\n<body>\n"
    yield _asset("body.html")
    # With no "<" in it, no name can end the element.
    data = compact_json(content).replace("<", "\\u003c")
    yield f'<script id="content" type="application/json">{data}</script>\n'
    yield '<script id="plotly-source" type="text/plain">'  # plotting.js says when it is run
    yield _plotly()
    yield '</script>\n<script type="module">\n'
    yield from (_asset(f"{name}.js") for name in _SCRIPTS)
    yield "</script>\n</body>\n</html>\n"


def _asset(name: str) -> str:
    return (Path(__file__).parent / "assets" / name).read_text(encoding="utf-8")


def _plotly() -> str:
    """plotly.js as the Python package ships it, found without the cost of importing that."""
    spec = find_spec("plotly")
    library = spec and spec.origin and Path(spec.origin).parent / "package_data/plotly.min.js"
    if not (library and library.is_file()):
        raise InputError("the report needs plotly, which is missing: pip install plotly")
    return library.read_text(encoding="utf-8")
