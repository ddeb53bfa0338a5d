"""Compiled code, in a folder of its own so that it compiles only when faults are solved."""
