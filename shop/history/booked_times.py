"""Turns an MES's past bookings into timings, by comparing them with the shop's routings."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..formats.sheets.bookings import Booking, read_bookings
from ..formats.sheets.values.cells import step_name
from ..formats.syntax.problems import shown, suggestion
from ..learning.routings import routings_of
from ..learning.timings import Timing
from ..model.factory import Step
from ..model.state import State
from ..model.working_time import WorkingTime

_MOST_REMARKS = 20
_NOTHING_TO_MEASURE = "its units, its working time or its standard time are 0"


_Standard = tuple[str, str, Step, str]  # product, route, step and machine


class BookedTimes(NamedTuple):
    """Holds the timings of a sheet, and a sentence for each reason why rows were left out."""

    timings: list[Timing]
    remarks: list[str]


def read_booked_times(path: Path, state: State) -> BookedTimes:
    """Give a timing for each operation in the sheet. Raises InputError if the sheet is faulty or gives none."""
    standards = _standards_by_name(state)
    known = {names[:length] for names in standards for length in (1, 2)}
    timings, left_out, examples = [], Counter[tuple[str, ...]](), dict[tuple[str, ...], Booking]()
    operations = _operations(read_bookings(path, state.shop.timebase))
    for place, rows in enumerate(operations):
        unknown: tuple[str, ...] = ()  # the row's names, up to the first that fits no routing
        if found := standards.get(names := _names(rows[0])):
            product, route, step, machine = found
            units, worked = sum(row.quantity for row in rows), sum(_worked(row, state, machine) for row in rows)
            standard, ends = step.duration(machine, units), [row.end for row in rows if row.end is not None]
            # Without a date on the shop's clock, the rows stand in their own order before all that is recorded.
            end = max(ends) if ends and state.shop.timebase.timezone else place - len(operations)
            if units and worked and standard:
                timings.append(Timing(product, step.id, machine, end, standard, 0, worked, rows[0].order, route, units))
                continue
        else:
            unknown = next(names[:length] for length in (1, 2, 3) if names[:length] not in known)
        left_out[unknown] += len(rows)
        examples.setdefault(unknown, rows[0])
    remarks = [
        f"{examples[unknown].place}: left out{f', with {count - 1:,} more like it' * (count > 1)}, as "
        + (_unknown_name(examples[unknown], standards) if unknown else _NOTHING_TO_MEASURE)
        for unknown, count in left_out.most_common(_MOST_REMARKS)
    ]
    if others := left_out.most_common()[_MOST_REMARKS:]:
        remarks.append(f"{path}: further rows left out for other such reasons: {sum(count for _, count in others):,}")
    if not timings:
        raise InputError("; ".join(remarks))
    return BookedTimes(timings, remarks)


def _standards_by_name(state: State) -> dict[tuple[str, ...], _Standard]:
    """List the standards by their normalised names. A step such as `20 Pack` is also listed under its number."""
    standards = {
        tuple(map(step_name, (product, step.id, machine))): (product, route, step, machine)
        for (product, route, _), step in reversed(list(routings_of(state).items()))
        for machine in step.machines
    }
    numbered = [((product, step.partition(" ")[0], on), found) for (product, step, on), found in standards.items()]
    counts = Counter(names for names, _ in numbered)
    return {names: found for names, found in numbered if names[1].isdigit() and counts[names] == 1} | standards


def _unknown_name(booking: Booking, standards: Mapping[tuple[str, ...], _Standard]) -> str:
    """Say which of the booking's names fits no routing."""
    product, step, _ = _names(booking)
    steps = {found[2].id: None for names, found in standards.items() if names[0] == product}
    if machines := [found[3] for names, found in standards.items() if names[:2] == (product, step)]:
        return f"that step does not run on {shown(booking.machine)}{suggestion(booking.machine, machines)}"
    if steps:
        return f"that product has no step {shown(booking.step)}{suggestion(booking.step, steps)}"
    products = {found[0]: None for found in standards.values()}
    return f"no routing is for the product {shown(booking.product)}{suggestion(booking.product, products)}"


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
