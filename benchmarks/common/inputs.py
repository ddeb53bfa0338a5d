"""Other people's networks, which are not shipped, and a synthetic profile."""

from pathlib import Path

import numpy as np

OUTSIDE = Path(__file__).resolve().parents[3] / "shared/data/outside"
IEEE9500 = OUTSIDE / "opendss/ieee9500/Master-unbal-initial-config.dss"


def write_profile(path: Path, hours: int) -> None:
    """Synthetic: a daily and a yearly wave, with noise."""
    hour = np.arange(hours)
    waves = 0.2 * np.sin(2 * np.pi * hour / 24) + 0.1 * np.cos(2 * np.pi * hour / 8760)
    load = 0.65 + waves + 0.02 * np.random.default_rng(0).standard_normal(hours)
    np.savetxt(path, np.c_[hour, load], "%g", ",", header="hour,load", comments="")
