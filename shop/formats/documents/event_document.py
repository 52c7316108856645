"""Reads and writes events, as they stand in MQTT payloads and in JSON Lines files."""

from collections.abc import Callable
from datetime import datetime
from itertools import combinations
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from ...errors import EventError, InputError
from ...model import events
from ...model.events import Event, UnreadOrder
from ...model.factory import Order, Shop
from ...model.limits import (
    MAX_BUDGET,
    MAX_CAPACITY,
    MAX_OPEN_OPERATIONS,
    MAX_QUANTITY,
    MAX_REPORTED_PROBLEMS,
    MAX_SEQUENCE,
    MAX_SPEED,
    MIN_SPEED,
)
from ...model.timebase import FOREVER, Timebase, local_time
from ..syntax.json_text import json_values
from ..syntax.problems import Invalid, KeyPath, describe_path, report, shown, unknown
from ..syntax.text import read_text
from .forms import Field, ListOf, Reading, Record
from .instants import DUE, INSTANT, Instant
from .order_forms import AMOUNT, CAPACITY, MACHINE_OR_CENTRE, ORDER, QUANTITY, WEIGHT
from .payloads import split_payload as split_payload
from .plant_forms import RECEIPTS
from .values import DURATION, NAME, UNKEPT_META, Choice, Flag, Number, Reference, name_of

_MOST_PROBLEMS_PER_EVENT = 5

EVENT_FORMS: dict[str, Record] = {}


def _declare(
    event: type[Event], fields: dict[str, Field], check: Callable[[dict[str, Any]], None] | None = None
) -> None:
    def build(**found: Any) -> Event:
        if check:
            check(found)
        return event(**found)

    kind = str(event.__struct_config__.tag)
    EVENT_FORMS[kind] = Record(
        build,
        {
            "type": Field(Choice("event type", [kind]), "What happened.", required=True, kept=False),
            "id": Field(NAME, "An event with an id takes effect once, however often it is sent."),
            "time": Field(INSTANT, "When it happened. Default: now."),
            **fields,
            "source": Field(NAME, "The sender, for `seq`."),
            "seq": Field(Number(0, MAX_SEQUENCE, whole=True), "The sender's count of its events, so a gap shows."),
            "meta": UNKEPT_META,
        },
    )


class _OrderList(ListOf):
    """Reads the orders of an order book. An invalid order is listed with its error, and the others are still read."""

    def read(self, value: Any, path: KeyPath, reading: Reading) -> Any:
        if not isinstance(value, list | tuple) or len(value) > MAX_OPEN_OPERATIONS:
            return super().read(value, path, reading)
        others, seen = reading.problems, set()
        entries: list[Order | UnreadOrder] = []
        for index, document in enumerate(value):
            reading.problems = []
            order = reading.read(self.item, document, ())
            name = name_of(document.get("id")) if isinstance(document, dict) else None
            if name is not None and name in seen:
                reading.fail((), "it is listed more than once, and the first entry stands")
            seen.add(name)
            if reading.problems:
                place = f"orders[{index}]" if name is None else f"order {shown(name)}"
                order = UnreadOrder(name, f"{place}: {_causes(document, reading)}", document)
            entries.append(order)
        reading.problems = others
        return tuple(entries)

    def write(self, value: Any, timebase: Timebase) -> list[Any]:
        return [self.item.write(one, timebase) if isinstance(one, Order) else one.written for one in value]


def _causes(document: Any, reading: Reading, whole: str = "") -> str:
    problems = reading.problems[:_MOST_PROBLEMS_PER_EVENT]
    places = ((describe_path(document, path) or whole, cause) for path, cause in problems)
    return "; ".join(f"{place}: {cause}" if place else cause for place, cause in places)


def _not_both(one: str, other: str, *, required: bool = False) -> Callable[[dict[str, Any]], None]:
    def check(found: dict[str, Any]) -> None:
        if one in found and other in found:
            raise Invalid(f"give either {one} or {other}, not both")
        if required and one not in found and other not in found:
            raise Invalid(f"give either {one} or {other}")

    return check


def _forwards(found: dict[str, Any]) -> None:
    if "begin" in found and found["end"] <= found["begin"]:
        raise Invalid("must be after `from`", "to")


def _whose_downtime(found: dict[str, Any]) -> None:
    _not_both("machine", "resource", required=True)(found)
    _forwards(found)


def _whose_overtime(found: dict[str, Any]) -> None:
    if "person" not in found and not found.keys() & {"machine", "resource"}:
        raise Invalid("give either machine, resource or person")
    for pair in combinations(("machine", "resource", "person"), 2):
        _not_both(*pair)(found)
    _forwards(found)


def _stock_or_receipts(found: dict[str, Any]) -> None:
    if not found.keys() & {"stock", "receipts"}:
        raise Invalid("nothing is changed: give stock, receipts or both")


def _some_change(found: dict[str, Any]) -> None:
    if not found.keys() & _CHANGES.keys():
        raise Invalid(f"nothing is changed: give one of {', '.join(_CHANGES)}")


