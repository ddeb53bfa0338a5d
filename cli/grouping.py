"""Giving a command whole groups of options, and listing each group under its own heading."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import wraps
from typing import Annotated, Any, ClassVar, get_args

from typer.core import TyperCommand

Values = dict[str, Any]
"""The options of some groups that were given or have a default, by name."""
_Command = Callable[..., None]


class Group:
    """A subclass declares options as annotated attributes. With no value, the default is None."""

    heading: ClassVar[str]


def with_groups(**groups: Sequence[type[Group]]) -> Callable[[_Command], _Command]:
    """Show Typer the groups' options in place of each named parameter, which gets their values."""
    options = {
        name: [o for group in each for o in _options(group)] for name, each in groups.items()
    }

    def decorate(command: _Command) -> _Command:
        @wraps(command)
        def gather(**arguments: Any) -> None:
            for name, members in options.items():
                values = {option.name: arguments.pop(option.name) for option in members}
                arguments[name] = {key: value for key, value in values.items() if value is not None}
            command(**arguments)

        own = inspect.signature(command).parameters.values()
        shown = [option for parameter in own for option in options.get(parameter.name, [parameter])]
        vars(gather)["__signature__"] = inspect.Signature(shown)
        return gather

    return decorate


def _options(group: type[Group]) -> Iterator[inspect.Parameter]:
    for name, annotation in inspect.get_annotations(group).items():
        kind, option = get_args(annotation)
        option = copy(option)
        option.rich_help_panel = group.heading
        yield inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=getattr(group, name, None),
            annotation=Annotated[kind, option],
        )


class CommandWithHeadings(TyperCommand):
    """Typer shows headings only in its boxed help, which is slower and awkward to search."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
                heading = getattr(parameter, "rich_help_panel", None) or usual
                sections.setdefault(heading, []).append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)
