"""Defines the arguments that several commands share."""
