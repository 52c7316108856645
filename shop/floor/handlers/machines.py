"""Events of machines: breakdowns, speed, maintenance and overtime."""

from msgspec.structs import replace

from ...errors import EventError
from ...model.calendars import merged
from ...model.events import (
    MachineDown,
    MachineSpeed,
    MachineUp,
    Maintenance,
    MaintenanceCancelled,
    Overtime,
    OvertimeCancelled,
)
from ...model.progress import Fact, with_fact
from ...model.state import MachineState
from ...model.timebase import FOREVER
from ..draft import Draft
from ..tracing.history import visits_since
from ..tracing.outages import booked, recent_bookings, update_hours, with_booking
from ..tracing.settling import retrace_machine
from .people import book_person

Booking = Maintenance | MaintenanceCancelled | Overtime | OvertimeCancelled


def machine_down(draft: Draft, event: MachineDown, fact: Fact) -> None:
    """A breakdown lasts until the next word on the machine at most, which may be a start that is known already."""
    name, before = event.machine, _machine(draft, event.machine)
    until = event.until if event.duration is None else fact.time + event.duration
    down = replace(fact, kind="down", until=None if until is None else max(until, fact.time), reason=event.reason)
    statuses = with_fact(before.statuses, down)
    later = (word for visit in visits_since(before, fact.time) for word in visit.facts if down.precedes(word))
    starts = [word for word in later if word.kind == "started" and word.source == "reported"]
    if starts:
        start = min(starts, key=lambda word: (word.time, word.serial))
        up = Fact("up", start.time, start.serial, "reported", start.sender, start.seq)
        statuses = statuses if up in statuses else with_fact(statuses, up)
    if _set_statuses(draft, name, statuses, fact):
        draft.setups_in_doubt |= until == FOREVER
        after = draft.state.machines[name]
        is_new = before.outage is None and after.outage is not None and after.outage[0] < after.outage[1]
        is_new |= event.reason is not None and all(word.reason != event.reason for word in before.statuses[-1:])
        if not is_new and after.guessed == before.guessed and merged(after.downtime) == merged(before.downtime):
            empty = until is not None and until <= fact.time
            draft.idle = "it ends before it begins" if empty else f"machine {name!r} is known to be down for that time"


def machine_up(draft: Draft, event: MachineUp, fact: Fact) -> None:
    """It is kept even if the machine is not down, as the breakdown may yet be reported."""
    name, before = event.machine, _machine(draft, event.machine)
    if _set_statuses(draft, name, with_fact(before.statuses, replace(fact, kind="up")), fact):
        after = draft.state.machines[name]
        if (after.downtime, after.outage) == (before.downtime, before.outage):
            since = f", and is down since {draft.shown(after.outage[0])}" if after.outage else ""
            draft.idle = f"machine {name!r} was not down at {draft.shown(fact.time)}{since}"


def end_breakdown(draft: Draft, name: str, start: Fact) -> bool:
    """Work was started on the machine. Says whether that ends a breakdown."""
    machine = draft.state.machines[name]
    last = next((word for word in reversed(machine.statuses) if word.precedes(start)), None)
    if last is None or last.kind != "down":
        return False
    up = Fact("up", start.time, start.serial, "reported", start.sender, start.seq)
    return _set_statuses(draft, name, with_fact(machine.statuses, up), start)


def machine_speed(draft: Draft, event: MachineSpeed, fact: Fact) -> None:
    """It holds from its time until the next one's."""
    name, machine = event.machine, _machine(draft, event.machine)
    if _is_forgotten(draft, name, machine.speeds, fact):
        return
    speeds = machine.speeds or (Fact("speed", -FOREVER, factor=machine.speed),)
    before = next((word.factor for word in reversed(speeds) if word.precedes(fact)), None)
    speeds = with_fact(speeds, replace(fact, kind="speed", factor=event.factor))
    draft.edit_machine(name, speeds=speeds, speed=speeds[-1].factor)
    draft.busy_machines.add(name)
    if before == event.factor:
        draft.idle = f"machine {name!r} was at that speed already"
        return
    if speeds[-1].serial != fact.serial and not any(visits_since(machine, fact.time)):
        draft.idle = f"a later speed, of {draft.shown(speeds[-1].time)}, stands"
    retrace_machine(draft, name, fact.time)
    draft.setups_in_doubt |= bool(draft.state.shop.calendars)


