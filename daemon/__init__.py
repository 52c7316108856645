"""Runs the long-lived service, with its MQTT link, journal, replanning loop, metrics and console."""
