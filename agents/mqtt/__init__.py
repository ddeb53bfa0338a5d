"""Carrying the agents' messages between processes and hosts, through an MQTT broker."""
