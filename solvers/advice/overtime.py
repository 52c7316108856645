"""Makes the levers that add working time: a shift on a closed day, longer days, and a third shift."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import islice

from retakt.shop.model.calendars import DAY
from retakt.shop.model.factory import Calendar, Machine, Person, Resource
from retakt.shop.model.rules.people import absences, duty_of
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State
from retakt.shop.model.timebase import Span
from retakt.shop.model.working_time import WorkingTime

from .lever import HOUR, Lever
from .lost_time import LostTime

_SHIFT = 8 * HOUR
_LONGER_BY = 2 * HOUR
_EARLIER_BY = 4 * HOUR
_LONGER_DAYS = 5
_FARTHEST = 28 * DAY
_ROUNDED_TO = HOUR // 2
_MOST_STRETCHES = 100
_NAMES_SHOWN = 3
_ASKED_TO_STAY = 3

Stretch = tuple[str, str, int, int]
Pattern = Callable[[State, Calendar, list[Span]], list[Span]]


def overtime_levers(lost_time: LostTime, places: int) -> Iterator[Lever]:
    """Yield overtime for the machines and groups of machines that lose most time, for all at once, and for crews."""
    state = lost_time.state
    shop = state.shop
    stages = [stage for stage, _ in lost_time.stages.most_common()]
    singles = [(name,) for name, _ in lost_time.machines.most_common()]

    def on_shifts(groups: Sequence[tuple[str, ...]]) -> list[tuple[str, ...]]:
        kept = (
            tuple(name for name, one in shop.machines.items() if one.calendar and name in group) for group in groups
        )
        return [group for group, _ in zip(filter(None, kept), range(places), strict=False)]

    for group in dict.fromkeys([*on_shifts(stages), *on_shifts(singles), *on_shifts([tuple(lost_time.last_use)])]):
        until = max(lost_time.last_use.get(name, state.now) for name in group)
        crews = sorted({name for machine in group for name in lost_time.needs.get(machine, ())})
        for kind, pattern in _PATTERNS:
            stretches = [one for name in group for one in _stretches(state, "machine", name, until, pattern)]
            spans = sorted({stretch[2:] for stretch in stretches})
            stretches += [
                ("resource", name, *span) for name in crews if shop.resources[name].calendar for span in spans
            ]
            needs = {need for machine in group for need in lost_time.people_needs.get(machine, ())}
            stretches += [("person", name, *span) for span in spans for name in _people_for(state, needs, span)]
            yield from _lever(state, kind, stretches)
    for name, _ in lost_time.off_duty.most_common(1):
        for kind, pattern in _PATTERNS:
            yield from _lever(state, kind, _stretches(state, "resource", name, lost_time.end, pattern))


def staying_levers(lost_time: LostTime, places: int) -> Iterator[Lever]:
    """For each of the most awaited skills, ask someone who has it to stay longer, come early or work a day off."""
    state = lost_time.state
    asked = (
        person.id
        for need, _ in lost_time.skills.most_common(places)
        for person in islice((one for one in state.shop.qualified(need) if one.calendar), _ASKED_TO_STAY)
    )
    for name in dict.fromkeys(asked):
        for kind, pattern in (
            ("stay_longer", _longer_days),
            ("come_early", _early_starts),
            ("closed_day", _closed_day),
        ):
            stretches = _stretches(state, "person", name, lost_time.end, pattern)
            yield from _lever(state, kind, [one for one in stretches if not _is_away(state, name, one[2:])])


def _people_for(state: State, needs: set[str], span: Span) -> list[str]:
    """Choose who comes with the overtime of machines: for each need, whoever was on duty last before it."""

    def last_on_duty(person: Person) -> int:
        return max((end for _, end in duty_of(state, person.id).stretches(span[0] - 4 * DAY, span[0])), default=0)

    chosen = []
    for need in sorted(needs):
        people = [person for person in state.shop.qualified(need) if not _is_away(state, person.id, span)]
        if people and all(duty_of(state, person.id).pauses(*span) for person in people):
            chosen.append(max(people, key=last_on_duty).id)
    return list(dict.fromkeys(chosen))


def _is_away(state: State, name: str, span: Span) -> bool:
    everyone = state.shop.people[name].count
    return any(begin < span[1] and end > span[0] for begin, end, count in absences(state, name) if count == everyone)


def as_used(state: State, lever: Lever, schedule: Schedule) -> Lever | None:
    """Cut off the overtime of machines and people that the schedule leaves unused. Give None if that is all of it."""
    busy: dict[tuple[str, str], list[Span]] = {}
    for operation in schedule.operations:
        busy.setdefault(("machine", operation.machine), []).append((operation.setup_start, operation.end))
        for attendance in operation.people:
            busy.setdefault(("person", attendance.person), []).append((attendance.begin, attendance.end))
    for service in (service for service in schedule.services if service.machine):
        busy.setdefault(("machine", str(service.machine)), []).append((service.start, service.end))
    kept = []
    for what, name, begin, end in lever.stretches:
        used = [(low, high) for low, high in busy.get((what, name), ()) if low < end and high > begin]
        if used and lever.kind == "come_early":
            kept.append((what, name, max(begin, end + (min(used)[0] - end) // _ROUNDED_TO * _ROUNDED_TO), end))
        elif used:
            last_end = max(high for _, high in used)
            kept.append((what, name, begin, min(end, begin - (begin - last_end) // _ROUNDED_TO * _ROUNDED_TO)))
    if all(stretch[0] == "resource" for stretch in lever.stretches):
        return lever
    last = {begin: end for _, _, begin, end in sorted(kept, key=lambda stretch: stretch[3])}
    kept += [(what, name, at, last[at]) for what, name, at, _ in lever.stretches if what == "resource" and at in last]
    return next(_lever(state, lever.kind, kept), None)


def _stretches(state: State, what: str, name: str, until: int, pattern: Pattern) -> list[Stretch]:
    shop = state.shop
    calendar = shop.calendars[str(_worker(state, what, name).calendar)]
    booked = {"machine": state.overtime, "resource": state.crew_overtime, "person": state.person_overtime}[what](name)
    until = min(until, state.now + _FARTHEST)
    closed = WorkingTime(calendar, shop.timebase.zone, (), booked).pauses(state.now, until + DAY)
    spans = pattern(state, calendar, closed) if calendar.shifts else []
    return [(what, name, begin, end) for begin, end in spans if begin < until]


def _worker(state: State, what: str, name: str) -> Machine | Resource | Person:
    shop = state.shop
    return shop.machines[name] if what == "machine" else shop.people[name] if what == "person" else shop.resources[name]


def _closed_day(state: State, calendar: Calendar, closed: list[Span]) -> list[Span]:
    """Give one shift, at the usual hour, on the next day without one."""
    zone, opens = state.shop.timebase.zone, min(shift.opens for shift in calendar.shifts)
    today = datetime.fromtimestamp(state.now, zone).date()
    for day in (today + timedelta(number) for number in range(_FARTHEST // DAY)):
        begin = int(datetime.combine(day, opens, zone).timestamp())
        if any(low <= begin and begin + _SHIFT <= high for low, high in closed):
            return [(begin, begin + _SHIFT)]
    return []


def _longer_days(state: State, _: Calendar, closed: list[Span]) -> list[Span]:
    return _evenings(state, closed, _LONGER_BY)[:_LONGER_DAYS]


def _early_starts(state: State, _: Calendar, closed: list[Span]) -> list[Span]:
    """Give the hours before the next shift, from the next half hour at the soonest."""
    soonest = -(-state.now // _ROUNDED_TO) * _ROUNDED_TO
    pauses = ((low, high) for low, high in closed if high > soonest and (low <= state.now or high - low >= _LONGER_BY))
    return [(max(low, soonest, high - _EARLIER_BY), high) for low, high in islice(pauses, 1)]


def _third_shift(state: State, _: Calendar, closed: list[Span]) -> list[Span]:
    return _evenings(state, closed, _SHIFT)


def _evenings(state: State, closed: list[Span], length: int) -> list[Span]:
    """List the first part of each pause that is more than a break."""
    return [(low, min(low + length, high)) for low, high in closed if low > state.now and high - low >= _LONGER_BY]


_PATTERNS: list[tuple[str, Pattern]] = [
    ("closed_day", _closed_day),
    ("overtime", _longer_days),
    ("third_shift", _third_shift),
]


def _lever(state: State, kind: str, stretches: list[Stretch]) -> Iterator[Lever]:
    if not stretches:
        return
    stretches = sorted(stretches, key=lambda stretch: stretch[2])[:_MOST_STRETCHES]
    show = state.shop.timebase.show_instant
    paid = [stretch for stretch in stretches if stretch[0] == "machine"] or stretches
    people = dict.fromkeys(name for what, name, _, _ in stretches if what == "person")
    yield Lever(
        kind=kind,
        title=_title(state, kind, paid) + (f", with {', '.join(people)}" if people and paid[0][0] == "machine" else ""),
        events=[
            {"type": "overtime", what: name, "from": show(low), "to": show(high)} for what, name, low, high in stretches
        ],
        effort=sum(_gained(state, *stretch) for stretch in paid),
        stretches=tuple(stretches),
    )


def _gained(state: State, what: str, name: str, begin: int, end: int) -> int:
    """Give the time that a stretch adds. Downtime wins over overtime, and all of an entry's people are counted."""
    if what == "person":
        return (end - begin) * state.shop.people[name].count
    return WorkingTime(None, None, state.downtime(name) if what == "machine" else ()).worked(begin, end)


