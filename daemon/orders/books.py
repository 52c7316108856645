"""What an order book from a sheet needs beside its rows: the shop's mapping, and which columns it lacks."""

from pathlib import Path
from typing import Any

from retakt.shop.formats.load import is_export
from retakt.shop.model.events import OPTIONAL_IN_A_BOOK

from ..settings.values import Settings


def mapping_of(settings: Settings) -> Path | None:
    """Find the mapping that the daemon's own export, or else its shop, is read with."""
    from retakt.shop.formats.sheets.tables.mapping import SUFFIX, mappings_near

    if settings.mapping:
        return Path(settings.mapping)
    for path in (Path(settings.orders or settings.shop_path), settings.shop_path):
        if path.name.endswith(SUFFIX):
            return path
        if is_export(path) and len(near := mappings_near(path)) == 1:
            return near[0]
    return None


def with_unstated_named(book: dict[str, Any]) -> dict[str, Any]:
    """Name the optional fields that this book's sheet has no column for, so that open orders keep theirs."""
    unstated = [key for key in OPTIONAL_IN_A_BOOK if all(order.get(key) is None for order in book["orders"])]
    return book | {"unstated": unstated}
