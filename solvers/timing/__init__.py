"""Turns a solution into times and a cost. Every schedule that retakt makes is timed here."""
