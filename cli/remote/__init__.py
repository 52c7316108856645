"""Lets `retakt send` and `retakt watch` talk to a running daemon."""
