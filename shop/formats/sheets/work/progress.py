"""Works out how much of an order or a step is left, from its status and the quantity done."""

from typing import NamedTuple

from ..tables.reader import Reader, Row
from ..values.cells import STATUS_MEANINGS

KEYS = frozenset(("status", "finished", "order_status", "done", "remaining", "percent_done"))
ENDED = {"done": "finished", "cancelled": "cancelled", "held": "on hold"}  # the statuses of what is not planned
_RANKS = {status: rank for rank, status in enumerate(STATUS_MEANINGS)}


class Progress(NamedTuple):
    """Holds the status of an order or a step, and the number of pieces that are left."""

    status: str
    left: float


def status_of(rows: list[Row], *keys: str) -> str:
    """Return the most advanced of all the statuses that the rows have under these keys."""
    furthest = "open"
    for row in rows:
        for key in keys:
            for _, status in row.values.get(key, ()):
                furthest = status if _RANKS[status] > _RANKS[furthest] else furthest
    return furthest


def progress_of(rows: list[Row], quantity: float | None, reader: Reader) -> Progress:
    """Return the status and the pieces left, from the rows of one step or from the row that lists an order."""
    status, left = status_of(rows, "status", "finished"), quantity or 1
    for row in rows:
        values = row.values
        if values.get("done", 0) < 0:
            reader.fail(row.spot("done"), "cannot be negative")
        elif "remaining" in values:
            left = min(left, values["remaining"])
        elif values.get("done") and quantity is None:
            reader.fail(row.spot("done"), "a quantity done needs the quantity ordered, and there is none")
        elif values.get("done"):
            left = min(left, round((quantity or 1) - values["done"], 9))
        elif "percent_done" in values:
            left = min(left, round((quantity or 1) * (1 - values["percent_done"]), 9))
    if left <= 0:
        return Progress("done", 0)
    return Progress("running" if status == "open" and left < (quantity or 1) else status, left)
