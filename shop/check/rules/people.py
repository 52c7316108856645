"""Checks that whoever attends an operation is qualified, on duty, and not in too many places at once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, islice, product

from ...model.factory import Order, Route, Shop, Step
from ...model.options import duration
from ...model.rules.people import duty_of, partial_absences
from ...model.schedule import Attendance, Operation
from ...model.state import State
from ...model.working_time import WorkingTime, step_time
from ..listing import Listing, has_begun, named
from .staffing import TOLERANCE, attendances, setup_hours, setup_needs, work_hours, work_needs

_MOST_TEAMS_TRIED = 50


def people_faults(listing: Listing) -> Iterator[str]:
    """Yield what is wrong with the attendances from now on. Whether they cover the work is checked with its times."""
    state = listing.state
    given: defaultdict[str, list[Attendance]] = defaultdict(list)
    duties = {name: duty_of(state, name) for name in state.shop.people}
    for run in (run for runs in listing.runs.values() for run in runs):
        for attendance in attendances(run):
            if run[0].state != "planned" and attendance.end <= state.now:
                continue
            if fault := _attendance_fault(listing, run, attendance, duties.get(attendance.person)):
                span = f"from {listing.instant(attendance.begin)} to {listing.instant(attendance.end)}"
                yield f"{named(run[0])}: {attendance.person} is listed for {attendance.need} {span}, but {fault}"
            else:
                given[attendance.person].append(attendance)
    for name, listed in given.items():
        yield from _overloads(listing, name, listed)
    yield from _changed_people(listing)


def _changed_people(listing: Listing) -> Iterator[str]:
    """Yield each running operation whose people from now on are not those that the floor has given it."""
    state = listing.state
    for was in (was for entry in state.orders.values() for was in entry.begun if was.state == "running"):
        if ahead := {each for each in was.people if each.end > state.now}:
            run = (op for op in listing.queues.get(was.machine, ()) if op.state == "running" and op.start == was.start)
            if not ahead <= {each for operation in run for each in operation.people}:
                yield f"{named(was)} is running, yet lists other people than are at work on it"


def _attendance_fault(
    listing: Listing, run: Sequence[Operation], attendance: Attendance, duty: WorkingTime | None
) -> str | None:
    first, need = run[0], attendance.need
    if duty is None:
        return "is not one of the shop's people"
    if attendance.person not in [person.id for person in listing.state.shop.qualified(need)]:
        return "is not qualified"
    if not first.setup_start <= attendance.begin < attendance.end <= first.end:
        return "that is no stretch of the operation"
    begin, end = max(attendance.begin, listing.state.now), attendance.end
    if pauses := duty.pauses(begin, end):
        return f"is not on duty at {listing.instant(pauses[0][0])}"
    parts = (
        ("setup", setup_needs, setup_hours, begin, min(end, first.start)),
        ("work", work_needs, work_hours, max(begin, first.start), end),
    )
    for part, needs, hours, low, high in parts:
        if low >= high:
            continue
        if need not in needs(listing, run):
            return f"the {part} has no such need"
        # The past of begun work is not judged, so how much of `attended` is left of it is not known here.
        advancing = listing.hours(first.machine, listing.needs(run)) if has_begun(first) else hours(listing, run)
        if pauses := advancing.pauses(low, high):
            return f"the {part} does not advance at {listing.instant(pauses[0][0])}"
    return None


def _overloads(listing: Listing, name: str, listed: list[Attendance]) -> Iterator[str]:
    """Yield the first instant at which a person gives more than there is of them."""
    state = listing.state
    changes: list[tuple[int, float, int]] = []  # an instant, the change in what is given, and in how many are away
    for each in listed:
        changes += [(max(each.begin, state.now), each.share, 0), (each.end, -each.share, 0)]
    for begin, end, count in partial_absences(state, name):
        changes += [(begin, 0, count), (end, 0, -count)]
    given, away = 0.0, 0
    for instant, together in groupby(sorted(changes), key=lambda change: change[0]):
        for _, more_given, more_away in together:
            given, away = given + more_given, away + more_away
        if given > (present := max(state.shop.people[name].count - away, 0)) + TOLERANCE:
            yield f"{name} gives {given:.6g} at {listing.instant(instant)}, but has only {present} to give"
            return


def team_hours(state: State, needs: dict[str, float]) -> Iterator[WorkingTime]:
    """Yield the common hours of some teams that could meet these needs with no handover."""
    shop = state.shop
    for team in islice(product(*map(shop.qualified, needs)), _MOST_TEAMS_TRIED):
        given: defaultdict[str, float] = defaultdict(float)
        hours = WorkingTime(None, None)
        for person, share in zip(team, needs.values(), strict=True):
            given[person.id] += share
            away = [(begin, end) for begin, end, _ in partial_absences(state, person.id)]
            hours = hours & duty_of(state, person.id) & WorkingTime(None, None, away)
        if all(share <= shop.people[name].count for name, share in given.items()):
            yield hours


def staffed_hours(state: State, order: Order, step: Step, machine: str) -> WorkingTime | None:
    """Return hours in which one team can do the step there, or None if at most overtime or handovers make room."""
    if step.setup_people:
        hours = step_time(state, machine, step.setup_needs)
        if not any((hours & team).fits(1) for team in team_hours(state, step.setup_people)):
            return None
    work = duration(state, order, step, machine)
    teams = (step_time(state, machine, step.needs) & team for team in team_hours(state, step.people))
    return next((hours for hours in teams if hours.fits(work, step.interruptible)), None)


def can_be_staffed(state: State, order: Order, step: Step, machine: str) -> bool:
    """Tell whether the step needs nobody, or surely can get its people on that machine."""
    return not (step.people or step.setup_people) or staffed_hours(state, order, step, machine) is not None


def route_warnings(shop: Shop, route: Route) -> Iterator[tuple[Step, str]]:
    """Yield each step with a need that the shop's people can never meet, or that has no effect."""
    for step in route.steps if shop.people else ():
        yield from ((step, warning) for warning in _step_warnings(shop, step))


def _step_warnings(shop: Shop, step: Step) -> Iterator[str]:
    for key, needs in (("needs", step.people), ("setup_needs", step.setup_people)):
        groups = [[need] for need in needs] + [list(needs)] * (len(needs) > 1)
        for group in groups:
            there = sum({person.id: person.count for need in group for person in shop.qualified(need)}.values())
            if (wanted := sum(needs[need] for need in group)) > there + TOLERANCE:
                asked = f"`{key}` asks for {wanted:g} of {' and '.join(group)} at once"
                yield f"{asked}, but the shop has only {there} for that, so the step cannot be planned"
                break
    if step.setup_people and not step.setup and all(shop.machines[name].setups is None for name in step.machines):
        yield "the people in `setup_needs` have no effect, since it has no `setup` and its machines have no `setups`"


def plant_warnings(shop: Shop) -> Iterator[str]:
    """Yield a sentence for each key of a person that has no effect."""
    for person in shop.people.values():
        if person.overtime and person.calendar is None:
            yield f"person {person.id}: `overtime` has no effect, since without a `calendar` they are always on duty"
