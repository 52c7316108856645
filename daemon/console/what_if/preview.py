"""Previews events: they are applied to a copy of the floor, planned, and compared with the plan in force."""

import secrets
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

from msgspec import Struct, field
from msgspec.structs import replace

from retakt.shop.errors import EventError
from retakt.shop.floor import apply
from retakt.shop.floor.editing.edits import ShopEdit
from retakt.shop.formats.documents.event_document import parse_event
from retakt.shop.formats.documents.schedule_document import schedule_document
from retakt.shop.insight.outlook import order_ends
from retakt.shop.insight.pins import missed_pins
from retakt.shop.learning.promises import Promise
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State

from ..editing.consequences import item_changes
from ..views.board import board

MOST_EVENTS = 100


class Consequence(Struct, frozen=True, kw_only=True, rename="camel"):
    """Holds an order's end without the events and with them. An end is None if the order has no plan."""

    order: str
    new: bool
    due: int | None
    before: int | None
    after: int | None
    delay: int | None
    was_late: bool
    late: bool


class WhatIf(Struct, frozen=True, kw_only=True):
    """Holds the floor and the plan as they would be after some events."""

    id: str = field(default_factory=lambda: secrets.token_hex(8))
    events: list[dict[str, Any]]
    edits: tuple[ShopEdit, ...] = ()  # of the shop; only advice has any, and then no events
    before: State
    current: Schedule
    after: State
    schedule: Schedule
    complete: bool  # the search had its whole budget

    def with_ids(self) -> list[dict[str, Any]]:
        """List the events, each with an id, so that applying them twice counts once."""
        return [{"id": f"what-if-{self.id}-{number}", **event} for number, event in enumerate(self.events, 1)]

    def with_deadlines(self, deadlines: Mapping[str, str | float]) -> "WhatIf":
        """Give some of its new orders a `deadline`, which is also what is `promised`.

        Raises EventError for any other order, or a bad instant.
        """
        if not deadlines:
            return self
        events = deepcopy(self.events)
        arriving = {str(event["order"]["id"]): event["order"] for event in events if event["type"] == "order_arrived"}
        for name, deadline in deadlines.items():
            if name not in arriving:
                raise EventError(f"deadlines: {name[:80]!r} is not a new order of this preview")
            arriving[name] |= {"deadline": deadline, "promised": deadline}
        return replace(self, events=events, after=applied(self.before, events))


def applied(state: State, documents: Sequence[Any]) -> State:
    """Give the floor after all the events. Raises EventError if one is refused."""
    if len(documents) > MOST_EVENTS:
        raise EventError(f"the what-if has {len(documents):,} events; the limit is {MOST_EVENTS}")
    for number, document in enumerate(documents, 1):
        try:
            state = apply(state, parse_event(document, state.shop))
        except EventError as error:
            raise EventError(f"event {number}: {error}" if len(documents) > 1 else str(error)) from None
    return state


def preview_document(preview: WhatIf) -> dict[str, Any]:
    """Write the answer of `POST /api/what-if`."""
    timebase = preview.schedule.timebase

    def instant(seconds: int | None) -> float | str | None:
        return None if seconds is None else timebase.show_instant(seconds)

    outlooks = {outlook["order"]: outlook for outlook in preview.schedule.orders}
    orders = [
        {
            "order": one.order,
            "new": one.new,
            "due": instant(one.due),
            "before": instant(one.before),
            "after": instant(one.after),
            "delay": None if one.delay is None else timebase.show_duration(one.delay),
            "was_late": one.was_late,
            "late": one.late,
            **{key: value for key, value in outlooks.get(one.order, {}).items() if key in Promise._fields},
        }
        for one in consequences(preview)
    ]
    return {
        "preview": preview.id,
        "based_on": preview.current.version,
        "complete": preview.complete,
        "orders": orders,
        "missed_pins": _newly_missed(preview),
        "schedule": schedule_document(preview.schedule),
    }


def preview_board(preview: WhatIf) -> dict[str, Any]:
    """Write a preview as the page shows it."""
    return {
        "preview": preview.id,
        "events": preview.events,
        "edits": [line for lines in item_changes(preview.before, preview.after).values() for line in lines]
        if preview.edits
        else [],
        "basedOn": preview.current.version,
        "complete": preview.complete,
        "orders": consequences(preview),
        "missedPins": _newly_missed(preview),
        "board": board(preview.after, preview.schedule, previous=preview.current),
    }


def _newly_missed(preview: WhatIf) -> list[dict[str, str]]:
    pinned = {
        (str(event["order"]), str(event["step"])) for event in preview.events if event["type"] == "operation_pinned"
    }
    known = {pin[:2] for pin in missed_pins(preview.before, preview.current)} - pinned
    return [pin._asdict() for pin in missed_pins(preview.after, preview.schedule) if pin[:2] not in known]


def consequences(preview: WhatIf) -> list[Consequence]:
    """List the orders that are new, finish at another time or turn late: the new first, then the worst hit."""
    was, found = order_ends(preview.current), []
    for name, finish in order_ends(preview.schedule).items():
        entry, old = preview.after.orders[name], preview.before.orders.get(name)
        earlier = was.get(name) if old else None
        one = Consequence(
            order=name,
            new=old is None,
            due=entry.order.due,
            before=earlier,
            after=finish,
            delay=None if finish is None or earlier is None else finish - earlier,
            was_late=_is_late(earlier, old.order.due if old else None),
            late=_is_late(finish, entry.order.due),
        )
        if not entry.cancelled and (one.new or finish != earlier or one.late != one.was_late):
            found.append(one)
    return sorted(found, key=lambda one: (not one.new, one.after is not None, -(one.delay or 0)))


def _is_late(finish: int | None, due: int | None) -> bool:
    return finish is not None and due is not None and finish > due
