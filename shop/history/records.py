"""Defines the records of what happened. Instants and durations are seconds (see `timebase`).

They are stored, so a field may be added only at the end, and with a default.
"""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

from msgspec import Struct

from ..model.factory import Calendar, Machine
from ..model.timebase import FOREVER, Span, Timebase

FROM_THE_START = -FOREVER
"""The `arrival` of an order of the shop file, and the `since` of an operation that does not follow a reopening."""

OrderOutcome = Literal["open", "finished", "cancelled"]
BookingKind = Literal["maintenance", "maintenance_cancelled", "overtime", "overtime_cancelled"]


class Stay(Struct, frozen=True, kw_only=True, gc=False, array_like=True):
    """One stay of an operation on a machine, from the beginning of its setup until it left."""

    machine: str
    begin: int
    start: int | None = None  # of the work; None if it has not come past its setup
    end: int | None = None  # None while it is on the machine
    setting_up: tuple[Span, ...] = ()  # these two hold the time really worked, once the stay has ended
    running: tuple[Span, ...] = ()
    standard_setup: int = 0
    batch: str | None = None
    begin_reported: bool = False
    start_reported: bool = False  # a report parts the setup from the work, or no setup was due
    end_reported: bool = False  # by a finish or a pause


class OperationRecord(Struct, frozen=True, kw_only=True, gc=False, array_like=True):
    """One step of one order, from its first setup to its end. A step that is reopened gets a further record."""

    order: str
    arrival: int = FROM_THE_START  # that of its order
    step: str
    since: int = FROM_THE_START  # the time of the reopening that it follows
    product: str | None = None  # or the part that an order with routes of its own names
    route: str
    machine: str  # the last that it was on
    begin: int  # of its first stay
    end: int | None = None  # None: it is not done, or a reopening broke it off or took its finish back
    made: float = 0  # the units that it was for
    good: float = 0  # those of them that were neither scrapped nor sent to rework
    to_rework: float = 0
    standard_setup: int = 0  # the routing's, for the changeovers that it really met
    standard_run: int = 0  # the routing's, for `made` units on `machine`; in a batch, that of the longest member
    setup: int = 0  # working time, net of calendars, breakdowns and waiting for parts
    run: int = 0  # working time, net of calendars, breakdowns, pauses, waits for people and work that was spoiled
    run_at_normal_speed: int | None = None  # only where `machine_speed` made it differ from `run`
    start_reported: bool = False  # the floor reported each start
    end_reported: bool = False  # and the finish
    measured: bool = False  # reports bound all of `run`, which was on one machine and never waited for parts
    setup_measured: bool = False  # the same for `setup`. If a setup was due and this is false, it is mostly assumed
    work_start_reported: bool = False  # if false, `run` holds whatever the setup took beyond its standard
    people: tuple[str, ...] = ()  # those who reported on it
    stays: tuple[Stay, ...] = ()
    loss_uncounted: bool = False  # the step has a `yield` and its finish no quantity, so `good` is not known

    @property
    def key(self) -> tuple[str, int, str, int]:
        """The key that identifies this run of the operation. A corrected record has the same key."""
        return self.order, self.arrival, self.step, self.since

    @property
    def batch(self) -> tuple[str, int] | None:
        """Return the machine and the beginning that the members of its batch share, if it ran in one."""
        last = self.stays[-1] if self.stays else None
        return None if last is None or last.batch is None else (last.machine, last.begin)


class OrderRecord(Struct, frozen=True, kw_only=True, gc=False, omit_defaults=True):
    """One order, or one part that was split off an order."""

    order: str
    arrival: int = FROM_THE_START  # the time of the event that brought it; an id may be used again
    opened: int  # when it arrived, or was taken in from the shop file
    parent: str | None = None  # the order that it was split off
    whole: tuple[str, int] | None = None  # for a part: the key of the order that the customer placed
    parts: tuple[str, ...] = ()  # the orders that were split off it
    product: str | None = None
    quantity: float
    release: int | None = None
    due: int | None = None
    promised: int | None = None
    outcome: OrderOutcome = "open"
    begin: int | None = None  # of its first operation
    end: int | None = None  # of its last operation, or when it was cancelled; None while it is open
    good: float = 0  # once it is finished
    assumed: bool = False  # no report says that it is finished
    meta: Any = None

    @property
    def key(self) -> tuple[str, int]:
        """The key that identifies the order. A corrected record has the same key."""
        return self.order, self.arrival


class StopRecord(Struct, frozen=True, kw_only=True, gc=False, omit_defaults=True):
    """One breakdown, from the failure to the repair."""

    machine: str
    begin: int
    end: int | None = None  # None while no end is known
    end_reported: bool = False  # by `machine_up` or a start. Otherwise `end` is the last estimate, and may lie ahead
    reason: str | None = None
    person: str | None = None

    @property
    def key(self) -> tuple[str, int]:
        """The key that identifies the stop. A corrected record has the same key."""
        return self.machine, self.begin


class BookingRecord(Struct, frozen=True, kw_only=True, gc=False):
    """A stretch that events added to a machine's maintenance or overtime, or took out of the shop file's."""

    machine: str
    kind: BookingKind
    begin: int
    end: int

    @property
    def key(self) -> tuple[str, str, int]:
        """The key that identifies the booking. A corrected record has the same key."""
        return self.machine, self.kind, self.begin


class HoursRecord(Struct, frozen=True, kw_only=True):
    """The shop's machines and calendars from one instant until the next such record."""

    since: int
    name: str
    timebase: Timebase
    machines: dict[str, Machine]
    calendars: dict[str, Calendar]
    people_calendars: tuple[str, ...] = ()

    @property
    def key(self) -> tuple[int]:
        """The key that identifies this record among those of the shop's hours."""
        return (self.since,)


class PlanRecord(Struct, frozen=True, kw_only=True):
    """The first part of a schedule that was in force when a shift or a day began."""

    since: int  # the schedule's `now`
    version: int
    until: int | None = None  # operations that end later are left out; None: none is
    operations: tuple[tuple[str, str, str, int], ...]  # order, step, machine and end of those that were not done

    @property
    def key(self) -> tuple[int]:
        """The key that identifies the plan."""
        return (self.version,)


Record = OperationRecord | OrderRecord | StopRecord | BookingRecord | HoursRecord | PlanRecord


class Changes(NamedTuple):
    """Lists the records that a new state of the floor writes and removes. No key is in both lists."""

    written: list[Record]  # new, or in place of the record of the same type and key
    removed: list[Record]


def differences(old: Sequence[Any], new: Sequence[Any]) -> Changes:
    """Return the changes that turn one list of records into another of the same type."""
    before, keys = {record.key: record for record in old}, {record.key for record in new}
    written = [record for record in new if before.get(record.key) != record]
    return Changes(written, [record for record in old if record.key not in keys])


def length_of(spans: Iterable[Span]) -> int:
    """Add up the lengths of spans that do not overlap."""
    return sum(end - begin for begin, end in spans)
