"""Events that change when a person is there."""

from msgspec.structs import replace

from ...errors import EventError
from ...model.calendars import merged
from ...model.events import AbsenceCancelled, Absent
from ...model.factory import Step
from ...model.progress import Fact
from ...model.rules.people import absences
from ...model.state import PersonState, State
from ..draft import Draft
from ..tracing.outages import booked, recent_bookings, with_booking
from ..tracing.settling import rewind_users


def absence(draft: Draft, event: Absent | AbsenceCancelled, fact: Fact) -> None:
    """Add an absence, or take one back. A cancellation leaves the part that is past as it was."""
    name, cancels = event.person, isinstance(event, AbsenceCancelled)
    if (person := draft.state.shop.people.get(name)) is None:
        raise EventError(f"there is no person {name!r}")
    if event.count is not None and event.count > person.count:
        raise EventError(f"count: {name!r} stands for only {person.count} {'people' if person.count > 1 else 'person'}")
    begin = fact.time if event.begin is None or (cancels and event.begin < fact.time) else event.begin
    if begin >= event.end:
        draft.idle = "that stretch is past"
    elif book_person(draft, name, replace(fact, kind=event.type, begin=begin, until=event.end, units=event.count)):
        return
    elif cancels:
        draft.idle = f"{name!r} is not absent in that stretch, or was let off for it already"
    else:
        more = "; for more of them, give the whole count" if person.count > (event.count or person.count) else ""
        draft.idle = f"{name!r} is known to be absent then, or a later cancellation stands{more}"


def book_person(draft: Draft, name: str, booking: Fact) -> bool:
    """Note a person's overtime or absence, or a cancellation of one, and say whether that changes their hours."""
    shop = draft.state.shop
    if name not in shop.people:
        raise EventError(f"there is no person {name!r}")
    recent = recent_bookings(draft, draft.state.people.get(name, PersonState()).bookings)
    _set_bookings(draft, name, recent)
    before = _hours(draft.state, name)
    _set_bookings(draft, name, with_booking(draft, f"person {name!r}", recent, booking))
    if before == _hours(draft.state, name):
        return False
    roles = {name, *shop.people[name].skills}

    def could_be_theirs(step: Step) -> bool:
        return not roles.isdisjoint(step.people | step.setup_people)

    draft.people_changed = min(booking.begin or 0, draft.state.now)
    draft.since = min(draft.since, draft.people_changed)
    rewind_users(draft, could_be_theirs, draft.people_changed)
    draft.setups_in_doubt = True
    return True


def _set_bookings(draft: Draft, name: str, bookings: tuple[Fact, ...]) -> None:
    added, cancelled = booked(bookings, "overtime")
    known = PersonState(bookings=bookings, overtime=added, cancelled_overtime=cancelled)
    draft.edit_state(people={**draft.state.people, name: known})


def _hours(state: State, name: str) -> tuple[object, ...]:
    return merged(state.person_overtime(name)), absences(state, name)
