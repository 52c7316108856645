"""Checks that a machine does one operation or batch at a time, each with its full setup and working time."""

from collections.abc import Iterable, Iterator

from ..model.schedule import Operation
from .listing import Listing, has_begun, named
from .rules import staffing


def machine_faults(listing: Listing) -> Iterator[str]:
    """Yield each overlap, and each run whose times do not fit its work. A run is a batch, or one operation."""
    for machine, runs in listing.runs.items():
        if not listing.state.shop.machines[machine].unlimited:
            for one, other in _overlaps(listing, [max(run, key=lambda op: op.machine_free) for run in runs]):
                blocked = ", since it blocks the machine after its end" * (one.end <= other.setup_start)
                yield f"{machine}: {named(one)} overlaps {named(other)}{blocked}"
        for run in runs:
            yield from (f"{named(run[0])} on {machine} {fault}" for fault in _faults(listing, run))


def _overlaps(listing: Listing, queue: list[Operation]) -> Iterator[tuple[Operation, Operation]]:
    holder = queue[0]
    for operation in queue[1:]:
        if operation.setup_start < holder.machine_free and not _is_excused(listing, holder, operation):
            yield holder, operation
        if operation.machine_free >= holder.machine_free:
            holder = operation


def _is_excused(listing: Listing, one: Operation, other: Operation) -> bool:
    """Return whether an overlap is allowed, as it is in reported work and in a batch that finishes one by one."""
    if "planned" in (one.state, other.state):
        return False
    if one.batch is not None and one.batch == other.batch and has_begun(one) and has_begun(other):
        return True
    return "done" in (one.state, other.state) and (listing.is_fact(one) or listing.is_fact(other))


def _faults(listing: Listing, run: list[Operation]) -> Iterator[str]:
    now, operation = listing.state.now, run[0]
    if not operation.setup_start <= operation.start <= operation.end:
        yield "has its times out of order"
    elif has_begun(operation):
        if operation.start > now or (operation.end > now if operation.state == "done" else operation.end < now):
            yield f"cannot be {operation.state} at {listing.instant(now)}"
    else:
        if (operation.setup_start if operation.state == "planned" else operation.start) < now:
            yield f"begins before now, {listing.instant(now)}"
        yield from _work_faults(listing, run)
        yield from _setup_faults(listing, run)


def _work_faults(listing: Listing, run: list[Operation]) -> Iterator[str]:
    first, working, needed = run[0], staffing.work_hours(listing, run), staffing.work_time(listing, run)
    pauses = working.pauses(first.start, first.end)
    worked = first.end - first.start - sum(end - begin for begin, end in pauses)
    if worked != needed:
        crews = _with_crews(listing, listing.needs(run), staffing.work_needs(listing, run))
        given = f"{listing.duration(worked)} of working time{crews}"
        yield f"gets {given}, but needs {listing.duration(needed)}"
    if pauses and (pauses[0][0] == first.start or pauses[-1][1] == first.end):
        yield "starts or ends inside a pause"
    elif pauses and not all(listing.step(operation).interruptible for operation in run):
        yield "is interrupted by a pause"
    elif not needed and working.down_indefinitely:
        yield "is planned although the machine is down indefinitely"


def _setup_faults(listing: Listing, run: list[Operation]) -> Iterator[str]:
    first = run[0]
    due, planned = listing.setups[first], first.state == "planned"
    hours = staffing.setup_hours(listing, run) if planned else listing.hours(first.machine)
    if not due and first.setup_start < first.start and planned:
        yield "has no setup due, yet holds the machine before its start"
    elif due and hours.worked(first.setup_start, first.start) < due:
        crews = _with_crews(listing, listing.setup_needs(run), staffing.setup_needs(listing, run)) if planned else ""
        yield f"has no room for its setup of {listing.duration(due)}{crews}"
    elif not planned and first.start < staffing.end_of_setup_under_way(listing, run):
        yield "starts before its people have finished its setup"
    for listed in {operation.setup for operation in run} - {0, due}:
        yield f"lists a setup of {listing.duration(listed)}, but {listing.duration(due)} is due"


def _with_crews(listing: Listing, needs: Iterable[str], people: Iterable[str]) -> str:
    in_shifts = [name for name in needs if listing.state.shop.resources[name].calendar]
    present = [f"{' and '.join(in_shifts)} on duty"] if in_shifts else []
    present += [f"people for {' and '.join(people)}"] if people else []
    return f" with {', and with '.join(present)}" if present else ""
