"""Works out what must be traced and checked again when a machine, a resource, a person, the shop or the clock changes.

Handlers make their changes through this module and through `Draft`, which does the same for orders. So no handler has
to know what depends on its change. `settle` then does the tracing, and follows its effects on other orders.
"""

from msgspec.structs import replace

from ...model.calendars import merged
from ...model.factory import Shop, Step
from ...model.progress.facts import (
    Booking,
    Down,
    OvertimeAdded,
    OvertimeRemoved,
    SpeedSet,
    Status,
    with_fact,
)
from ...model.rules.people import absences
from ...model.rules.services import Asset
from ...model.state import MachineState, PersonState, ResourceState, State, Visit, visits_since
from ...model.timebase import FOREVER
from ..draft import Draft
from .history import open_visits, progress_reports
from .outages import booked_maintenance, booked_overtime, recent_bookings, update_hours, with_booking
from .settling import rewind_machine, rewind_users


def add_status(draft: Draft, name: str, status: Status) -> None:
    """Record that a machine went down or came up."""
    before = draft.state.machines[name]
    draft.edit_machine(name, statuses=with_fact(before.statuses, status))
    update_hours(draft, name)
    after = draft.state.machines[name]
    if (
        after.downtime != before.downtime
        or isinstance(after.statuses[-1], Down)
        or after.statuses[-1].serial != status.serial  # a start that seemed to end the breakdown may now follow it
        or draft.state.shop.on_breakdown == "restart"
    ):
        _retrace_machine(draft, name, status.time)
    if status.time < draft.state.now and any(isinstance(one, Down) and one.until == FOREVER for one in after.statuses):
        _retrace_progress_reports(draft, name, status.time)
    draft.must_check_setups |= _is_down_indefinitely(before) or _is_down_indefinitely(after)


def add_speed(draft: Draft, name: str, speed: SpeedSet) -> bool:
    """Record a machine's new speed, and return whether it differs from the speed before it."""
    machine = draft.state.machines[name]
    speeds = machine.speeds or (SpeedSet(-FOREVER, factor=machine.speed),)
    before = next((other.factor for other in reversed(speeds) if other.precedes(speed)), None)
    speeds = with_fact(speeds, speed)
    draft.edit_machine(name, speeds=speeds, speed=speeds[-1].factor)
    draft.busy_machines.add(name)
    if before == speed.factor:
        return False
    _retrace_machine(draft, name, speed.time)
    draft.must_check_setups |= bool(draft.state.shop.calendars)  # work may no longer fit into a shift
    return True


def add_machine_booking(draft: Draft, name: str, booking: Booking) -> bool:
    """Record a machine's maintenance or overtime, or a cancellation, and return whether that changes its hours."""
    before = merged(draft.state.downtime(name)), merged(draft.state.overtime(name))
    bookings = with_booking(draft, f"machine {name!r}", draft.state.machines[name].bookings, booking)
    draft.edit_machine(name, bookings=bookings)
    update_hours(draft, name)
    if before == (merged(draft.state.downtime(name)), merged(draft.state.overtime(name))):
        return False
    _retrace_after_booking(draft, [name], booking)
    return True


def add_resource_booking(draft: Draft, name: str, booking: Booking) -> bool:
    """Record a resource's maintenance or overtime, or a cancellation, and return whether that changes its hours."""
    resource = draft.state.resources[name]
    before = merged(draft.state.crew_overtime(name)), resource.downtime
    bookings = with_booking(draft, f"resource {name!r}", recent_bookings(draft, resource.bookings), booking)
    (added, cancelled), downtime = booked_overtime(bookings), booked_maintenance(bookings).added
    draft.edit_resource(name, bookings=bookings, overtime=added, cancelled_overtime=cancelled, downtime=downtime)
    if before == (merged(draft.state.crew_overtime(name)), downtime):
        return False
    _retrace_after_booking(draft, list(draft.state.machines), booking)
    return True


def set_capacity(draft: Draft, name: str, resource: ResourceState) -> bool:
    """Replace a resource's entry, and return whether that changes its capacity, now or later."""
    before = draft.state.resources[name]
    draft.edit_state(resources={**draft.state.resources, name: resource})
    if replace(resource, changed=before.changed, changed_for_good=before.changed_for_good) == before:
        return False
    rewind_users(draft, lambda step: name in step.needs or name in step.setup_needs, draft.since)
    draft.must_check_setups = True
    return True


