"""Parses CSV files, whatever their delimiter."""

import csv
import io
import re
from collections import Counter
from itertools import islice

from ....errors import InputError
from ....model.limits import MAX_SHEET_CELLS, MAX_SHEET_COLUMNS
from ..words.headings import known_headers
from ..words.vocabulary import SETTINGS, folded
from .grids import CleanedCells, Grid

_DELIMITERS = "\t;,|"  # on a tie the first wins: a comma may be a decimal mark
_ROWS_TO_JUDGE_BY = 100


def parse_csv(text: str, file: str, title: str) -> Grid:
    """Parse CSV text into a grid, with the delimiter that a `sep=` line declares, or else the one that fits best."""
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n|$)', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :].removeprefix("\n")
        if delimiter not in f"{_DELIMITERS}:~^":
            raise InputError(f"{file}: row 1: {delimiter!r} cannot be the delimiter")
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit(text, candidate))
    if text.count(delimiter) + text.count("\n") > MAX_SHEET_CELLS:
        raise InputError(f"{file}: has more than the limit of {MAX_SHEET_CELLS:,} cells")
    grid = Grid(file, title, [], delimiter)
    unpadded = re.sub(rf'(?<=[^"])" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    tidy = CleanedCells().__getitem__
    try:
        for row in csv.reader(io.StringIO(unpadded), delimiter=delimiter, skipinitialspace=True, strict=True):
            if len(row) > MAX_SHEET_COLUMNS:
                raise InputError(
                    f"{grid.place(len(grid.rows))}: is wider than the limit of {MAX_SHEET_COLUMNS:,} columns"
                )
            grid.rows.append(list(map(tidy, row)))
    except csv.Error as error:
        raise InputError(f"{grid.place(len(grid.rows))}: a quotation mark is not closed properly ({error})") from None
    return grid


def _fit(text: str, delimiter: str) -> tuple[int, int]:
    """Score a delimiter by the number of known headers that it reveals, and then by the rows of equal width."""
    try:
        rows = list(islice(csv.reader(io.StringIO(text[:200_000]), delimiter=delimiter), _ROWS_TO_JUDGE_BY))
    except csv.Error:
        return 0, 0
    rows = [row for row in rows if len(row) > 1]
    known = known_headers() | SETTINGS.keys()
    headers = max((sum(folded(cell.partition("(")[0]) in known for cell in row) for row in rows), default=0)
    return headers if headers > 1 else 0, max(Counter(map(len, rows)).values(), default=0)
