"""Compares each state of the floor with the one before, and works out how the records change. It does no I/O."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from msgspec.structs import replace

from ..floor import advance
from ..floor.draft import MEMORY, route_of
from ..floor.tracing.forgetting import CLOSED_ORDERS_KEPT
from ..model.calendars import DAY, merged, without
from ..model.events import Event, EventRetracted, OperationReopened, OrderArrived, OrderBook
from ..model.state import MachineState, OrderState, State
from ..model.timebase import FOREVER, Span
from .operations import StepRecords
from .orders import arrival_of, order_record
from .records import BookingRecord, Changes, HoursRecord, OperationRecord, OrderRecord, Record, StopRecord, differences
from .stays import Floor
from .stops import bookings_of, stops_of

Kind = TypeVar("Kind", bound=Record)

_EVENTS_UNSEEN = 16


class _Order(NamedTuple):
    record: OrderRecord
    operations: list[OperationRecord]
    entry: OrderState | None = None  # that which the records were made from


class Recorder:
    """Holds the records of all that is still in the floor's state, so that later events can correct them."""

    def __init__(self, known: Iterable[Record] = (), state: State | None = None) -> None:
        """Start from a state. `known` holds the records already made of it, each order before its operations."""
        self._state = state
        entries = {} if state is None else state.closed | state.orders
        self._hours: HoursRecord | None = None
        self._orders: dict[str, _Order] = {}
        self._stops: dict[str, list[StopRecord]] = {}
        self._bookings: dict[str, list[BookingRecord]] = {}
        self._changes: dict[tuple[type, Any], tuple[Record, bool]] = {}  # each with whether it stands
        for record in known:
            if isinstance(record, OrderRecord):
                self._orders[record.order] = _Order(record, [], entries.get(record.order))
            elif isinstance(record, OperationRecord):
                self._orders[record.order].operations.append(record)
            elif isinstance(record, StopRecord):
                self._stops.setdefault(record.machine, []).append(record)
            elif isinstance(record, BookingRecord):
                self._bookings.setdefault(record.machine, []).append(record)
            elif isinstance(record, HoursRecord):
                self._hours = record

    def observe(self, *states: State) -> Changes:
        """Return how these successive states change the records.

        After a burst of events it is enough to pass the states that `must_be_seen` picks, and the last one.
        """
        for state in states:
            self._follow(state)
        changes, self._changes = self._changes.values(), {}
        return Changes([one for one, stands in changes if stands], [one for one, stands in changes if not stands])

    def _follow(self, state: State) -> None:
        before = self._state
        if state is before:
            return
        if before is not None and state.now < before.now:
            state = advance(state, before.now)
        if before is not None and _skips_orders(before, state):
            self._follow(advance(before, (before.now + state.now) // 2))
            self._follow(state)
            return
        if before is None or state.shop is not before.shop:
            self._follow_shop(state)
        floor = Floor(state, self._stops, self._follow_machines(before, state))
        retimed = {
            visit.key
            for name, since in floor.changed_since.items()
            for visit in state.machines[name].visits
            if visit.end > since and not visit.open
        }
        names = {name for name, _ in retimed}
        closed = {} if before and state.closed is before.closed and not names else state.closed
        changed = [
            entry
            for name, entry in (*closed.items(), *state.orders.items())
            if (known := self._orders.get(name)) is None or name in names or _differs(known.entry, entry)
        ]
        for entry in sorted(changed, key=_arrival_serial):  # a part needs the record of the order that it came from
            self._follow_order(floor, entry, retimed)
        if len(self._orders) > len(state.orders) + len(state.closed):
            self._drop_orders(state)
        self._state = state

    def _follow_shop(self, state: State) -> None:
        shop = state.shop
        machines = {name: replace(machine, meta=None) for name, machine in shop.machines.items()}
        hours = HoursRecord(
            since=state.now,
            name=shop.name,
            timebase=shop.timebase,
            machines=machines,
            calendars=shop.calendars,
            people_calendars=tuple(sorted({person.calendar for person in shop.people.values() if person.calendar})),
        )
        if self._hours is None or replace(self._hours, since=state.now) != hours:
            self._hours = hours
            self._note(Changes([hours], []))

    def _follow_machines(self, before: State | None, state: State) -> dict[str, int]:
        """Record stops and bookings. Return, by machine, the instant from which its past working time has changed."""
        changed: dict[str, int] = {}
        for name, machine in state.machines.items():
            old = before.machines.get(name) if before else None
            if old is None or machine.statuses != old.statuses:
                stops = stops_of(name, machine, self._stops.get(name, ()))
                self._note(differences(self._stops.get(name, ()), stops))
                self._stops[name] = _still_needed(stops, machine)
            if old is None or machine.bookings != old.bookings:
                bookings = bookings_of(name, machine, self._bookings.get(name, ()))
                self._note(differences(self._bookings.get(name, ()), bookings))
                self._bookings[name] = [one for one in bookings if one.end >= machine.forgotten_until]
            if old is not None and old is not machine and (since := _first_change(old, machine)) < state.now:
                changed[name] = since
        if before is not None and state.resources is not before.resources:
            for name in state.resources.keys() & before.resources.keys():
                since = _first_difference(before.crew_overtime(name), state.crew_overtime(name), state.now - MEMORY)
                if since < state.now and state.shop.resources == before.shop.resources:
                    changed = {machine: min(since, changed.get(machine, since)) for machine in state.machines}
        return changed

    def _follow_order(self, floor: Floor, entry: OrderState, retimed: set[tuple[str, str]]) -> None:
        name, known = entry.order.id, self._orders.get(entry.order.id)
        if known is not None and known.record.arrival != arrival_of(entry):
            if known.record.outcome == "open" or known.record.arrival > arrival_of(entry):
                self._note(Changes([], [known.record, *known.operations]))  # its arrival was retracted
            known = None
        parent = self._orders.get(entry.split_from[0]) if entry.split_from else None
        record = order_record(floor.state, entry, known.record if known else None, parent.record if parent else None)
        old, route = known.operations if known else [], route_of(entry)
        operations: list[OperationRecord] = []
        for place, step in enumerate(route.steps if route and entry.steps else ()):
            if route is None or step.id not in entry.steps:
                continue
            earlier = [one for one in old if one.step == step.id]
            if known and _is_as_it_was(known.entry, entry, step.id) and (name, step.id) not in retimed:
                operations += earlier
            else:
                operations += StepRecords(floor, entry, record, route, place).records(earlier)
        if floor.state.withdrawn is None:  # time spent on a route that the order has left was still spent
            keys = {one.key for one in operations}
            left = (one for one in old if route and one.route != route.id and one.key not in keys)
            operations += (_broken_off(one, floor.state.now) for one in left if one.start_reported)
        self._note(differences([known.record] if known else [], [record]))
        self._note(differences(old, operations))
        self._orders[name] = _Order(record, operations, entry)

    def _drop_orders(self, state: State) -> None:
        """Stop following the orders that have left the state. Delete the records of those that were retracted."""
        for name in [name for name in self._orders if name not in state.orders and name not in state.closed]:
            record, operations, entry = self._orders.pop(name)
            if record.outcome == "open" or (state.withdrawn is not None and not _is_forgotten(state, entry)):
                self._note(Changes([], [record, *operations]))

    def _note(self, changes: Changes) -> None:
        for records, stands in ((changes.removed, False), (changes.written, True)):
            self._changes.update({(type(record), record.key): (record, stands) for record in records})


class History:
    """Keeps all records in memory, for a simulation. The daemon keeps them in its journal instead."""

    def __init__(self) -> None:
        self._recorder = Recorder()
        self._records: dict[type, dict[Any, Any]] = {}

    def observe(self, *states: State) -> Changes:
        """Follow the floor through these states, and return what they change."""
        changes = self._recorder.observe(*states)
        for record in changes.removed:
            self._records.get(type(record), {}).pop(record.key, None)
        for record in changes.written:
            self._records.setdefault(type(record), {})[record.key] = record
        return changes

    def all(self, kind: type[Kind]) -> Iterator[Kind]:
        """Yield the records of one type, those of unfinished work included."""
        return iter(self._records.get(kind, {}).values())


def must_be_seen(state: State, event: Event) -> bool:
    """Say whether the recorder must observe this state before the event is applied.

    It must if this event, or one of the next few, may drop something from the state that has not been recorded yet.
    """
    if isinstance(event, OperationReopened | EventRetracted | OrderBook) or state.serial % _EVENTS_UNSEEN == 0:
        return True
    if isinstance(event, OrderArrived) and event.order.id in state.closed:
        return True
    return event.time is not None and event.time // DAY > state.now // DAY


def _differs(old: OrderState | None, new: OrderState) -> bool:
    """Say whether more of an order has changed than its plan."""
    if old is None or old is new:
        return old is None
    same = old.steps is new.steps and old.order is new.order and old.facts is new.facts
    return not (same and old.closed_at == new.closed_at and old.last_set is new.last_set)


def _arrival_serial(entry: OrderState) -> int:
    arrived = entry.last_set.get("arrived")
    return 0 if arrived is None else arrived.serial


def _is_as_it_was(old: OrderState | None, new: OrderState, step: str) -> bool:
    return old is not None and old.facts == new.facts and old.steps.get(step) == new.steps[step]


def _broken_off(record: OperationRecord, now: int) -> OperationRecord:
    return replace(record, stays=tuple(replace(stay, end=now) if stay.end is None else stay for stay in record.stays))


def _skips_orders(before: State, after: State) -> bool:
    """Say whether so much time has passed at once that orders were finished, and forgotten, in between."""
    if after.now - before.now < 2 or len(after.closed) < CLOSED_ORDERS_KEPT or after.withdrawn is not None:
        return False
    return any(name not in after.orders and name not in after.closed for name in before.orders)


def _is_forgotten(state: State, entry: OrderState | None) -> bool:
    if entry is None or entry.closed_at is None or state.now - entry.closed_at > MEMORY:
        return True
    if len(state.closed) < CLOSED_ORDERS_KEPT:
        return False
    return entry.closed_at <= (next(iter(state.closed.values())).closed_at or 0)


def _still_needed(stops: list[StopRecord], machine: MachineState) -> list[StopRecord]:
    """Return the stops that the machine's state still holds, and those within a visit that it still holds."""
    oldest = min([machine.forgotten_until, *(visit.begin for visit in machine.visits)])
    return [stop for stop in stops if stop.end is None or stop.end >= oldest]


def _first_change(old: MachineState, new: MachineState) -> int:
    """Return the first instant at which the machine's working time or speed is different. FOREVER if there is none."""
    horizon = new.forgotten_until
    speeds = [] if old.speeds == new.speeds else [fact.time for fact in set(old.speeds) ^ set(new.speeds)]
    return min(
        _first_difference(old.downtime, new.downtime, horizon),
        _first_difference(old.overtime, new.overtime, horizon),
        _first_difference(old.cancelled_downtime, new.cancelled_downtime, horizon),
        _first_difference(old.cancelled_overtime, new.cancelled_overtime, horizon),
        *(time for time in speeds if time > horizon),
    )


def _first_difference(old: Sequence[Span], new: Sequence[Span], horizon: int) -> int:
    if old == new:
        return FOREVER
    old, new = merged(old), merged(new)
    return min((begin for begin, end in without(old, new) + without(new, old) if end > horizon), default=FOREVER)
