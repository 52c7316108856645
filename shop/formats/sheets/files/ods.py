"""Reads the sheets of an OpenDocument workbook into grids. Its cells hold their displayed text beside their value."""

import re
import zipfile
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any
from xml.etree.ElementTree import Element, iterparse

import msgspec

from .grids import CleanedCells, Grid, NumberWithUnit, refuse_beyond_limit
from .number_formats import DAYS_UNTIL_1904, shown_moment

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("table", "office", "text")
)
_CELL, _LINE, _TYPE, _VALUE = f"{_TABLE}table-cell", f"{_TEXT}p", f"{_OFFICE}value-type", f"{_OFFICE}value"
_REPEATED, _SPANNED = f"{_TABLE}number-columns-repeated", f"{_TABLE}number-rows-spanned"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_AROUND_NUMBER = re.compile(r"(.*?)[-\u2212]?[0-9][0-9.,'\s]*(?:E[-+]?[0-9]+)?(.*)")
_DAY_ZERO = datetime(1899, 12, 30)
_MOST_REPEATS = 20_000  # more hidden columns than this are the empty rest of the sheet


def read_ods(archive: zipfile.ZipFile, file: str) -> list[Grid]:
    """Read every sheet, one row at a time."""
    grids: list[Grid] = []
    sheet, first_day, hidden_styles = _OdsSheet(file), 0, set[str]()
    with archive.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag in (_CELL, _LINE):
                continue
            if element.tag == f"{_TABLE}table-row":
                sheet.add_row(element)
                element.clear()
            elif element.tag == f"{_TABLE}table-column":
                sheet.add_columns(element)
            elif element.tag == f"{_TABLE}table":
                grids.append(sheet.finished(element.get(f"{_TABLE}name", "")))
                grids[-1].first_day, grids[-1].hidden = first_day, element.get(f"{_TABLE}style-name") in hidden_styles
                sheet = _OdsSheet(file)
            elif element.tag == f"{_TABLE}null-date":
                first_day = DAYS_UNTIL_1904 * element.get(f"{_TABLE}date-value", "").startswith("1904")
            elif element.tag.endswith("}style") and element.find(f"*[@{_TABLE}display='false']") is not None:
                hidden_styles.update(value for key, value in element.items() if key.endswith("}name"))
    return grids


class _OdsSheet:
    def __init__(self, file: str) -> None:
        self._grid, self._tidy = Grid(file, "", [], marked={"hidden": set()}), CleanedCells()
        self._rows = self._columns = self._width = 0
        self._merged: list[tuple[int, int, int]] = []

    def add_columns(self, element: Element) -> None:
        first, self._columns = self._columns, self._columns + int(element.get(_REPEATED, 1))
        self._grid.hidden_columns.update(range(first, self._columns)[:_MOST_REPEATS] if _is_hidden(element) else ())

    def add_row(self, element: Element) -> None:
        first, self._rows = self._rows, self._rows + int(element.get(f"{_TABLE}number-rows-repeated", 1))
        values: list[Any] = []
        end = 0
        for cell in element:
            column, end = end, end + int(cell.get(_REPEATED, 1))
            if (value := self._value(cell)) is None:
                continue
            self._width = max(self._width, end)
            refuse_beyond_limit(self._rows, self._width, self._grid.file)
            values += [None] * (column - len(values)) + [value] * (end - column)
            if (span := int(cell.get(_SPANNED, 1))) > 1:
                self._merged.append((first, first + span - 1, column))
        if values:
            rows = self._grid.rows
            rows += [[] for _ in range(first - len(rows))] + [list(values) for _ in range(first, self._rows)]
            self._grid.marked["hidden"].update(range(first, self._rows) if _is_hidden(element) else ())

    def finished(self, title: str) -> Grid:
        self._grid.title = title
        for top, bottom, column in self._merged:
            self._grid.fill_merged(top, bottom, column)
        return self._grid

    def _value(self, cell: Element) -> Any:
        kind = cell.get(_TYPE)
        text = "\n".join([_text(line) if len(line) else line.text or "" for line in cell if line.tag == _LINE])
        if cell.get(_CALC_TYPE) == "error":
            return text if text.startswith("#") else "#VALUE!"  # LibreOffice also writes Err:502
        if kind in ("float", "percentage", "currency"):
            return _number(float(cell.attrib[_VALUE]), text.strip()[:100])
        if kind == "date":
            moment = cell.attrib[f"{_OFFICE}date-value"]
            return (
                shown_moment(datetime.fromisoformat(moment), _DAY_ZERO) if "T" in moment else date.fromisoformat(moment)
            )
        if kind == "time":
            length = msgspec.convert(cell.attrib[f"{_OFFICE}time-value"], timedelta)
            return length if length.days else (_DAY_ZERO + length).time()
        if kind == "boolean":
            return str(cell.get(f"{_OFFICE}boolean-value", "").lower() == "true")
        if kind is None and not text and f"{_TABLE}formula" in cell.attrib and not len(cell):
            return "#NOT CALCULATED!"
        return self._tidy[cell.get(f"{_OFFICE}string-value") or text]


@lru_cache(maxsize=4096)
def _number(number: float, text: str) -> Any:
    if (match := _AROUND_NUMBER.fullmatch(text)) and (label := f"{match[1]}{match[2]}".strip()):
        return NumberWithUnit(number, label)
    return text if re.fullmatch("0[0-9]+", text) else number


def _text(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), 100)
    own = {f"{_TEXT}line-break": "\n", f"{_TEXT}tab": "\t"}.get(element.tag) or element.text or ""
    return own + "".join(_text(part) + (part.tail or "") for part in element)


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"
