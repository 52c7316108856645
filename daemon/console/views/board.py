"""Writes the board, which is a schedule with all that the page shows around it. data/common/plan.js reads it.

Instants are seconds. It passes only between the daemon and its own page, so unlike the schedule it is free to change.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from functools import cache
from itertools import accumulate
from typing import Any

from retakt.shop.floor.editing.parts import part_of
from retakt.shop.formats.documents.instants import instant_of
from retakt.shop.formats.exports.chart import off_shift
from retakt.shop.formats.exports.gantt import extent
from retakt.shop.insight.columns import known_work
from retakt.shop.insight.holds import Hold, resource_holds, setup_done
from retakt.shop.learning.promises import TrackRecord
from retakt.shop.measures.changes import difference, unqueued_machines
from retakt.shop.model.account import account_of, parts_of, short_of, whole_account
from retakt.shop.model.calendars import WEEK, merged
from retakt.shop.model.factory import Step
from retakt.shop.model.progress import Stage
from retakt.shop.model.rules.services import Asset
from retakt.shop.model.schedule import Operation, OrderOutlook, Schedule
from retakt.shop.model.schedule.explanations import TimeSpent
from retakt.shop.model.state import OrderState, State
from retakt.shop.model.working_time import step_time

from ...plant import Clock, FeedEntry
from .feed import shown_feed
from .rules import counter_of, rules_on_board, tool_fields

Document = dict[str, Any]

_DAYS_OF_SHIFTS = 15
_SHIFTS_LISTED = 3


def board(
    state: State,
    schedule: Schedule,
    previous: Schedule | None = None,
    feed: Sequence[FeedEntry] = (),
    clock: Clock = "events",
    track_record: TrackRecord | None = None,
) -> Document:
    """Write the board, with what has moved since `previous`. `state` may be an event ahead of `schedule`."""
    shop = state.shop
    work = known_work(state, schedule.operations)
    operations = [operation for operation, _ in work]
    reasons = {entry.order: entry.reason for entry in schedule.unscheduled if entry.order in state.orders}
    orders = _places([*(operation.order for operation in operations), *reasons])
    whys = {outlook["order"]: outlook["why"] for outlook in schedule.orders if "why" in outlook}
    promises = {outlook["order"]: _promise(outlook, schedule) for outlook in schedule.orders if "p50" in outlook}
    begin, end = extent(operations, schedule.now)
    return {
        "shop": schedule.shop,
        "version": schedule.version,
        "phase": schedule.phase,
        "now": schedule.now,
        "clock": clock,
        "progress": state.progress,
        "timebase": schedule.timebase,
        "objective": schedule.objective,
        "weights": shop.objective,
        "violations": [violation for violation in schedule.violations if violation.order in orders],
        "materials": [_material(state, name) for name in shop.materials],
        "products": list(shop.products),
        "offShift": {name: off_shift(shop, name, begin - WEEK, end + 4 * WEEK) for name in shop.calendars},
        "shiftEnds": {name: _shift_ends(state, name) for name in shop.calendars},
        "machines": [_machine(state, name) for name in shop.machines],
        "resources": [_resource(state, name, _load(holds)) for name, holds in resource_holds(state, work).items()],
        "orders": [_order(state, name, reasons.get(name), whys.get(name)) | promises.get(name, {}) for name in orders],
        "trackRecord": track_record and track_record._asdict(),
        **_operations(state, work, orders),
        **rules_on_board(state, schedule, operations),
        **_moves(state, operations, previous),
        "feed": shown_feed(feed),
    }


def _promise(outlook: OrderOutlook, schedule: Schedule) -> Document:
    p50, p90 = (instant_of(instant, schedule.timebase) for instant in (outlook["p50"], outlook["p90"]))
    return {"p50": p50, "p90": p90, "chance": outlook.get("chance")}


def _load(holds: Iterable[Hold]) -> list[tuple[int, int]]:
    """List the instants at which a resource's load changes, each with the units held from then on."""
    changes: Counter[int] = Counter()
    for hold in holds:
        changes[hold.begin] += hold.units
        changes[hold.end] -= hold.units
    instants = sorted(instant for instant, change in changes.items() if change)
    return list(zip(instants, accumulate(changes[instant] for instant in instants), strict=True))


def _places(names: Iterable[str]) -> dict[str, int]:
    return {name: place for place, name in enumerate(dict.fromkeys(names))}


