"""Parses tables in HTML or in Excel 2003's XML, which many ERPs write under the suffix .xls."""

import re
from html.parser import HTMLParser

from .grids import CleanedCells, Grid, refuse_beyond_limit

_BEGINNING = re.compile(r"\s*<(?:\?xml|!doctype|html|table|workbook|meta|head|div|style)\b", re.IGNORECASE)


def is_markup(text: str) -> bool:
    """Return whether the text is HTML or XML."""
    return bool(_BEGINNING.match(text[:1000]))


def parse_markup(text: str, file: str, title: str) -> list[Grid]:
    """Return a grid for each XML worksheet. An HTML page gives one grid, since its titles are often tables too."""
    parser = _Tables(Grid(file, title, []))
    parser.feed(text)
    parser.close()
    parser.end_cell()
    return parser.grids


class _Tables(HTMLParser):
    def __init__(self, first: Grid) -> None:
        super().__init__()
        self.grids = [first]
        self._tidy = CleanedCells()
        self._text: list[str] | None = None  # of the cell that is open
        self._column = self._next_column = 0
        self._is_number = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, grid = tag.rpartition(":")[2], self.grids[-1]
        named = {name.rpartition(":")[2]: value or "" for name, value in attrs}
        numbers = {name: int(value) for name, value in named.items() if re.fullmatch("[0-9]{1,5}", value)}
        if tag in ("worksheet", "tr", "row", "td", "th", "cell"):
            self.end_cell()
        if tag == "worksheet":
            self.grids.append(Grid(grid.file, named.get("name", grid.title), []))
        elif tag in ("tr", "row"):
            grid.rows.append([])
            self._next_column = 0
        elif tag in ("td", "th", "cell") and grid.rows:
            self._text, self._is_number = [], False
            self._column = max(self._next_column, numbers.get("index", 0) - 1)
            self._next_column = self._column + max(1, numbers.get("colspan", numbers.get("mergeacross", 0) + 1))
            refuse_beyond_limit(len(grid.rows), self._next_column, grid.file)
        elif tag == "data":
            self._is_number = named.get("type") == "Number"
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag.rpartition(":")[2] in ("td", "th", "cell", "data", "tr", "table"):
            self.end_cell()

    def handle_data(self, data: str) -> None:
        if self._text is not None:
            self._text.append(data)

    def end_cell(self) -> None:
        if self._text is not None:
            text, grid, self._text = " ".join("".join(self._text).split()), self.grids[-1], None
            is_number = self._is_number and re.fullmatch(r"-?[0-9]+\.[0-9]+", text)
            cell = float(text) if is_number else self._tidy[re.sub(r"(?<=[0-9])T00:00:00(?:\.0+)?$", "", text)]
            grid.put(len(grid.rows) - 1, self._column, cell)
