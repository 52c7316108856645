"""Makes the records of a machine's breakdowns and bookings, from the facts in its state."""

from collections.abc import Sequence

from msgspec.structs import replace

from ..floor.tracing.outages import booked_maintenance, booked_overtime
from ..model.progress.facts import Up
from ..model.state import MachineState
from ..model.timebase import FOREVER, Span
from .records import BookingKind, BookingRecord, StopRecord


def stops_of(name: str, machine: MachineState, known: Sequence[StopRecord]) -> list[StopRecord]:
    """List the machine's breakdowns. Those of `known` that the floor has forgotten stay as they are.

    A `machine_down` during a breakdown gives a new estimate or reason for it, and is no new failure.
    """
    stops = [stop for stop in known if stop.begin <= machine.forgotten_until]
    first = machine.statuses[0].time if machine.statuses else FOREVER
    stops = [stop for stop in stops if stop.begin < first]
    for word in machine.statuses:
        last = stops[-1] if stops else None
        ongoing = last is not None and (last.end is None or word.time < last.end + (not last.end_reported))
        if isinstance(word, Up):
            if last is not None and ongoing:
                stops[-1] = replace(last, end=word.time, end_reported=True)
            continue
        until = None if word.until == FOREVER else word.until
        if last is not None and (ongoing or last.begin == word.time):
            reason, person = word.reason or last.reason, word.person or last.person
            stops[-1] = replace(last, end=until, end_reported=False, reason=reason, person=person)
        else:
            stops.append(StopRecord(machine=name, begin=word.time, end=until, reason=word.reason, person=word.person))
    return [stop for stop in stops if stop.end != stop.begin]


def reason_of_breakdown(machine: MachineState) -> str | None:
    """Return the reason that was last given for the machine's latest breakdown."""
    return next((stop.reason for stop in stops_of("", machine, ())[-1:]), None)


def bookings_of(name: str, machine: MachineState, known: Sequence[BookingRecord]) -> list[BookingRecord]:
    """List the machine's maintenance and overtime. What the floor has forgotten of `known` stays as it is."""
    maintenance, overtime = booked_maintenance(machine.bookings), booked_overtime(machine.bookings)
    horizon = machine.forgotten_until
    bookings = [replace(old, end=min(old.end, horizon)) for old in known if old.begin < horizon]
    booked_spans: list[tuple[BookingKind, Sequence[Span]]] = [
        ("maintenance", maintenance.added),
        ("maintenance_cancelled", maintenance.cancelled),
        ("overtime", overtime.added),
        ("overtime_cancelled", overtime.cancelled),
    ]
    for kind, spans in booked_spans:
        for begin, end in spans:
            joined = [old for old in bookings if old.kind == kind and old.begin <= end and begin <= old.end]
            bookings = [old for old in bookings if old not in joined]
            begins, ends = [begin, *(old.begin for old in joined)], [end, *(old.end for old in joined)]
            bookings.append(BookingRecord(machine=name, kind=kind, begin=min(begins), end=max(ends)))
    return bookings
