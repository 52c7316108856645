"""Decides whether a column of tools names the shop's resources."""

from contextlib import suppress
from typing import Any

from ...syntax.problems import Invalid
from ..tables.sorting import Sheets
from ..values.cells import is_blank, read_name, read_needs
from ..words.vocabulary import folded


def settle_columns(sheets: Sheets, shop: dict[str, Any]) -> None:
    """Leave such a column unread if no cell of it names a resource: routings often list cutters that limit nothing."""
    listed = (table.distinct(table.headers["resource"]) for table in sheets.tables["resources"])
    known = {folded(read_name(cell)) for cells in listed for cell in cells}
    if isinstance(shop.get("resources"), list):
        known |= {folded(str(each.get("id"))) for each in shop["resources"] if isinstance(each, dict)}
    for table in sheets.all_tables + sheets.incomplete:
        if (header := table.headers.get("tool")) and not header.stated:
            names = {name for cell in table.distinct(header) for name in _names_in(cell)}
            if known.isdisjoint(names):
                header.key = header.sense = None


def _names_in(cell: Any) -> list[str]:
    with suppress(Invalid):
        return [] if is_blank(cell) else list(map(folded, read_needs(cell)))
    return []