def _indefinite_is_no_end(found: dict[str, Any]) -> None:
    if found.get("until") == FOREVER:
        del found["until"]


_MACHINE = {"machine": Field(Reference("machine"), "The machine's id.", required=True)}
_ORDER = {"order": Field(NAME, "The order's id.", required=True)}
_OPERATION = {**_ORDER, "step": Field(NAME, "The step's id.", required=True)}
_PERSON = {"person": Field(NAME, "Who reports it.")}
_REPORT = {**_OPERATION, **_PERSON}
_UNTIL = Field(Instant(indefinite=True), 'When it ends, or "indefinite".')
_PIN = {
    "machine": Field(Reference("machine"), "The machine it must run on."),
    "start": Field(INSTANT, "When its work must start."),
}
_CHANGES = {
    "due": Field(DUE, "The new due date; null removes it.", clears=True),
    "deadline": Field(DUE, "The new deadline; null removes it.", clears=True),
    "promised": Field(DUE, "The end that the customer is now told; null sets it to `due`.", clears=True),
    "release": Field(INSTANT, "The new earliest start; null removes it.", clears=True),
    "quantity": Field(QUANTITY, "The new quantity, for steps whose work has not begun."),
    "tardiness_weight": Field(WEIGHT, "The new cost per time unit late."),
    "earliness_weight": Field(WEIGHT, "The new cost per time unit early."),
}
_WINDOW = {
    "from": Field(INSTANT, "When it begins.", required=True, attribute="begin"),
    "to": Field(INSTANT, "When it ends.", required=True, attribute="end"),
}
_DOWNTIME = {
    "machine": Field(MACHINE_OR_CENTRE, "The machine's id, or a work centre. Give this or `resource`."),
    "resource": Field(Reference("resource"), "The resource's id."),
    **_WINDOW,
}
_OVERTIME = {
    **_DOWNTIME,
    "machine": Field(MACHINE_OR_CENTRE, "The machine's id, or a work centre. Give this, `resource` or `person`."),
    "person": Field(Reference("person"), "The person's id."),
}
_ABSENCE = {
    "person": Field(Reference("person"), "The person's id.", required=True),
    "from": Field(INSTANT, "When it begins. Default: the event's time.", attribute="begin"),
    "to": _WINDOW["to"],
    "count": Field(Number(1, MAX_CAPACITY, whole=True), "How many of that entry's people. Default: all."),
}
_SERVICED = {
    "machine": Field(Reference("machine"), "The machine's id. Give this or `resource`."),
    "resource": Field(Reference("resource"), "The mounted tool's id."),
}
_UNITS = Number(0, MAX_QUANTITY)
_PROGRESS = {
    **_REPORT,
    "remaining": Field(DURATION, "The working time still needed."),
    "done": Field(_UNITS, "The units finished so far, in place of `remaining`."),
}
_MATERIAL = {
    "material": Field(Reference("material"), "The material's id.", required=True),
    "stock": Field(AMOUNT, "The count now."),
    "receipts": Field(RECEIPTS, "All the receipts that are still to come."),
}
_SPLIT = {
    **_ORDER,
    "quantity": Field(QUANTITY, "The units that become the new order.", required=True),
    "new_order": Field(NAME, "The new order's id.", required=True),
    "finished": Field(Flag(), "If true, these units have passed the running step and go ahead at once.", usual=False),
}
_START = {
    **_REPORT,
    **_MACHINE,
    "route": Field(NAME, "The route's id."),
    "alone": Field(Flag(), "If true, the other planned members of its batch are not taken to start.", usual=False),
}
_BOOK = {
    "orders": Field(_OrderList(ORDER, most=MAX_OPEN_OPERATIONS), "All open orders.", required=True),
    "missing": Field(Choice("choice", ("keep", "cancel")), "What becomes of open orders that are not listed."),
    "closed": Field(ListOf(NAME, most=MAX_OPEN_OPERATIONS), "Orders to cancel if they are open."),
    "keep": Field(ListOf(NAME, most=MAX_OPEN_OPERATIONS), "Orders that count as listed, and stay as they are."),
    "unstated": Field(
        ListOf(Choice("field", events.OPTIONAL_IN_A_BOOK), most=len(events.OPTIONAL_IN_A_BOOK)),
        "Fields that the list does not speak of: known orders keep theirs.",
    ),
}
_FACTOR = Field(Number(MIN_SPEED, MAX_SPEED), "Work takes its time divided by this; 1 is normal.", required=True)
_RESOURCE = {
    "resource": Field(Reference("resource"), "The resource's id.", required=True),
    "capacity": Field(CAPACITY, "How many units there are now.", required=True),
}


def _ignored(fields: dict[str, Field]) -> dict[str, Field]:
    return {key: Field(field.form, "Accepted, and without effect.", kept=False) for key, field in fields.items()}


