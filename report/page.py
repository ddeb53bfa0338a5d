"""One HTML file that holds its data, its code and the plotting library."""

import html
import json
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..network.errors import InputError

OPENING = '<!doctype html>\n<html lang="en" data-format="tieswitch report">\n'
_SCRIPTS = (
    "common",
    "answer",
    "symbols",
    "routes",
    "diagram",
    "charts",
    "protection",
    "agents",
    "main",
)


def compact_json(content: dict[str, Any]) -> str:
    return json.dumps(content, separators=(",", ":"), allow_nan=False)


def page_parts(content: dict[str, Any]) -> Iterator[str]:
    yield OPENING
    yield _asset("head.html")
    yield f"<title>{html.escape(content['name'])} · tieswitch</title>\n"
    yield f"<style>\n{_asset('report.css')}</style>\n</head>\n<body>\n"
    yield _asset("body.html")
    # With no "<" in it, no name can end the element.
    data = compact_json(content).replace("<", "\\u003c")
    yield f'<script id="content" type="application/json">{data}</script>\n<script>'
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