def _title(state: State, kind: str, stretches: list[Stretch]) -> str:
    shop, names = state.shop, list(dict.fromkeys(name for _, name, _, _ in stretches))
    first, last = (datetime.fromtimestamp(stretches[place][2], shop.timebase.zone) for place in (0, -1))
    days = f"{first:%a %d %b}" + (f" to {last:%a %d %b}" if last.date() != first.date() else "")
    what, calendar = stretches[0][0], _worker(state, *stretches[0][:2]).calendar
    place = f"on {_named(state, names)}" if what == "machine" else f"for {', '.join(names)}"
    if kind == "stay_longer":
        return f"Ask {names[0]} to stay up to {_LONGER_BY // HOUR} h longer, {days}"
    if kind == "come_early":
        return f"Ask {names[0]} to come in early, at {first:%H:%M} on {days}"
    if kind == "closed_day":
        return f"A shift on {first:%A %d %b} {place}"
    if kind == "overtime":
        return f"Up to {_LONGER_BY // HOUR} h of overtime {place}, {days}"
    usual, begin = WorkingTime(shop.calendars[str(calendar)], shop.timebase.zone), stretches[-1][2]
    two_shifts = usual.worked(begin - DAY + _SHIFT, begin) > 1.5 * _SHIFT
    return f"A {'third' if two_shifts else 'further'} shift {place}, {days}"


def _named(state: State, machines: list[str]) -> str:
    for centre, members in state.shop.centres().items():
        if len(members) > 1 and set(members) <= set(machines):
            machines = [centre, *(name for name in machines if name not in members)]
    more = len(machines) - _NAMES_SHOWN
    return ", ".join(machines) if more <= 1 else f"{', '.join(machines[:_NAMES_SHOWN])} and {more} more"