def add_person_booking(draft: Draft, name: str, booking: Booking) -> bool:
    """Record a person's overtime or absence, or a cancellation, and return whether that changes their hours."""
    recent = recent_bookings(draft, draft.state.people.get(name, PersonState()).bookings)
    _set_person_bookings(draft, name, recent)
    before = _hours_of_person(draft.state, name)
    _set_person_bookings(draft, name, with_booking(draft, f"person {name!r}", recent, booking))
    if before == _hours_of_person(draft.state, name):
        return False
    roles = {name, *draft.state.shop.people[name].skills}

    def could_be_theirs(step: Step) -> bool:
        return not roles.isdisjoint(step.people | step.setup_people)

    draft.people_changed = min(booking.begin, draft.state.now)
    draft.since = min(draft.since, draft.people_changed)
    rewind_users(draft, could_be_theirs, draft.people_changed)
    draft.must_check_setups = True
    return True


def follow_new_shop(draft: Draft, *, plant_changed: bool) -> None:
    """Have all that may depend on the shop file traced and checked again."""
    for machine in draft.state.machines.values():
        for visit in open_visits(machine):
            draft.retrace_step(visit.key)
    for name, entry in draft.state.orders.items():
        if entry.lots or any(draft.step(operation).blocks for operation in entry.begun):
            draft.retrace_order(name)
    if plant_changed:
        draft.people_changed = draft.state.now
    draft.must_check_setups = True


def follow_new_machines(draft: Draft, old: Shop) -> None:
    """Have the work listed again on each machine whose `unlimited` has changed, as that decides if work overlaps."""
    for name, spec in draft.state.shop.machines.items():
        if name in old.machines and spec.unlimited != old.machines[name].unlimited:
            machine = draft.state.machines[name]
            for key in (*(visit.key for visit in machine.visits), *machine.unreported):
                draft.retrace_step(key)


def follow_the_clock(draft: Draft, before: State) -> None:
    """Have the steps traced again whose end, or whose machine's guessed repair time, has passed since `before`."""
    now = draft.state.now
    for name, machine in before.machines.items():
        prolonged = machine.guessed and machine.outage is not None and machine.outage[1] <= now
        if prolonged:
            update_hours(draft, name)
            draft.edit_state(stale=True)
            draft.used_since[Asset(name)] = before.now
        for visit in open_visits(machine):
            if prolonged or (visit.end <= now and before.progress == "assumed"):
                draft.retrace_step(visit.key)
            elif visit.end < now and before.now < now:
                _move_overdue_end(draft, visit)


def _move_overdue_end(draft: Draft, visit: Visit) -> None:
    """Move the end of work whose finish is overdue to now. It is traced again only if something depends on that."""
    entry, now = draft.entry(visit.key[0]), draft.state.now
    # A step that overlaps it, or an order that was split off it, may wait for this end.
    is_counted = visit.wear is not None or draft.record(visit.key).staffing is not None
    if entry.facts or entry.begun[-1].step != visit.key[1] or is_counted:
        draft.retrace_step(visit.key)
    else:
        begun = tuple(replace(one, end=now) if one.step == visit.key[1] else one for one in entry.begun)
        draft.store_traced(replace(entry, begun=begun))


def _retrace_machine(draft: Draft, name: str, since: int) -> None:
    """Have a machine's work since that instant traced again, and its assumed starts played again."""
    rewind_machine(draft, name, since)
    for visit in visits_since(draft.state.machines[name], since):
        draft.retrace_step(visit.key)


def _retrace_after_booking(draft: Draft, machines: list[str], booking: Booking) -> None:
    for name in machines:
        _retrace_machine(draft, name, min(booking.begin, draft.state.now))
    draft.must_check_setups |= isinstance(booking, OvertimeAdded | OvertimeRemoved)


def _retrace_progress_reports(draft: Draft, machine: str, since: int) -> None:
    """Have reports of progress read again. Those from an indefinite breakdown were ignored, and left no visit."""
    for key, report in list(progress_reports(draft.state, machine)):
        if report.time >= since:
            draft.retrace_step(key)


def _is_down_indefinitely(machine: MachineState) -> bool:
    return machine.outage is not None and machine.outage[1] >= FOREVER


def _set_person_bookings(draft: Draft, name: str, bookings: tuple[Booking, ...]) -> None:
    added, cancelled = booked_overtime(bookings)
    known = PersonState(bookings=bookings, overtime=added, cancelled_overtime=cancelled)
    draft.edit_state(people={**draft.state.people, name: known})


def _hours_of_person(state: State, name: str) -> tuple[object, ...]:
    return merged(state.person_overtime(name)), absences(state, name)