def _operations(state: State, work: list[tuple[Operation, Step]], orders: dict[str, int]) -> Document:
    """Write the operations as rows of numbers, since there may be a hundred thousand."""
    machines = _places(state.shop.machines)
    hours = cache(lambda machine, *needs: step_time(state, machine, dict.fromkeys(needs, 1)))
    eligible: dict[tuple[str, ...], int] = {}
    rows = []
    for operation, step in work:
        choice = eligible.setdefault(tuple(step.machines), len(eligible))
        ready = setup_done(hours(operation.machine, *step.setup_needs), operation)
        times = operation.setup_start, ready, operation.start, operation.end
        row = orders[operation.order], step.id, machines[operation.machine], *times, operation.state, choice
        rows.append(row if operation.batch is None else (*row, operation.batch))
    return {"operations": rows, "eligible": list(eligible)}


def _moves(state: State, operations: list[Operation], previous: Schedule | None) -> Document:
    found = difference(previous.operations if previous else (), operations, unqueued_machines(state))
    places = {id(operation): place for place, operation in enumerate(operations)}
    moves = [(places[id(new)], old and (old.machine, old.start, old.end)) for _, old, new in found.moves]
    return {"moves": moves, "retimed": found.retimed}


def _machine(state: State, name: str) -> Document:
    machine, present = state.shop.machines[name], state.machines[name]
    return {
        "id": name,
        "centre": machine.centre,
        "batch": machine.batch,
        "unlimited": machine.unlimited,
        "calendar": machine.calendar,
        "downtime": merged(state.downtime(name)),
        "outage": present.outage,
        "guessed": present.guessed,
        "overtime": merged(state.overtime(name)),
        "speed": present.speed,
        "feeds": machine.feeds,
        "service": counter_of(state, Asset(machine=name)),
    }


def _shift_ends(state: State, calendar: str) -> list[int]:
    """List when the next few shifts of a calendar end. One that follows another without a break counts by itself."""
    zone = state.shop.timebase.zone
    today, spec = datetime.fromtimestamp(state.now, zone).date(), state.shop.calendars[calendar]
    ends = (
        datetime.combine(day + timedelta(shift.closes <= shift.opens), shift.closes, zone).timestamp()
        for day in (today + timedelta(days) for days in range(-1, _DAYS_OF_SHIFTS))
        for shift in spec.shifts
        if day.weekday() in shift.days and day not in spec.holidays
    )
    return sorted(int(end) for end in ends if end > state.now)[:_SHIFTS_LISTED]


def _material(state: State, name: str) -> Document:
    return {"id": name, "stock": state.materials[name].stock, "receipts": state.receipts(name)}


def _resource(state: State, name: str, load: list[tuple[int, int]]) -> Document:
    present = state.resources[name]
    return {
        "id": name,
        "calendar": state.shop.resources[name].calendar,
        "overtime": merged(state.crew_overtime(name)),
        "capacity": present.capacity,
        "until": present.until,
        "laterCapacity": present.capacity if present.until is None else present.later_capacity,
        "load": load,
        "peak": max((units for _, units in load), default=0),
        **tool_fields(state, name),
    }


def _units(entry: OrderState) -> Document:
    """Give the account of each step that is not simply for its order's quantity, with nothing reported."""
    units, has_yield = {}, any(step.good_share < 1 for route in entry.order.routes for step in route.steps)
    for step in account_of(entry).steps if entry.lots or entry.steps or has_yield else ():
        paused = entry.step_state(step.step).stage == Stage.PAUSED
        if paused or step.quantity != entry.order.quantity or step.scrapped or (step.done and step.good is None):
            units[step.step] = step._asdict() | {"paused": paused}
    return units


def _order(state: State, name: str, reason: str | None, why: list[TimeSpent] | None) -> Document:
    entry = state.orders[name]
    order, parts = entry.order, parts_of(state, name)
    whole = whole_account(state, name) if parts else None
    fields = {
        "id": order.id,
        "product": order.product or part_of(order),
        "quantity": order.quantity,
        "release": order.release,
        "due": order.due,
        "deadline": order.deadline,
        "tardinessWeight": order.tardiness_weight,
        "earlinessWeight": order.earliness_weight,
        "after": order.after,
        "heldUntil": entry.held_until,
        "cancelled": entry.cancelled,
        "pinned": list(entry.pins),
        "parent": entry.split_from and entry.split_from[0],
        "parts": whole and {"ids": parts, "ordered": whole.ordered, "short": whole.short},
        "short": short_of(entry) or None,
        "units": _units(entry) or None,
        "reason": reason,
        "why": why,
    }
    return {key: value for key, value in fields.items() if value is not None}
