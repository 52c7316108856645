"""Decides whether a column called blocks is about a machine that stays occupied."""

from typing import Any

from ..tables.sorting import Sheets
from ..words.vocabulary import BLOCKS, FLAGS, folded


def settle_columns(sheets: Sheets, shop: dict[str, Any]) -> None:
    """Leave such a column unread if no cell of it says start, end or yes: it may count blocks, or name later steps."""
    for table in sheets.all_tables + sheets.incomplete:
        if (header := table.headers.get("blocks")) and not header.stated and (cells := table.distinct(header)):
            words = {folded(str(cell)) for cell in cells} - {""}
            if words.isdisjoint(BLOCKS) and not words <= FLAGS.keys():
                header.key = header.sense = None
