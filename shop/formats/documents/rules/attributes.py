"""Reads and writes the attributes by which changeovers are timed."""

from ..forms import Field, MapOf
from ..values import NAME

ATTRIBUTES = Field(MapOf(NAME, NAME), "Values by name, for a setup table's `by`. A step's outrank the others'.")
