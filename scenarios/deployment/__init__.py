"""A study on an MQTT broker: agent processes, agents on other hosts, and live operation."""
