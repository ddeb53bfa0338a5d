"""The public interface as a set of lines, so that one release can be compared with another."""

import dataclasses
import inspect
from typing import get_args

import typer

import tieswitch
from tieswitch.cli import app
from tieswitch.scenarios.studies.loading import Overrides
from tieswitch.scenarios.studies.settings import StudyFile


def surface():
    overrides = {f"override {key}" for key in Overrides.__optional_keys__}
    return {*flags(), *python_names(), *study_keys(), *overrides}


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            names = option.opts + option.secondary_opts
            yield from (f"flag {name} {flag}" for flag in names if flag.startswith("-"))


def python_names():
    for name in tieswitch.__all__:
        thing = getattr(tieswitch, name)
        yield f"name {name}"
        if dataclasses.is_dataclass(thing) and name != "Study":
            members = {*vars(thing), *(field.name for field in dataclasses.fields(thing))}
            yield from (f"member {name}.{m}" for m in members if not m.startswith("_"))
        if inspect.isfunction(thing) or name in ("Simulation", "Broker", "Faults"):
            for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
                if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                    yield f"argument {name} {parameter.name} at {place}"
                if parameter.kind is not parameter.VAR_KEYWORD:
                    yield f"argument {name} {parameter.name}"


def study_keys(table=StudyFile, prefix=""):
    for key, field in table.model_fields.items():
        yield f"key {prefix}{key}"
        for kind in (field.annotation, *get_args(field.annotation)):
            if hasattr(kind, "model_fields"):
                yield from study_keys(kind, f"{prefix}{key}.")
