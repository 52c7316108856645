"""Decides who may use the console, and for what."""
