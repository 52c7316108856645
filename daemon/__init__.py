"""The long-running service: MQTT, journal, re-solve loop, metrics and console."""
