"""Fuses, relays and reclosers: their zones, fault currents, times and coordination."""
