"""Decides whether a column of tools names the shop's resources."""

from typing import Any

from ..tables.sorting import Sheets
from ..words.vocabulary import folded
from .needs import listed_resources, needed_names


def settle_columns(sheets: Sheets, shop: dict[str, Any]) -> None:
    """Leave such a column unread if no cell of it names a resource: routings often list cutters that limit nothing."""
    known = set(map(folded, listed_resources(sheets)))
    if isinstance(shop.get("resources"), list):
        known |= {folded(str(each.get("id"))) for each in shop["resources"] if isinstance(each, dict)}
    for table in sheets.all_tables + sheets.incomplete:
        header = table.headers.get("tool")
        if header and not header.stated and known.isdisjoint(map(folded, needed_names(table, header))):
            header.key = header.sense = None
