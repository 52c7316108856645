"""Describes what an order book changes in the open orders."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from retakt.shop.floor import Effect, advance, effect_of
from retakt.shop.floor.editing import wording
from retakt.shop.floor.editing.items import written
from retakt.shop.formats.documents.event_document import parse_event
from retakt.shop.model.events import OrderBook
from retakt.shop.model.factory import Order, Product
from retakt.shop.model.state import State
from retakt.shop.model.timebase import Timebase

from ..monitoring import logs

_INSTANTS = ("release", "due", "deadline")
_PLAIN = ("quantity", "product", "tardiness_weight", "earliness_weight", "after")
_WORDS = {
    "release": "not before",
    "tardiness_weight": "weight of being late",
    "earliness_weight": "weight of being early",
    "after": "waits for",
}
_LISTS = ("arrived", "changed", "missing", "cancelled", "refused")
_MOST_NAMED = 25
_MOST_CHANGES = 12  # of one order
_FEW_CLOSED = 10  # fewer than this may really all be finished between two exports


def cancels_too_many(open_orders: int, cancelled: int, missing: int) -> bool:
    """Return whether an order book cancels so many orders that it is probably incomplete or filtered."""
    return 2 * cancelled > open_orders and (missing > 0 or cancelled >= _FEW_CLOSED)


class Differences(Struct, kw_only=True):
    """Lists the orders that an order book adds, changes, lacks, cancels or has refused.

    It goes out on `{prefix}/book`.
    """

    id: str | None = None  # of the event
    open: int = 0  # the number of open orders before the event
    arrived: list[str] = []
    changed: dict[str, list[str]] = {}
    missing: list[str] = []  # open, and not in the book
    cancelled: list[str] = []  # for being missing, or listed as finished or cancelled
    refused: dict[str, str] = {}  # each with the reason
    omitted: dict[str, int] = {}  # how many each list has lost, to keep the message small

    @property
    def cancels_most(self) -> bool:
        """Return whether so many orders would be cancelled that a person should confirm it first."""
        return cancels_too_many(self.open, len(self.cancelled), len(set(self.missing).intersection(self.cancelled)))

    def summary(self) -> str:
        """Return the number of orders in each list, as one line."""
        counts = {name: len(getattr(self, name)) + self.omitted.get(name, 0) for name in _LISTS}
        return ", ".join(f"{count:,} {name}" for name, count in counts.items() if count or name in _LISTS[:3])

    def cut(self) -> "Differences":
        """Return a copy with only the first few orders in each list, and the number of the others in `omitted`."""
        whole = {name: getattr(self, name) for name in _LISTS}
        parts = {
            name: type(each)(islice(each.items() if isinstance(each, dict) else each, _MOST_NAMED))
            for name, each in whole.items()
        }
        omitted = {name: len(each) - _MOST_NAMED for name, each in whole.items() if len(each) > _MOST_NAMED}
        parts["changed"] = {name: _first(changes) for name, changes in islice(self.changed.items(), _MOST_NAMED)}
        return replace(self, **parts, omitted=omitted)

    def lines(self) -> Iterator[str]:
        """Yield a line of text for each order that is listed."""
        kinds = (
            [f"{name} is new" for name in self.arrived],
            [f"{name}: {', '.join(changes)}" for name, changes in self.changed.items()],
            [f"{name} is missing" for name in self.missing],
            [f"{name} is cancelled" for name in self.cancelled],
            [f"{name} is refused: {reason}" for name, reason in self.refused.items()],
        )
        for name, lines in zip(_LISTS, kinds, strict=True):
            yield from lines
            if name in self.omitted:
                yield f"and {self.omitted[name]:,} more {name}"


def _first(changes: list[str]) -> list[str]:
    more = len(changes) - _MOST_CHANGES
    return [change[:200] for change in changes[:_MOST_CHANGES]] + [f"and {more:,} more"] * (more > 0)


def foreseen(state: State, document: dict[str, Any]) -> Differences:
    """Return what an `order_book` event would change, without applying it.

    Raises `EventError` if it would be rejected.
    """
    event = parse_event(document, state.shop)
    assert isinstance(event, OrderBook)
    return differences(event, state, effect_of(state, event))


def answer_to(event: OrderBook, before: State, effect: Effect) -> bytes:
    """Log what an order book has changed, and return that as the payload for `{prefix}/book`."""
    found = differences(event, before, effect).cut()
    logs.info("an order book is taken", id=event.id, orders=found.summary())
    for line in found.lines():
        logs.info("order book", difference=line)
    return msgspec.json.encode(found)


def differences(event: OrderBook, before: State, effect: Effect) -> Differences:
    """Compare the open orders before and after an order book. Orders that simply finished meanwhile are not listed."""
    after = effect.state
    before = advance(before, after.now) if after.now > before.now else before
    was, now = (
        {name: each.order for name, each in state.orders.items() if not each.cancelled} for state in (before, after)
    )
    listed = {order.id for order in event.orders} | {*event.closed, *event.keep}
    changes = {name: _changes(order, now[name], after.shop.timebase) for name, order in was.items() if name in now}
    return Differences(
        id=event.id,
        open=len(was),
        arrived=[name for name in now if name not in was],
        changed={name: words for name, words in changes.items() if words},
        missing=[name for name in was if name not in listed and not _is_split_off(before, name)],
        cancelled=[name for name in was if name not in now and _is_cancelled(after, name, listed, event)],
        refused={name or f"entry {number}": reason for number, (name, reason) in enumerate(effect.refusals, 1)},
    )


def _is_split_off(state: State, name: str) -> bool:
    """Return whether the order is a part that a planner has split off, and that the ERP does not know of."""
    entry = state.orders[name]
    return entry.split_from is not None and entry.booked is None


def _is_cancelled(after: State, name: str, listed: set[str | None], event: OrderBook) -> bool:
    entry = after.orders.get(name) or after.closed.get(name)
    return entry.cancelled if entry else name not in listed or name in event.closed


def _changes(old: Order, new: Order, timebase: Timebase) -> list[str]:
    if old == new:
        return []

    def shown(key: str, order: Order) -> str:
        value = getattr(order, key)
        if value in (None, ()):
            return "none"
        if key == "after":
            return " and ".join(value)
        return _instant(value, key, timebase) if key in _INSTANTS else value if key == "product" else f"{value:.10g}"

    keys = [key for key in (*_PLAIN, *_INSTANTS) if getattr(old, key) != getattr(new, key)]
    if new.product is None and "product" in keys:  # it makes the same, by a routing of its own
        keys.remove("product")
    words = [f"{_WORDS.get(key, key)} {shown(key, old)} -> {shown(key, new)}" for key in keys]
    if old.routes != new.routes and "product" not in keys:
        words += route_changes(old, new, timebase)
    return words + ["other notes"] * (old.meta != new.meta)


def route_changes(old: Order, new: Order, timebase: Timebase) -> list[str]:
    """Describe each step, machine and time in which two versions of an order differ."""
    family = old.routes[0].steps[0].family
    was, now = (
        written("products", Product(id=family, family=family, routes=one.routes), timebase) for one in (old, new)
    )
    return list(wording.differences("", was, now, timebase))


def _instant(instant: int, key: str, timebase: Timebase) -> str:
    """Format an instant for the list of changes. The start or end of a day is shown as the date alone."""
    text = str(timebase.show_instant(instant))
    if timebase.timezone and text[11:19] == "00:00:00":
        return str(timebase.show_instant(instant - (key != "release")))[:10]
    return text[:16].replace("T", " ") if timebase.timezone else text
