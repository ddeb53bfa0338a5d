"""Plans with closed loops, limits on the switch state, and one plan for many scenarios."""
