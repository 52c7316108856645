"""Works out, from the people that an operation lists, when its setup and its work advance."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from ...model.calendars import gaps, merged
from ...model.options import duration, quantity_of
from ...model.rules.people import setup_end
from ...model.schedule import Attendance, Operation
from ...model.timebase import Span
from ...model.working_time import WorkingTime
from ..listing import Listing, most_of_each

TOLERANCE = 1e-5
"""Shares are sums of fractions, so they may be off by this part."""


def attendances(run: Sequence[Operation]) -> list[Attendance]:
    """List who attends a run. The members of a batch may each repeat the same list."""
    return [attendance for listed in dict.fromkeys(operation.people for operation in run) for attendance in listed]


def work_needs(listing: Listing, run: Sequence[Operation]) -> dict[str, float]:
    """Return the share of each skill or person that the run's work needs."""
    return most_of_each(listing.step(operation).people for operation in run)


def setup_needs(listing: Listing, run: Sequence[Operation]) -> dict[str, float]:
    """Return the share of each skill or person that the run's setup needs."""
    return most_of_each(listing.step(operation).setup_people for operation in run)


def work_time(listing: Listing, run: Sequence[Operation]) -> int:
    """Return the working time that a run still needs, which is that of its longest member."""
    state = listing.state
    return max(duration(state, state.orders[op.order].order, listing.step(op), op.machine) for op in run)


def work_hours(listing: Listing, run: Sequence[Operation]) -> WorkingTime:
    """Return when the run's work can advance: its machine works, its resources are on duty and it has its people."""
    first = run[0]
    hours = listing.hours(first.machine, listing.needs(run))
    if not (needs := work_needs(listing, run)):
        return hours
    staffed = _staffed(hours, attendances(run), needs, (first.start, first.end))
    attended = _attended(listing, run, staffed.worked(first.start, first.end))
    if attended is None:
        return staffed
    span = staffed.span(first.start, attended) if attended else (first.start, first.start)
    attended_until = first.end if span is None else span[1]
    return hours & WorkingTime(None, None, staffed.pauses(first.start, attended_until))


def setup_hours(listing: Listing, run: Sequence[Operation]) -> WorkingTime:
    """Return when the run's setup can advance."""
    first = run[0]
    hours = listing.hours(first.machine, listing.setup_needs(run))
    needs = setup_needs(listing, run)
    return _staffed(hours, attendances(run), needs, (first.setup_start, first.start)) if needs else hours


def end_of_setup_under_way(listing: Listing, run: Sequence[Operation]) -> int:
    """Return when the floor's people will have finished the run's setup. Without people it is its beginning."""
    state, first = listing.state, run[0]
    on_the_floor = (op for op in state.orders[first.order].planned if op.step == first.step and op.state == "setup")
    ends = [setup_end(state, operation) for operation in on_the_floor if setup_needs(listing, run)]
    return max(ends, default=first.setup_start)


def _attended(listing: Listing, run: Sequence[Operation], covered: int) -> int | None:
    """Return the working time for which the run needs people, or None for all of it.

    Work that was put aside needs at least what is left of `attended`, and may be loaded anew.
    """
    state, times = listing.state, []
    for operation in run:
        if not (step := listing.step(operation)).people:
            continue
        if step.attended is None:
            return None
        entry, machine = state.orders[operation.order], operation.machine
        whole = step.duration(machine, quantity_of(entry, step), state.machines[machine].speed)
        worked = max(whole - duration(state, entry.order, step, machine), 0)
        times.append(max(step.attended - worked, min(covered, step.attended)))
    return max(times)


def _staffed(hours: WorkingTime, listed: Iterable[Attendance], needs: Mapping[str, float], within: Span) -> WorkingTime:
    """Take out of these hours the parts of `within` in which a need is not covered."""
    begin, end = within
    listed = [each for each in listed if each.begin < end and each.end > begin]
    instants = sorted({instant for each in listed for instant in (max(each.begin, begin), min(each.end, end))})
    covered = [
        (low, high)
        for low, high in pairwise(instants)
        if all(
            sum(each.share for each in listed if each.need == need and each.begin <= low < each.end)
            >= share * (1 - TOLERANCE)
            for need, share in needs.items()
        )
    ]
    return hours & WorkingTime(None, None, gaps(merged(covered), begin, end))
