"""Converts a schedule to the document that is published, and back."""

from collections.abc import Callable
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, get_args

import msgspec

from ...errors import InputError
from ...model.account import plain_number
from ...model.factory import Shop
from ...model.limits import MAX_SEQUENCE
from ...model.schedule import LimitKind, Objective, Operation, OperationState, Phase, Schedule, Unscheduled, Violation
from ...model.timebase import UNIT_SECONDS, Timebase
from ..syntax.problems import Locator, describe_path, report
from .forms import Field, Form, ListOf, Reading, Record
from .instants import SCHEDULED
from .rules.blocking import RELEASED
from .rules.people import ATTENDANCE
from .rules.services import SERVICE
from .shop_document import OBJECTIVE_TERMS
from .values import DURATION, NAME, Anything, Choice, Number, Text

_VALUE = Number(-1e300, 1e300)
_UNITS = Number(0, 1e300)

OPERATION = Record(
    lambda route="1", setup_start=None, **fields: Operation(
        route=route, setup_start=fields["start"] if setup_start is None else setup_start, **fields
    ),
    {
        "order": Field(NAME, "The order's id.", required=True),
        "route": Field(NAME, "The id of the route that the order follows."),
        "step": Field(NAME, "The step's id.", required=True),
        "machine": Field(NAME, "The machine, which is occupied from `setup_start` to `end`.", required=True),
        "setup_start": Field(SCHEDULED, "When its setup begins; without one, the same as `start`."),
        "start": Field(SCHEDULED, "When its work begins.", required=True),
        "end": Field(SCHEDULED, "When its work ends.", required=True),
        "state": Field(Choice("state", get_args(OperationState)), "How far it has come."),
        "setup": Field(DURATION, "The working time its setup takes; left out when there is none."),
        "batch": Field(NAME, "On a batch machine: the same for all operations that run together."),
        "quantity": Field(_UNITS, "The units it is for."),
        "done": Field(_UNITS, "The units that are reported as done; left out until some are."),
        "meta": Field(Anything(), "The `meta` of its step, if that has one."),
        "released": RELEASED,
        "people": Field(ListOf(ATTENDANCE), "Who does its setup and its work, and when."),
    },
    open_ended=True,
)
_UNSCHEDULED = Record(
    Unscheduled,
    {
        "order": Field(NAME, "The order's id.", required=True),
        "reason": Field(Text(), "Why it cannot be finished.", required=True),
    },
    open_ended=True,
)
_VIOLATION = Record(
    Violation,
    {
        "kind": Field(
            Choice("limit", get_args(LimitKind)), "Which limit is broken, or `pin` for a missed pin.", required=True
        ),
        "order": Field(NAME, "The order's id.", required=True),
        "step": Field(
            NAME,
            "The step with the `max_wait` or the pin, the last, the one changed over to, or the one too large.",
            required=True,
        ),
        "by": Field(DURATION, "The time over the limit, or after the pinned start; a changeover has none."),
    },
    open_ended=True,
)
_OBJECTIVE = Record(
    Objective,
    {"total": Field(_VALUE, "The weighted sum of the terms.")}
    | {term: Field(_VALUE, f"Unweighted: {about}.") for term, about in OBJECTIVE_TERMS.items()},
    open_ended=True,
)
_ROUND = Record(
    dict,
    {
        "schedule": Field(Anything(), "The earlier schedule's operations, version and instant, or null."),
        "events": Field(ListOf(Anything()), "The events that followed it.", required=True),
    },
    open_ended=True,
)
SCHEDULE = Record(
    dict,
    {
        "shop": Field(NAME, "The shop's name."),
        "version": Field(Number(0, MAX_SEQUENCE, whole=True), "Only ever grows."),
        "now": Field(SCHEDULED, "The instant it was made for."),
        "phase": Field(Choice("phase", get_args(Phase)), "The immediate answer, a better one, or the last one."),
        "last_event": Field(NAME, "The id of the last event applied."),
        "time_unit": Field(Choice("time unit", UNIT_SECONDS), "The unit of its numbers.", kept=False),
        "epoch": Field(Text(), "The real time of an undated shop's 0, under the wall clock.", kept=False),
        "operations": Field(ListOf(OPERATION), "Every step of every open order.", required=True),
        "unscheduled": Field(ListOf(_UNSCHEDULED), "The open orders that cannot be finished."),
        "violations": Field(ListOf(_VIOLATION), "The limits that it breaks, and the pins that it misses."),
        "services": Field(ListOf(SERVICE), "The services that are under way or planned; left out if none."),
        "orders": Field(ListOf(Anything()), "Each open order's `end`, `due`, `parent`, `short`, `late` and `why`."),
        "objective": Field(_OBJECTIVE, "What the schedule costs."),
        "bound": Field(_VALUE, "No schedule of this floor state has a lower total."),
        "changes": Field(Anything(), "How it differs from the schedule before."),
        "order_meta": Field(Anything(), "The `meta` of each open order that has one, by the order's id."),
        "replanned_from": Field(ListOf(_ROUND), "From `solve --events`: how the floor came to be.", kept=False),
    },
    open_ended=True,
)


