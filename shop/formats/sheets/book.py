"""Turns an export of the open orders into an `order_book` event."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...errors import InputError
from ..syntax.problems import report
from .opening import Guidance
from .reading import SheetReading, read_orders

_MOST_FAULTS = 1000


@dataclass(frozen=True)
class Book:
    """Holds an export's open orders, and the ids of those that are closed, on hold or unreadable."""

    orders: list[dict[str, Any]]  # as in the shop file
    closed: list[str] = field(default_factory=list)  # finished or cancelled
    held: list[str] = field(default_factory=list)
    unread: dict[str, str] = field(default_factory=dict)  # each with its first fault
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, reading: SheetReading) -> "Book":
        """Build the book from a reading.

        An error or question in one order's rows skips that order; any other is raised.
        """
        reader, work = reading.reader, reading.work
        if reader.questions.keys() - reader.rows_in_question.keys() or not reading.document:
            reading.draft()
        in_question = [fault for id in reader.questions for fault in reader.rows_in_question[id]]
        owners = reading.owners.orders.items() if reading.owners and (reader.faults or in_question) else ()
        order_of = {(row.table.grid, row.number): name for name, each in owners for row in each.listed + each.steps}
        faults = [
            (order_of.get((each.spot.grid, each.spot.row or 0)), str(each)) for each in reader.faults + in_question
        ]
        affected = {name for name, _ in faults}
        if in_question and (None in affected or affected.issuperset(order["id"] for order in work.orders)):
            reading.draft()
        if len(faults) > reader.most_faults or any(name is None for name, _ in faults):
            raise InputError(report([text for _, text in faults]))
        unread = {str(name): text for name, text in reversed(faults) if name not in work.left_out}
        held = [name for name, status in work.left_out.items() if status == "held"]
        closed = [name for name, status in work.left_out.items() if status != "held"]
        orders = [order for order in work.orders if order["id"] not in unread]
        return cls(orders, closed, held, unread, [*map(str, reader.questions.values()), *reader.warnings()])

    def event(self, missing: str = "keep") -> dict[str, Any]:
        """Return the `order_book` event.

        Orders that are on hold or unreadable stay as they are, and do not count as missing.
        """
        lists = {"closed": self.closed, "keep": [*self.held, *self.unread]}
        return {"type": "order_book", "orders": self.orders, "missing": missing} | {k: v for k, v in lists.items() if v}


def read_sheet_book(paths: Sequence[Path], shop: dict[str, Any], guidance: Guidance) -> Book:
    """Read an order book from sheets.

    `shop` is the document of the shop that the orders are for, and `guidance` has the user's mapping and answers.
    """
    return Book.of(read_orders(paths, shop, guidance, _MOST_FAULTS))