_declare(
    events.MachineDown,
    {
        **_MACHINE,
        "until": _UNTIL,
        "duration": Field(DURATION, "How long it lasts."),
        "reason": Field(NAME, "Why it stands. Reports add up the stops by this text."),
        **_PERSON,
    },
    _not_both("until", "duration"),
)
_declare(events.MachineUp, {**_MACHINE, **_PERSON})
_declare(events.Maintenance, _DOWNTIME, _whose_downtime)
_declare(events.MaintenanceCancelled, _DOWNTIME, _whose_downtime)
_declare(events.Overtime, _OVERTIME, _whose_overtime)
_declare(events.OvertimeCancelled, _OVERTIME, _whose_overtime)
_declare(events.Absent, _ABSENCE, _forwards)
_declare(events.AbsenceCancelled, _ABSENCE, _forwards)
_declare(events.Serviced, _SERVICED, _not_both("machine", "resource", required=True))
_declare(events.MachineReleased, _MACHINE)
_declare(events.MachineSpeed, {**_MACHINE, "factor": _FACTOR})
_declare(events.OrderArrived, {"order": Field(ORDER, "The order, as in the shop file.", required=True)})
_declare(events.OrderChanged, {**_ORDER, **_CHANGES}, _some_change)
_declare(events.OrderCancelled, _ORDER)
_declare(events.OrderHeld, {**_ORDER, "until": _UNTIL}, _indefinite_is_no_end)
_declare(events.OrderReleased, {**_ORDER, **_ignored({"until": _UNTIL})})
_declare(events.OrderSplit, _SPLIT)
_declare(events.OrderBook, _BOOK)
_declare(events.OperationStarted, _START)
_declare(events.OperationProgress, _PROGRESS, _not_both("remaining", "done", required=True))
_declare(events.OperationPaused, _PROGRESS, _not_both("remaining", "done"))
_declare(events.OperationFinished, {**_REPORT, "quantity": Field(_UNITS, "The good units, if some were scrapped.")})
_declare(events.OperationReopened, {**_REPORT, "quantity": Field(QUANTITY, "The units to rework. Default: all.")})
_declare(events.OperationPinned, {**_OPERATION, **_PIN})
_declare(events.OperationUnpinned, {**_OPERATION, **_ignored(_PIN)})
_declare(events.ResourceChanged, {**_RESOURCE, "until": _UNTIL}, _indefinite_is_no_end)
_declare(events.MaterialChanged, _MATERIAL, _stock_or_receipts)
_declare(events.EventRetracted, {"event": Field(NAME, "The id of the event to take back.", required=True)})
_declare(events.Tick, {})
_declare(events.Replan, {"budget": Field(Number(0, MAX_BUDGET), "Seconds of search.")})


def parse_event(document: Any, shop: Shop) -> Event:
    """Validate a document against the shop, and return its event. `apply` later checks that its order is open."""
    if not isinstance(document, dict):
        raise EventError(f"an event must be an object with a type, found {shown(document)}")
    kind = document.get("type")
    if kind is None:
        raise EventError("the key 'type' is missing")
    if not isinstance(kind, str) or kind not in EVENT_FORMS:
        raise EventError(unknown("event type", kind, EVENT_FORMS))
    reading = Reading.within(shop, unix_times=True)
    event = reading.read(EVENT_FORMS[kind], document, ())
    if reading.problems:
        raise EventError(_causes(document, reading, kind))
    return _with_second_readings(event, document, shop.timebase) if shop.timebase.timezone else event


def _with_second_readings(event: Event, document: dict[str, Any], timebase: Timebase) -> Event:
    """Resolve local times that occur twice when summer time ends.

    An end is taken as the second occurrence if the first has passed.
    """
    later = _second_reading(document.get("time"), event.time, timebase)
    event = event if later is None else replace(event, later_time=later)
    until = getattr(event, "until", None)
    if until is not None and event.time is not None and until <= event.time:
        event = replace(event, until=_second_reading(document["until"], until, timebase) or until)
    return event


def _second_reading(written: Any, first: int | None, timebase: Timebase) -> int | None:
    if first is None or not isinstance(written, str):
        return None
    second = int(local_time(first, timebase.zone).replace(fold=1).timestamp())
    return second if second > first and datetime.fromisoformat(written.strip().upper()).tzinfo is None else None


def event_document(event: Event, shop: Shop) -> dict[str, Any]:
    """Convert an event back to a document that `parse_event` reads."""
    document = EVENT_FORMS[event.type].write(event, shop.timebase)
    if isinstance(event, events.MaterialChanged) and event.receipts == ():
        document["receipts"] = []  # none to come, which is not the same as no word of them
    return document


def read_placed_events(path: str | Path, shop: Shop) -> list[tuple[str, Event]]:
    """Read the events of a JSON Lines file, each with its file and line. An id that repeats is skipped."""
    found, seen = [], set()
    faults: list[str] = []
    for line, value in json_values(read_text(path), str(path), faults):
        for document in value if isinstance(value, list) else [value]:
            try:
                event = parse_event(document, shop)
            except EventError as error:
                faults.append(f"{path}:{line}: {error}")
                continue
            if event.id is None or event.id not in seen:
                seen.add(event.id)
                found.append((f"{path}:{line}", event))
        if len(faults) > MAX_REPORTED_PROBLEMS:
            break
    if faults:
        raise InputError(report(faults))
    return found
