"""Reads each kind of spreadsheet file into grids of cells."""
