"""Handles the events that change when a person is on duty."""

from ...errors import EventError
from ...model.events import AbsenceCancelled, Absent
from ...model.progress.facts import AbsenceAdded, AbsenceRemoved, Booking, Fact
from ..draft import Draft
from ..tracing.dependencies import add_person_booking


def absence(draft: Draft, event: Absent | AbsenceCancelled, fact: Fact) -> None:
    """Add an absence, or take one back. A cancellation leaves the part that is past as it was."""
    name, cancels = event.person, isinstance(event, AbsenceCancelled)
    if (person := draft.state.shop.people.get(name)) is None:
        raise EventError(f"there is no person {name!r}")
    if event.count is not None and event.count > person.count:
        raise EventError(f"count: {name!r} stands for only {person.count} {'people' if person.count > 1 else 'person'}")
    begin = fact.time if event.begin is None or (cancels and event.begin < fact.time) else event.begin
    kind = AbsenceRemoved if cancels else AbsenceAdded
    if begin >= event.end:
        draft.idle = "that stretch is past"
    elif book_person(draft, name, kind(*fact.stamp, begin=begin, until=event.end, count=event.count)):
        return
    elif cancels:
        draft.idle = f"{name!r} is not absent in that stretch, or was let off for it already"
    else:
        more = "; for more of them, give the whole count" if person.count > (event.count or person.count) else ""
        draft.idle = f"{name!r} is known to be absent then, or a later cancellation stands{more}"


def book_person(draft: Draft, name: str, booking: Booking) -> bool:
    """Note a person's overtime or absence, or a cancellation of one, and say whether that changes their hours."""
    if name not in draft.state.shop.people:
        raise EventError(f"there is no person {name!r}")
    return add_person_booking(draft, name, booking)
