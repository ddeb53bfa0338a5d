"""What a message says, in a few words."""

from typing import Any

from pydantic import ValidationError

from ...agents.messages import MESSAGE_SCHEMA, Boundary, Finding, Start, net_switching
from ...network.errors import some_of


def gist(content: dict[str, Any]) -> str:
    """`content` is a line of a trace. Savings are of the objective, as in an explanation."""
    try:
        payload = MESSAGE_SCHEMA.validate_python(content).payload
    except ValidationError:
        return "damaged"
    if isinstance(payload, Start | Boundary):
        opened = [name for name in payload.state.open if name not in payload.state.looped]
        return f"open: {some_of(opened) or 'none'}"
    return ". ".join([_describe_findings(payload.findings), *map(str, payload.absences)])


def _describe_findings(findings: list[Finding]) -> str:
    if not findings:
        return "no change"
    switching = net_switching(findings)
    units = sorted({name for finding in findings for name in finding.dispatch})
    changes = {"close": switching.closes, "open": switching.opens, "set": units}
    listed = "; ".join(f"{verb} {some_of(names)}" for verb, names in changes.items() if names)
    saving_kw = sum(finding.cost_saving_kw for finding in findings)
    return f"saves {saving_kw:.2f} kW: {listed}"
