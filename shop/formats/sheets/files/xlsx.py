"""Reads the sheets of an xlsx workbook into grids."""

import io
import re
import warnings
import zipfile
from datetime import datetime
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries
from openpyxl.utils.escape import unescape
from openpyxl.worksheet.worksheet import Worksheet

from ...syntax.problems import shown
from .grids import CleanedCells, Grid, refuse_beyond_limit
from .number_formats import DAYS_UNTIL_1904, shown_moment, shown_number
from .plain_xlsx import plain_copy

_NOT_CALCULATED = "#NOT CALCULATED!"
_DAY_ZERO = datetime(1899, 12, 31)
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+[0-9]+:[A-Z]+[0-9]+)""")


def read_xlsx(data: bytes, archive: zipfile.ZipFile, file: str) -> list[Grid]:
    """Read every worksheet. A formula gives the result that was saved with it, or else an error value."""
    _refuse_vast_merges(archive, file)
    with warnings.catch_warnings(action="ignore"):  # of charts, extensions and other parts that hold no cells
        try:
            book = _load(data)
        except (TypeError, ValueError, IndexError):
            book = _load(data := plain_copy(archive))
        return [_XlsxSheet(sheet, data, file).grid for sheet in book.worksheets]


def _load(data: bytes) -> openpyxl.Workbook:
    book = openpyxl.load_workbook(io.BytesIO(data), keep_links=False)
    if not book.sheetnames:
        raise ValueError("no sheets")
    return book


def _refuse_vast_merges(archive: zipfile.ZipFile, file: str) -> None:
    """Refuse a merged range above the limit of cells, before openpyxl makes an object for each of them."""
    for member in (name for name in archive.namelist() if "/worksheets/" in name):
        for merged in _MERGED.findall(archive.read(member)):
            left, top, right, bottom = (bound or 1 for bound in range_boundaries(merged.decode()))
            refuse_beyond_limit(bottom - top + 1, right - left + 1, f"{file}: a merged cell")


class _XlsxSheet:
    def __init__(self, sheet: Worksheet, data: bytes, file: str) -> None:
        epoch = sheet.parent.epoch if sheet.parent else _DAY_ZERO
        self._day_zero, self._tidy = max(epoch, _DAY_ZERO), CleanedCells()
        self.grid = grid = Grid(file, sheet.title, [], hidden=sheet.sheet_state != "visible")
        grid.first_day = DAYS_UNTIL_1904 * (epoch.year == 1904)
        merged = [area.bounds for area in sheet.merged_cells.ranges]
        # A title that is merged across the whole sheet must not count as its width.
        for area in [area for area in sheet.merged_cells.ranges if area.size["columns"] * area.size["rows"] > 200]:
            sheet.unmerge_cells(area.coord)
        refuse_beyond_limit(sheet.max_row, width := sheet.max_column, f"{file}: sheet {shown(sheet.title)}")
        if formulas := self._read_cells(sheet):
            self._read_results(formulas, data)
        for left, top, _, bottom in merged:
            grid.fill_merged(top - 1, bottom - 1, left - 1)
        grid.marked["hidden"] = {number - 1 for number, row in sheet.row_dimensions.items() if row.hidden}
        for columns in (columns for columns in sheet.column_dimensions.values() if columns.hidden):
            grid.hidden_columns.update(range((columns.min or 1) - 1, min(columns.max or 0, width)))

    def _read_cells(self, sheet: Worksheet) -> dict[int, list[int]]:
        """Fill the grid from the sheet. Return, for each row, the columns that hold a formula."""
        formulas: dict[int, list[int]] = {}
        struck = self.grid.marked["struck through"] = set()
        styles: dict[int, tuple[str, bool]] = {}
        for row, cells in enumerate(sheet.iter_rows()):
            values: list[Any] = [None] * len(cells)
            self.grid.rows.append(values)
            for column, cell in enumerate(cells):
                if cell.value is None:
                    continue
                if (style := cell.style_id if cell.has_style else 0) not in styles:
                    styles[style] = cell.number_format, bool(cell.font.strike)
                number_format, is_struck = styles[style]
                if is_struck:
                    struck.add(row)
                if cell.data_type == "f":
                    formulas.setdefault(row, []).append(column)
                values[column] = _NOT_CALCULATED if cell.data_type == "f" else self._value(cell.value, number_format)
        return formulas

    def _read_results(self, formulas: dict[int, list[int]], data: bytes) -> None:
        """Fill in the saved results of formulas, by a second parse. openpyxl gives either formulas or results."""
        sheet = openpyxl.load_workbook(io.BytesIO(data), True, data_only=True, keep_links=False)[self.grid.title]
        for row, cells in enumerate(sheet.iter_rows(1, max(formulas) + 1, 1, len(self.grid.rows[0]))):
            for column in formulas.get(row, ()):
                if (cell := cells[column]).value is not None or cell.data_type != "n":
                    self.grid.rows[row][column] = self._value(cell.value, cell.number_format)

    def _value(self, value: Any, number_format: str) -> Any:
        if isinstance(value, str):
            return self._tidy[unescape(value).replace("\r\n", "\n") if "_x" in value else value]
        if isinstance(value, bool):
            return str(value)
        if isinstance(value, int | float):
            return shown_number(value, number_format)
        return shown_moment(value, self._day_zero) if isinstance(value, datetime) else value
