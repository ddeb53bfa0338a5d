"""Fuses, relays and reclosers: their curves, zones and coordination."""
