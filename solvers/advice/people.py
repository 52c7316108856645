"""Makes the levers that teach someone a skill for which late work waits."""

from collections.abc import Iterator
from itertools import islice

from retakt.shop.floor.editing.edits import ShopEdit
from retakt.shop.floor.editing.items import written
from retakt.shop.model.factory import Person
from retakt.shop.model.state import State

from .lever import HOUR, Lever
from .lost_time import LostTime

_TRAINING = 8 * HOUR  # the true effort is not known; a day's work puts it beside an extra shift
_PUPILS = 3


def teaching_levers(lost_time: LostTime, places: int) -> Iterator[Lever]:
    """For each of the most awaited skills, teach it to the person with the most time to spare on each shift."""
    shop = lost_time.state.shop
    skills = (need for need, _ in lost_time.skills.most_common() if need not in shop.people)
    for skill in islice(skills, places):
        by_shift: dict[str | None, Person] = {}
        for name, spare in lost_time.spare_time.most_common():
            if spare > 0 and skill not in (person := shop.people[name]).skills:
                by_shift.setdefault(person.calendar, person)
        yield from (_teaching(lost_time.state, person, skill) for person in islice(by_shift.values(), _PUPILS))


def _teaching(state: State, person: Person, skill: str) -> Lever:
    seen = written("people", person, state.shop.timebase)
    edit = ShopEdit("people", person.id, seen | {"skills": [*person.skills, skill]}, seen)
    title = f"Teach {skill} to {person.id}"
    return Lever(kind="teach", title=title, events=[], edits=(edit,), effort=_TRAINING * person.count)
