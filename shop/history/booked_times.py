"""Turns an MES's past bookings into timings, by comparing them with the shop's routings."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..formats.sheets.bookings import Booking, read_bookings
from ..formats.sheets.values.cells import step_name
from ..learning.routings import routings_of
from ..learning.timings import Timing
from ..model.state import State
from ..model.working_time import WorkingTime

_NOT_IN_A_ROUTING = "no routing has that product, step and machine"
_NOTHING_TO_MEASURE = "its units, its working time or its standard time are 0"


class BookedTimes(NamedTuple):
    """Holds the timings of a sheet, and a sentence for each reason why rows were left out."""

    timings: list[Timing]
    remarks: list[str]


def read_booked_times(path: Path, state: State) -> BookedTimes:
    """Give a timing for each operation in the sheet. Raises InputError if the sheet is faulty or gives none."""
    standards = {
        tuple(map(step_name, (product, step.id, machine))): (product, route, step, machine)
        for (product, route, _), step in reversed(list(routings_of(state).items()))
        for machine in step.machines
    }
    timings, left_out, examples = [], Counter[str](), dict[str, str]()
    operations = _operations(read_bookings(path, state.shop.timebase))
    for place, rows in enumerate(operations):
        reason = _NOT_IN_A_ROUTING
        if found := standards.get(_names(rows[0])):
            product, route, step, machine = found
            units, worked = sum(row.quantity for row in rows), sum(_worked(row, state, machine) for row in rows)
            standard, ends = step.duration(machine, units), [row.end for row in rows if row.end is not None]
            # Without a date on the shop's clock, the rows stand in their own order before all that is recorded.
            end = max(ends) if ends and state.shop.timebase.timezone else place - len(operations)
            if units and worked and standard:
                timings.append(Timing(product, step.id, machine, end, standard, 0, worked, rows[0].order, route, units))
                continue
            reason = _NOTHING_TO_MEASURE
        left_out[reason] += len(rows)
        examples.setdefault(reason, rows[0].place)
    remarks = [
        f"{examples[reason]}: left out{f', with {count - 1:,} more like it' * (count > 1)}, as {reason}"
        for reason, count in left_out.items()
    ]
    if not timings:
        raise InputError("; ".join(remarks))
    return BookedTimes(timings, remarks)


def _operations(bookings: Iterable[Booking]) -> list[Sequence[Booking]]:
    """Join the partial bookings of one order's step, and sort the operations by their ends where all have one."""
    operations: dict[object, list[Booking]] = {}
    for booking in bookings:
        operations.setdefault((booking.order or booking.place, *_names(booking)), []).append(booking)
    if any(rows[-1].end is None for rows in operations.values()):
        return list(operations.values())
    return sorted(operations.values(), key=lambda rows: rows[-1].end or 0)


def _names(booking: Booking) -> tuple[str, ...]:
    return tuple(map(step_name, (booking.product, booking.step, booking.machine)))


def _worked(booking: Booking, state: State, machine: str) -> float:
    """Give the booked time, or else the time from start to end in which the machine's calendar is open."""
    if booking.worked is not None:
        return booking.worked
    shop, spec = state.shop, state.shop.machines[machine]
    hours = WorkingTime(shop.calendars.get(spec.calendar or ""), shop.timebase.zone, spec.downtime, spec.overtime)
    return hours.worked(booking.start or 0, booking.end or 0)
