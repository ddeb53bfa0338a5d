"""Studies, bundled cases, and running a study over time."""
