"""Handles the events of machines: breakdowns, speed, maintenance and overtime."""

from ...errors import EventError
from ...model.calendars import merged
from ...model.events import (
    Event,
    MachineDown,
    MachineSpeed,
    MachineUp,
    Maintenance,
    MaintenanceCancelled,
    Overtime,
    OvertimeCancelled,
)
from ...model.progress.facts import (
    Booking,
    Down,
    Fact,
    MaintenanceAdded,
    MaintenanceRemoved,
    OvertimeAdded,
    OvertimeRemoved,
    SpeedSet,
    Started,
    Up,
)
from ...model.state import MachineState
from ..draft import Draft
from ..tracing.dependencies import add_machine_booking, add_resource_booking, add_speed, add_status
from ..tracing.history import visits_since
from ..tracing.outages import booked_maintenance
from .people import book_person

_BOOKINGS: dict[type[Event], type[Booking]] = {
    Maintenance: MaintenanceAdded,
    MaintenanceCancelled: MaintenanceRemoved,
    Overtime: OvertimeAdded,
    OvertimeCancelled: OvertimeRemoved,
}


def machine_down(draft: Draft, event: MachineDown, fact: Fact) -> None:
    """Record a breakdown. If a later start on the machine has been reported already, the breakdown ends there."""
    name, before = event.machine, _machine(draft, event.machine)
    until = event.until if event.duration is None else fact.time + event.duration
    if _is_forgotten(draft, name, before.statuses, fact):
        return
    end = None if until is None else max(until, fact.time)
    add_status(draft, name, down := Down(*fact.stamp, until=end, reason=event.reason, person=event.person))
    later = (other for visit in visits_since(before, fact.time) for other in visit.facts if down.precedes(other))
    if starts := [other for other in later if isinstance(other, Started) and other.source == "reported"]:
        up = Up(*min(starts, key=lambda start: (start.time, start.serial)).stamp)
        if up not in before.statuses:
            add_status(draft, name, up)
    after, last = draft.state.machines[name], before.statuses[-1] if before.statuses else None
    is_new = before.outage is None and after.outage is not None and after.outage[0] < after.outage[1]
    is_new |= event.reason is not None and not (isinstance(last, Down) and last.reason == event.reason)
    if not is_new and after.guessed == before.guessed and merged(after.downtime) == merged(before.downtime):
        empty = until is not None and until <= fact.time
        draft.idle = "it ends before it begins" if empty else f"machine {name!r} is known to be down for that time"


def machine_up(draft: Draft, event: MachineUp, fact: Fact) -> None:
    """Record that the machine works. This is kept even if it is not down, as the breakdown may yet be reported."""
    name, before = event.machine, _machine(draft, event.machine)
    if not _is_forgotten(draft, name, before.statuses, fact):
        add_status(draft, name, Up(*fact.stamp, person=event.person))
        after = draft.state.machines[name]
        if (after.downtime, after.outage) == (before.downtime, before.outage):
            since = f", and is down since {draft.shown(after.outage[0])}" if after.outage else ""
            draft.idle = f"machine {name!r} was not down at {draft.shown(fact.time)}{since}"


def end_breakdown(draft: Draft, name: str, start: Fact) -> bool:
    """End the machine's breakdown because work was started on it, and return whether there was one."""
    machine = draft.state.machines[name]
    last = next((status for status in reversed(machine.statuses) if status.precedes(start)), None)
    if not isinstance(last, Down) or _is_forgotten(draft, name, machine.statuses, start):
        return False
    add_status(draft, name, Up(*start.stamp))
    return True


def machine_speed(draft: Draft, event: MachineSpeed, fact: Fact) -> None:
    """Set the machine's speed from the event's time until the next change of speed."""
    name, machine = event.machine, _machine(draft, event.machine)
    if _is_forgotten(draft, name, machine.speeds, fact):
        return
    if not add_speed(draft, name, SpeedSet(*fact.stamp, factor=event.factor)):
        draft.idle = f"machine {name!r} was at that speed already"
    elif (last := draft.state.machines[name].speeds[-1]).serial != fact.serial and not any(
        visits_since(machine, fact.time)
    ):
        draft.idle = f"a later speed, of {draft.shown(last.time)}, stands"


def book_time(
    draft: Draft, event: Maintenance | MaintenanceCancelled | Overtime | OvertimeCancelled, fact: Fact
) -> None:
    """Add or cancel maintenance or overtime, for a machine, a work centre, a resource or a person."""
    cancels = isinstance(event, MaintenanceCancelled | OvertimeCancelled)
    begin = max(event.begin, fact.time) if cancels else event.begin
    booking = _BOOKINGS[type(event)](*fact.stamp, begin=begin, until=event.end)
    if isinstance(event, Overtime | OvertimeCancelled) and event.person is not None:
        owner, change = f"person {event.person!r}", book_person(draft, event.person, booking)
        calendars = [draft.state.shop.people[event.person].calendar]
    elif event.resource is not None:
        owner, change = f"resource {event.resource!r}", _book_resource(draft, event.resource, booking)
        calendars = [draft.state.shop.resources[event.resource].calendar]
    else:
        names = draft.state.shop.centres().get(str(event.machine), [str(event.machine)])
        changes = [_book_machine(draft, name, booking) for name in names]
        owner, change = f"{'machine' if names == [event.machine] else 'work centre'} {event.machine!r}", any(changes)
        calendars = [draft.state.shop.machines[name].calendar for name in names]
    what = "overtime" if isinstance(event, Overtime | OvertimeCancelled) else "planned downtime"
    if what == "overtime" and not any(calendars):
        draft.idle = f"{owner} has no calendar, so it always works"
    elif not change and cancels:
        draft.idle = "that stretch is past" if begin >= event.end else f"{owner} has no {what} in that stretch"
    elif not change:
        draft.idle = f"{owner} has that {what} already, or a later cancellation of it stands"


def _book_machine(draft: Draft, name: str, booking: Booking) -> bool:
    before = _machine(draft, name).bookings
    if add_machine_booking(draft, name, booking):
        return True
    # Maintenance that lies within a breakdown counts once the machine is up.
    after = draft.state.machines[name].bookings
    return isinstance(booking, MaintenanceAdded) and booked_maintenance(before) != booked_maintenance(after)


def _book_resource(draft: Draft, name: str, booking: Booking) -> bool:
    if name not in draft.state.resources:
        raise EventError(f"there is no resource {name!r}")
    return add_resource_booking(draft, name, booking)


def _machine(draft: Draft, name: str) -> MachineState:
    if name not in draft.state.machines:
        raise EventError(f"there is no machine {name!r}")
    return draft.state.machines[name]


def _is_forgotten(draft: Draft, name: str, facts: tuple[Fact, ...], fact: Fact) -> bool:
    horizon = draft.state.machines[name].forgotten_until
    if fact.time < horizon and facts and fact.time < facts[0].time <= horizon:
        draft.idle = f"a later event stands, and the past of machine {name!r} is kept from {draft.shown(horizon)} on"
        return True
    return False
