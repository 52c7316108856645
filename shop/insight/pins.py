"""Finds the pins that a schedule could not keep, each with the reason."""

from collections.abc import Iterator
from typing import NamedTuple

from ..model.options import duration
from ..model.rules.people import duty_of
from ..model.schedule import Operation, Schedule
from ..model.state import Pin, State
from ..model.working_time import duty_time, step_time, working_time
from .columns import Columns
from .sentences import moment
from .stock import shortages


class MissedPin(NamedTuple):
    """An operation that is not where it is pinned."""

    order: str
    step: str
    reason: str


def missed_pins(state: State, schedule: Schedule) -> list[MissedPin]:
    """List the pins that are missed by operations whose work has not begun."""
    if not any(entry.pins for entry in state.orders.values()):
        return []
    columns, missed = Columns.of_known(state, schedule), []
    for row, operation in enumerate(columns.operations):
        entry = state.orders[operation.order]
        pin = entry.pins.get(operation.step)
        if pin is None or operation.state not in ("planned", "setup"):
            continue
        if pin.machine not in (None, operation.machine):
            reason = f"{pin.machine} cannot do it: it is down indefinitely, too small, or never open for long enough"
        elif pin.start not in (None, operation.start):
            found = next(_obstacles(columns, schedule, row, pin), "the work that must come before it takes longer")
            reason = f"{found}; it can start at {moment(operation.start, schedule.timebase)}"
        else:
            continue
        missed.append(MissedPin(operation.order, operation.step, reason))
    return missed


def _obstacles(columns: Columns, schedule: Schedule, row: int, pin: Pin) -> Iterator[str]:
    """Yield what stands in the way of the pinned start, the plainest first."""
    state, operation, step = columns.state, columns.operations[row], columns.steps[row]
    entry, at, machine = state.orders[operation.order], pin.start or 0, operation.machine

    def when(instant: int) -> str:
        return moment(instant, state.shop.timebase)

    if at < columns.now:
        yield "that time has passed"
    if working_time(state, machine).pauses(at, at + 1):
        down = any(begin <= at < end for begin, end in state.downtime(machine))
        yield f"{machine} is {'down' if down else 'closed'} at {when(at)}"
    for name in (name for name in step.needs if duty_time(state, name).pauses(at, at + 1)):
        yield f"{name} is {'off duty' if state.shop.resources[name].calendar else 'in maintenance'} then"
    for need in step.people:
        if all(duty_of(state, person.id).pauses(at, at + 1) for person in state.shop.qualified(need)):
            yield f"{need} is off duty then" if need in state.shop.people else f"nobody for {need} is on duty then"
    for what, until in (("is not released", entry.order.release), ("is held", entry.held_until)):
        if until is not None and until > at:
            yield f"the order {what} until {when(until)}"
    if row > columns.first_row[columns.order[row]]:
        before, lag = columns.operations[row - 1], columns.steps[row - 1].lag
        if before.end + lag > at:
            yield f"step {before.step} is not ready for it until {when(before.end + lag)}"
    for other in columns.operations if entry.order.after else ():
        if other.order in entry.order.after and other.end > at:
            yield f"it must wait for order {other.order}"
    for name, short, until in shortages(columns):
        if short == row and until > at:
            yield f"there is not enough {name} until {when(until)}"
    span = step_time(state, machine, step.needs).span(
        at, duration(state, entry.order, step, machine), step.interruptible
    )
    if span is None or span[0] > at:
        yield f"it may not be interrupted, and {machine} stops before it would be done"
    for other, its_step in zip(columns.operations, columns.steps, strict=True):
        if other is operation or other.setup_start >= operation.start or other.machine_free <= at - operation.setup:
            continue
        if other.machine == machine and not state.shop.machines[machine].unlimited:
            yield f"{machine} is taken by {_named(state, other)} until {when(min(other.machine_free, operation.start))}"
        for name in step.needs.keys() & its_step.needs.keys():
            if other.end == (operation.setup_start if state.shop.resources[name].mounted else operation.start):
                yield f"{name} is held by {_named(state, other)}"
        awaited = {one.person for one in operation.people if one.begin == operation.start}
        for person in sorted(awaited & {one.person for one in other.people if one.end == operation.start}):
            yield f"{person} is busy with {_named(state, other)}"
    for service in schedule.services:
        is_its_own = service.machine == machine or service.resource in state.shop.mounted_tools(step)
        if is_its_own and at - operation.setup < service.end <= operation.start:
            yield f"{service.machine or service.resource} is serviced until {when(service.end)}"
    if operation.setup:
        yield "its setup needs the time before it"


def _named(state: State, operation: Operation) -> str:
    pinned = operation.step in state.orders[operation.order].pins
    return operation.order + (" (under way)" if operation.state != "planned" else " (pinned)" if pinned else "")
