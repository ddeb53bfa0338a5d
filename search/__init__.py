"""The problem (objective, limits, controls) and the methods that solve it."""