def schedule_document(schedule: Schedule) -> dict[str, Any]:
    """Convert the schedule to a dictionary for JSON, with times as the shop writes them."""
    timebase, show = schedule.timebase, _instant_writer(schedule.timebase)
    document: dict[str, Any] = {
        "shop": schedule.shop,
        "version": schedule.version,
        "now": show(schedule.now),
        "phase": schedule.phase,
        "last_event": schedule.last_event,
        "time_unit": timebase.time_unit,
    }
    if timebase.epoch is not None and not timebase.timezone:
        document["epoch"] = datetime.fromtimestamp(timebase.epoch, UTC).isoformat()
    document["operations"] = [_operation(operation, show, timebase) for operation in schedule.operations]
    document["unscheduled"] = [{"order": entry.order, "reason": entry.reason} for entry in schedule.unscheduled]
    document["violations"] = [_VIOLATION.write(violation, timebase) for violation in schedule.violations]
    if schedule.services:
        document["services"] = [SERVICE.write(service, timebase) for service in schedule.services]
    document["orders"] = schedule.orders
    document["objective"] = {term: _tidy(value) for term, value in msgspec.structs.asdict(schedule.objective).items()}
    if schedule.bound is not None:
        document["bound"] = _tidy(schedule.bound)
    if schedule.changes is not None:
        document["changes"] = schedule.changes
    if schedule.order_meta:
        document["order_meta"] = schedule.order_meta
    return document


def _operation(operation: Operation, show: Callable[[int], float | str], timebase: Timebase) -> dict[str, Any]:
    document: dict[str, Any] = {
        "order": operation.order,
        "route": operation.route,
        "step": operation.step,
        "machine": operation.machine,
        "setup_start": show(operation.setup_start),
        "start": show(operation.start),
        "end": show(operation.end),
        "state": operation.state,
    }
    if operation.setup:
        document["setup"] = timebase.show_duration(operation.setup)
    if operation.batch is not None:
        document["batch"] = operation.batch
    if operation.quantity is not None:
        document["quantity"] = plain_number(operation.quantity)
    if operation.done is not None:
        document["done"] = plain_number(operation.done)
    if operation.meta is not None:
        document["meta"] = operation.meta
    if operation.released is not None:
        document["released"] = RELEASED.form.write(operation.released, timebase)
    if operation.people:
        document["people"] = attendance_documents(operation, show)
    return document


def attendance_documents(operation: Operation, show: Callable[[int], float | str]) -> list[dict[str, Any]]:
    """List who attends the operation, ready for JSON. `show` writes an instant."""
    return [
        {
            "person": each.person,
            "for": each.need,
            "share": plain_number(each.share),
            "from": show(each.begin),
            "to": show(each.end),
        }
        for each in operation.people
    ]


@lru_cache(maxsize=4)
def _instant_writer(timebase: Timebase) -> Callable[[int], float | str]:
    # Most instants of a schedule were in the one before it.
    return lru_cache(maxsize=8192)(timebase.show_instant)


def _tidy(value: float) -> float:
    rounded = round(float(value), 6)
    return int(rounded) if rounded.is_integer() and abs(rounded) < 2**53 else rounded


def parse_schedule(document: Any, shop: Shop, locate: Locator | None = None) -> Schedule:
    """Validate a document and return its schedule. `check_schedule` tests it against the shop's rules."""
    fields = _read(SCHEDULE, document, shop, locate)
    fields["orders"] = list(fields.get("orders", ()))
    if "now" not in fields:
        starts = (operation.setup_start for operation in fields["operations"])
        fields["now"] = min(starts, default=0) if shop.start is None else shop.start
    return Schedule(**{"shop": shop.name, **fields}, timebase=shop.timebase)


def parse_operation(document: Any, shop: Shop) -> Operation:
    """Validate one operation of a machine's queue, and return it."""
    return _read(OPERATION, document, shop, None)


def _read(form: Form, document: Any, shop: Shop, locate: Locator | None) -> Any:
    reading = Reading(shop.timebase, {})
    value = reading.read(form, document, ())
    if reading.problems:
        place = locate or (lambda path: describe_path(document, path) or "schedule")
        raise InputError(report([f"{place(path)}: {cause}" for path, cause in reading.problems]))
    return value
