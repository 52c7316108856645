"""Exports a schedule as a table or a chart."""
