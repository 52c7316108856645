"""Reads the sheets of an Excel 97 workbook into grids."""

import io
from typing import Any

import xlrd

from ...syntax.problems import shown
from .grids import CleanedCells, Grid, refuse_beyond_limit
from .number_formats import DAYS_UNTIL_1904, shown_moment, shown_number


def read_xls(data: bytes, file: str) -> list[Grid]:
    """Read every worksheet."""
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    return [_grid(book, sheet, file) for sheet in book.sheets()]


def _grid(book: xlrd.Book, sheet: xlrd.sheet.Sheet, file: str) -> Grid:
    refuse_beyond_limit(sheet.nrows, sheet.ncols, f"{file}: sheet {shown(sheet.name)}")
    grid = Grid(file, sheet.name, [], hidden=bool(sheet.visibility), first_day=DAYS_UNTIL_1904 * book.datemode)
    grid.hidden_columns = {column for column, about in sheet.colinfo_map.items() if about.hidden}
    grid.marked = {"hidden": {row for row, about in sheet.rowinfo_map.items() if about.hidden}, "struck through": set()}
    formats = [book.format_map[style.format_key].format_str or "" for style in book.xf_list]
    struck = {index for index, style in enumerate(book.xf_list) if book.font_list[style.font_index].struck_out}
    tidy = CleanedCells()
    for row, cells in enumerate(sheet.get_rows()):
        grid.rows.append([_value(cell, formats[cell.xf_index], book.datemode, tidy) for cell in cells])
        if any(cell.xf_index in struck and cell.value != "" for cell in cells):
            grid.marked["struck through"].add(row)
    for top, below, left, _ in sheet.merged_cells:
        grid.fill_merged(top, below - 1, left)
    return grid


def _value(cell: xlrd.sheet.Cell, number_format: str, datemode: int, tidy: CleanedCells) -> Any:
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        return shown_number(cell.value, number_format)
    if cell.ctype == xlrd.XL_CELL_DATE:
        return shown_moment(xlrd.xldate_as_datetime(cell.value, datemode), xlrd.xldate_as_datetime(0, datemode))
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    return str(bool(cell.value)) if cell.ctype == xlrd.XL_CELL_BOOLEAN else tidy[cell.value]
