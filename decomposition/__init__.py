"""Loops, their connectivity, and the hierarchy of subsystems."""
