"""Short-circuit currents."""
