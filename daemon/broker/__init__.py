"""Connects the daemon and the commands to an MQTT broker."""
