"""Finds the mapping for an exported order list, and the optional columns that the list lacks."""

from pathlib import Path
from typing import Any

from retakt.shop.formats.load import is_export
from retakt.shop.model.events import OPTIONAL_IN_A_BOOK

from ..settings.values import Settings


def mapping_of(settings: Settings) -> Path | None:
    """Return the path of the mapping with which the daemon's order export, or else its shop, is read."""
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
    """Return the order book with `unstated`, the optional fields that no order gives. Open orders keep those values."""
    unstated = [key for key in OPTIONAL_IN_A_BOOK if all(order.get(key) is None for order in book["orders"])]
    return book | {"unstated": unstated}
