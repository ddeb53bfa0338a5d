"""A commented study for the user to edit."""

import json
import math
import os
from pathlib import Path
from string import Template

from ...formats.writing import refuse_existing, write_csv, write_text
from ...network.errors import InputError
from .loading import load
from .paths import check_study_name, is_study_file, locate, reference

_TEMPLATE = Path(__file__).with_name("starter.toml")


def init(path: str | os.PathLike[str] = "study.toml", network: str = "unbalanced25") -> list[Path]:
    """Write a study of this network, and a synthetic day of load beside it. Returns the files."""
    study_path = Path(path) if Path(path).suffix else Path(path) / "study.toml"
    check_study_name(study_path)
    if is_study_file(network_path := locate(network, Path())):
        raise InputError(f"{network} is a study already: name a network")
    profile_path = study_path.with_name(f"{study_path.stem}-profile.csv")
    refuse_existing(study_path)
    refuse_existing(profile_path)
    model = load(network).network
    words = {
        "network": reference(network_path, study_path.parent),
        "profile": profile_path.name,
        "bus": model.buses[-1].name,
        "source_bus": model.sources[0].bus,
        "other_bus": model.buses[len(model.buses) // 2].name,
        "load": model.loads[0].name if model.loads else "a load",
        "branch": model.branches[0].name if model.branches else "a branch",
    }
    quoted = {key: json.dumps(word, ensure_ascii=False) for key, word in words.items()}
    write_csv(profile_path, ("hour", "load"), ((hour, _typical_load(hour)) for hour in range(24)))
    write_text(study_path, Template(_TEMPLATE.read_text(encoding="utf-8")).substitute(quoted))
    return [study_path, profile_path]


def _typical_load(hour: int) -> float:
    """A night-time floor, a working day and an evening peak."""
    day, evening = math.exp(-(((hour - 11) / 4.5) ** 2)), math.exp(-(((hour - 19) / 2.8) ** 2))
    return round(0.5 + 0.33 * day + 0.48 * evening, 2)
