"""What an order book from a sheet needs from the running shop: its mapping, and values that it has no column for."""

from pathlib import Path
from typing import Any

from msgspec.structs import replace

from retakt.shop.formats.documents.order_forms import ORDER
from retakt.shop.formats.load import is_export
from retakt.shop.model.state import State

from ..settings.values import Settings

_OPTIONAL = ("release", "due", "deadline", "tardiness_weight", "earliness_weight", "meta")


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


def with_unstated_kept(book: dict[str, Any], state: State) -> dict[str, Any]:
    """Let the open orders keep each date and weight that no order of this book gives: its sheet has no such column."""
    unstated = [key for key in _OPTIONAL if not any(order.get(key) is not None for order in book["orders"])]

    def kept(order: dict[str, Any]) -> dict[str, Any]:
        if (entry := state.orders.get(order["id"])) is None:
            return order
        # A book changes only what differs from the last one, so that one's values leave the order as it is.
        known = ORDER.write(
            replace(entry.booked.order if entry.booked else entry.order, routes=()), state.shop.timebase
        )
        return order | {key: known[key] for key in unstated if key in known}

    return book | {"orders": list(map(kept, book["orders"]))}
