"""Estimates true times, failure rates and promised dates from the floor's past. Nothing here does I/O."""
