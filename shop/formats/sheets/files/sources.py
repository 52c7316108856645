"""Reads a file or a folder into grids. The kind of file is told from its content, not from its name."""

import os
from pathlib import Path

from ....errors import InputError
from ...syntax.text import read_bytes
from .code_pages import sheet_text
from .csv_files import parse_csv
from .grids import Grid
from .markup import is_markup, parse_markup

_CSV_SUFFIXES = (".csv", ".tsv")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_grids(path: Path, encoding: str | None = None, format: str | None = None) -> list[Grid]:
    """Return the non-empty sheets of a file, or of all the CSV files in a folder."""
    if not os.path.isdir(path):  # noqa: PTH112 (never raises)
        return [grid for grid in _of_file(path, encoding, format) if _has_cells(grid)]
    try:
        files = sorted(file for file in path.iterdir() if file.suffix.lower() in _CSV_SUFFIXES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    # Office programs keep lock files beside what they have open.
    if not (files := [file for file in files if not file.name.startswith((".", "~$"))]):
        raise InputError(f"{path}: the folder holds no CSV file")
    return [grid for file in files for grid in _of_file(file, encoding, "csv") if _has_cells(grid)]


def _of_file(path: Path, encoding: str | None, format: str | None) -> list[Grid]:
    data = read_bytes(path)
    if data.startswith(_WORKBOOK_MARKS) or format == "xlsx":
        from .workbooks import read_workbook

        return read_workbook(data, str(path))
    text, spelling = sheet_text(data, str(path), encoding)
    grids = parse_markup(text, str(path), path.stem) if is_markup(text) else [parse_csv(text, str(path), path.stem)]
    for grid in grids:
        grid.assumed_spelling = spelling
    return grids


def _has_cells(grid: Grid) -> bool:
    return any(cell is not None for row in grid.rows for cell in row)