def book_time(draft: Draft, event: Booking, fact: Fact) -> None:
    """Add or cancel maintenance or overtime, for a machine, a work centre, a resource or a person."""
    cancels = isinstance(event, MaintenanceCancelled | OvertimeCancelled)
    begin = max(event.begin, fact.time) if cancels else event.begin
    booking = replace(fact, kind=event.type, begin=begin, until=event.end)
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
    draft.setups_in_doubt |= what == "overtime"


def _book_machine(draft: Draft, name: str, booking: Fact) -> bool:
    machine, before = _machine(draft, name), draft.state
    hours = merged(before.downtime(name)), merged(before.overtime(name))
    draft.edit_machine(name, bookings=with_booking(draft, f"machine {name!r}", machine.bookings, booking))
    update_hours(draft, name)
    if hours == (merged(draft.state.downtime(name)), merged(draft.state.overtime(name))):
        # Maintenance that lies within a breakdown counts once the machine is up.
        return booking.kind == "maintenance" and booked(machine.bookings, "maintenance") != booked(
            draft.state.machines[name].bookings, "maintenance"
        )
    retrace_machine(draft, name, min(booking.begin or 0, draft.state.now))
    return True


def _book_resource(draft: Draft, name: str, booking: Fact) -> bool:
    if (resource := draft.state.resources.get(name)) is None:
        raise EventError(f"there is no resource {name!r}")
    before = merged(draft.state.crew_overtime(name)), resource.downtime
    bookings = with_booking(draft, f"resource {name!r}", recent_bookings(draft, resource.bookings), booking)
    (added, cancelled), downtime = booked(bookings, "overtime"), booked(bookings, "maintenance").added
    draft.edit_resource(name, bookings=bookings, overtime=added, cancelled_overtime=cancelled, downtime=downtime)
    if before == (merged(draft.state.crew_overtime(name)), downtime):
        return False
    for machine in draft.state.machines:
        retrace_machine(draft, machine, min(booking.begin or 0, draft.state.now))
    return True


def _machine(draft: Draft, name: str) -> MachineState:
    if name not in draft.state.machines:
        raise EventError(f"there is no machine {name!r}")
    return draft.state.machines[name]


def _set_statuses(draft: Draft, name: str, statuses: tuple[Fact, ...], fact: Fact) -> bool:
    """False if the fact is too old to matter."""
    before = draft.state.machines[name]
    if _is_forgotten(draft, name, before.statuses, fact):
        return False
    draft.edit_machine(name, statuses=statuses)
    update_hours(draft, name)
    after = draft.state.machines[name]
    if (
        after.downtime != before.downtime
        or after.statuses[-1].kind == "down"
        or after.statuses[-1].serial != fact.serial  # a start that seemed to end the breakdown may now follow it
        or draft.state.shop.on_breakdown == "restart"
    ):
        retrace_machine(draft, name, fact.time)
    draft.setups_in_doubt |= before.outage is not None and before.outage[1] >= FOREVER  # a pin to it holds again
    return True


def _is_forgotten(draft: Draft, name: str, words: tuple[Fact, ...], fact: Fact) -> bool:
    horizon = draft.state.machines[name].forgotten_until
    if fact.time < horizon and words and fact.time < words[0].time <= horizon:
        draft.idle = f"a later word stands, and the past of machine {name!r} is kept from {draft.shown(horizon)} on"
        return True
    return False
