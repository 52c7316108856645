"""Works out downtime and overtime from statuses and bookings, in the order of their times."""

from itertools import pairwise
from typing import NamedTuple

from ...errors import EventError
from ...model.calendars import merged, without
from ...model.progress.facts import (
    Booking,
    Down,
    MaintenanceAdded,
    MaintenanceRemoved,
    OvertimeAdded,
    OvertimeRemoved,
    TimeBooked,
    with_fact,
)
from ...model.timebase import Span
from ..draft import MEMORY, Draft
from .history import visits_since

MOST_BOOKINGS_AHEAD = 1000


class Booked(NamedTuple):
    """Holds the stretches that events have added, and those that they have taken out of the shop file's."""

    added: tuple[Span, ...]
    cancelled: tuple[Span, ...]


def booked_maintenance(bookings: tuple[Booking, ...]) -> Booked:
    """Return the planned downtime that these bookings add, and that they cancel."""
    return _booked(bookings, MaintenanceAdded, MaintenanceRemoved)


def booked_overtime(bookings: tuple[Booking, ...]) -> Booked:
    """Return the overtime that these bookings add, and that they cancel."""
    return _booked(bookings, OvertimeAdded, OvertimeRemoved)


def _booked(facts: tuple[Booking, ...], adds: type[TimeBooked], removes: type[TimeBooked]) -> Booked:
    if not facts:
        return Booked((), ())
    added: list[Span] = []
    cancelled: list[Span] = []
    for fact in facts:
        span = fact.begin, fact.until
        if isinstance(fact, adds):
            added.append(span)
        elif isinstance(fact, removes):
            added = without(merged(added), [span])
            cancelled.append(span)
    return Booked(tuple(merged(added)), tuple(merged(cancelled)))


def recent_bookings(draft: Draft, bookings: tuple[Booking, ...]) -> tuple[Booking, ...]:
    """Drop the bookings of a resource or a person that ended over a week ago, and before any running work began."""
    now = draft.state.now
    at_work = [visit.begin for machine in draft.state.machines.values() for visit in visits_since(machine, now)]
    horizon = min([now - MEMORY, *at_work])
    return tuple(fact for fact in bookings if fact.until > horizon)


def with_booking(draft: Draft, owner: str, bookings: tuple[Booking, ...], booking: Booking) -> tuple[Booking, ...]:
    """Add a booking. It replaces an earlier one of its kind for the very same stretch, so repeats take no room."""
    if booking.begin >= booking.until:
        return bookings
    stretch = type(booking), booking.begin, booking.until
    same = [fact for fact in bookings if (type(fact), fact.begin, fact.until) == stretch]
    if any(booking.precedes(fact) for fact in same):
        return bookings
    kept = tuple(fact for fact in bookings if fact not in same)
    if sum(fact.until > draft.state.now for fact in kept) >= MOST_BOOKINGS_AHEAD:
        raise EventError(f"{owner} already has {MOST_BOOKINGS_AHEAD:,} stretches of downtime or overtime ahead")
    return with_fact(kept, booking)


def update_hours(draft: Draft, name: str) -> None:
    """Work out a machine's downtime, present breakdown and overtime again."""
    machine, now = draft.state.machines[name], draft.state.now
    maintenance, overtime = booked_maintenance(machine.bookings), booked_overtime(machine.bookings)
    past = [
        (status.time, following.time if status.until is None or following.time < status.until else status.until)
        for status, following in pairwise(machine.statuses)
        if status.time != following.time and isinstance(status, Down)
    ]
    last = machine.statuses[-1] if machine.statuses else None
    outage, guessed = None, False
    if isinstance(last, Down):
        until, guessed = last.until, last.until is None
        if until is None:
            repair = draft.state.shop.machines[name].repair_time
            known = machine.outage if machine.guessed and machine.outage and machine.outage[0] == last.time else None
            until = known[1] if known else last.time + repair
            until = until if until > now else now + repair
        outage = last.time, until
    downtime = tuple(merged([*maintenance.added, *past]))
    draft.edit_machine(
        name,
        downtime=downtime if outage is None else (*downtime, outage),
        outage=outage,
        guessed=guessed,
        overtime=overtime.added,
        cancelled_downtime=maintenance.cancelled,
        cancelled_overtime=overtime.cancelled,
    )
    draft.busy_machines.add(name)
