"""Works out, for one operation or batch, in which stretches of time it needs people and who attends it then."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from ...model.calendars import merged, without
from ...model.factory import Step
from ...model.progress import Staffing, Stage, Trigger
from ...model.schedule import Attendance
from ...model.state import Key, State
from ...model.timebase import FOREVER, Span
from ...model.working_time import WorkingTime, step_time
from ..draft import Draft
from .roster import Roster, joined, within

UNSTAFFED = Staffing()


class Demand(NamedTuple):
    """Says which people the setup, or the work, of an operation or a batch needs."""

    needs: dict[str, float]
    hours: WorkingTime  # when it could advance if they were always there
    attended: int  # they are needed for this much of its working time at most


def demand_of(state: State, machine: str, steps: Sequence[Step], *, setup: bool) -> Demand:
    """Return what these steps need when they run together: of each skill, the most that any of them needs."""
    needs: dict[str, float] = {}
    for step in steps:
        own = step.setup_people if setup else step.people
        needs |= {need: max(share, needs.get(need, 0)) for need, share in own.items()}
    resources = dict.fromkeys(name for step in steps for name in (step.setup_needs if setup else step.needs))
    limits = (FOREVER if setup or step.attended is None else step.attended for step in steps if setup or step.people)
    return Demand(needs, step_time(state, machine, resources), max(limits, default=0))


def waits_between(hours: WorkingTime, begin: int, people: Sequence[Attendance]) -> list[Span]:
    """List the working time, from that instant to the end of the attendances, in which nobody attends."""
    attended = merged((one.begin, one.end) for one in people)
    return without(hours.stretches(begin, attended[-1][1]), attended) if attended else []


class _Phase:
    """Holds the attendances and the waits of a run's setup, or of its work."""

    def __init__(self, demand: Demand, span: Span, staffing: Staffing, *, can_move_end: bool) -> None:
        self.demand, self._latest = demand, FOREVER if can_move_end else span[1]
        self.required = _first_seconds(demand.hours.without(staffing.waits), span, demand.attended)
        is_complete = sum(end - begin for begin, end in self.required) >= demand.attended
        last = (self.required[-1][1] if self.required else span[0]) if is_complete else span[1]
        self.people = within(staffing.people, self.required)
        self.waits = _clipped(staffing.waits, span[0], last)
        self.unstaffed_from: int | None = None

    def drop_from(self, instant: int) -> None:
        """Drop all attendances and waits from that instant on."""
        self.people, self.waits = within(self.people, [(-FOREVER, instant)]), _clipped(self.waits, -FOREVER, instant)
        self.unstaffed_from = instant if self.unstaffed_from is None else min(instant, self.unstaffed_from)

    def staff(self, roster: Roster, preferred: set[str]) -> None:
        """Find people for the unattended part. If nobody will ever be free, the work is left as it is."""
        if (since := self.unstaffed_from) is None:
            return
        preferred |= {one.person for one in self.people if one.end == since}
        work = sum(end - begin for begin, end in _clipped(self.required, since, FOREVER))
        if work and (found := roster.cover(self.demand.hours, since, work, preferred)):
            self.people = joined([*self.people, *within(found, [(since, self._latest)])])
            self.waits += _clipped(waits_between(self.demand.hours, since, found), since, self._latest)


class StaffedRun:
    """Works out who attends the latest visit of one step, or of the members of one batch."""

    def __init__(self, draft: Draft, keys: Sequence[Key]) -> None:
        self._draft, self.keys = draft, keys
        self._records = records = {key: draft.record(key) for key in keys}
        self._holder = max(keys, key=lambda key: records[key].state.end)  # the member that lists the people
        self.state = state = records[self._holder].state
        self._sealed_at = records[self._holder].sealed_at
        staffings = [record.staffing or UNSTAFFED for record in records.values()]
        self._planned = [one for staffing in staffings for one in staffing.planned]
        self._before = within((one for each in staffings for one in each.people), [(state.setup_start, FOREVER)])
        staffing = Staffing(tuple(self._before), tuple(merged(wait for each in staffings for wait in each.waits)))
        steps, machine = [draft.step_at(key) for key in keys], str(state.machine)
        self._phases: list[_Phase] = []
        if state.setup and (demand := demand_of(draft.state, machine, steps, setup=True)).needs:
            span = state.setup_start, state.end if state.start is None else state.start
            demand = demand._replace(attended=state.setup)
            self._phases.append(_Phase(demand, span, staffing, can_move_end=state.stage == Stage.SETUP))
        if state.start is not None and (demand := demand_of(draft.state, machine, steps, setup=False)).needs:
            is_estimate = state.stage == Stage.RUNNING or state.cause == Trigger.TIME_UP
            self._phases.append(_Phase(demand, (state.start, state.end), staffing, can_move_end=is_estimate))

    @property
    def people(self) -> list[Attendance]:
        """The run's present attendances."""
        return [one for phase in self._phases for one in phase.people]

    def drop_invalid_attendances(self, taken: Sequence[Attendance]) -> None:
        """Drop the attendances from the first instant at which they fall short, or other work has those people."""
        for phase in self._phases:
            required = _clipped(phase.required, self._sealed_at, FOREVER)
            gap = Roster(self._draft.state, phase.demand.needs, taken).first_gap(phase.people, required)
            if gap is not None:
                phase.drop_from(gap)

    def first_dropped(self) -> int:
        """Return the first instant at which the run has lost an attendance, or FOREVER if it has lost none."""
        kept = merged((one.begin, one.end) for one in self.people)
        dropped = without(merged((one.begin, one.end) for one in self._before), kept)
        return dropped[0][0] if dropped else FOREVER

    def stop_waiting(self, since: int) -> None:
        """Drop the run's attendances from its first wait after that instant, since someone may now be free earlier."""
        for phase in self._phases:
            if waits := _clipped(phase.waits, max(since, self._sealed_at), FOREVER):
                phase.drop_from(waits[0][0])

    def staff(self, taken: Sequence[Attendance], spared: Sequence[Attendance]) -> None:
        """Find people for those parts of the run that have none. `taken` and `spared` are as in `Roster`."""
        for phase in self._phases:
            if phase.unstaffed_from is not None:
                preferred = {one.person for one in self._planned if one.need in phase.demand.needs}
                phase.staff(Roster(self._draft.state, phase.demand.needs, taken, spared), preferred)

    def waits_at(self, instant: int) -> bool:
        """Tell whether the run waits for people at that instant."""
        return any(begin <= instant < end for phase in self._phases for begin, end in phase.waits)

    def store(self) -> None:
        """Write the attendances and the waits into the records of its steps."""
        waits = [wait for phase in self._phases for wait in phase.waits]
        for key in self.keys:
            set_staffing(self._draft, key, self.state.setup_start, self.people if key == self._holder else [], waits)


def set_staffing(draft: Draft, key: Key, since: int, people: Iterable[Attendance], waits: Iterable[Span]) -> None:
    """Replace a step's attendances and waits from `since` on. Earlier ones are kept if they lie within its visits."""
    record = draft.record(key)
    old, machines = record.staffing or UNSTAFFED, draft.state.machines
    visits = (one for name in record.machines if name in machines for one in machines[name].visits if one.key == key)
    stays = _clipped(merged([(-FOREVER, record.sealed_at), *((one.begin, one.end) for one in visits)]), -FOREVER, since)
    earlier = (wait for stay in stays for wait in _clipped(old.waits, *stay))
    new = replace(old, people=(*within(old.people, stays), *people), waits=tuple(merged([*earlier, *waits])))
    if new != old:
        draft.set_record(key, replace(record, staffing=new))


def attendances_of(people: Mapping[Key, Sequence[Attendance]], keys: Iterable[Key]) -> list[Attendance]:
    """List the attendances of these steps."""
    return [one for key in keys for one in people[key]]


def _first_seconds(hours: WorkingTime, span: Span, seconds: int) -> list[Span]:
    """List the stretches that hold the first so many seconds of the working time in a span."""
    begin, end = span
    if end == FOREVER or seconds < hours.worked(begin, end):
        found = hours.span(begin, seconds) if seconds else None
        end = begin if found is None else found[1]
    return hours.stretches(begin, end)


def _clipped(spans: Iterable[Span], begin: int, end: int) -> list[Span]:
    return [(max(low, begin), min(high, end)) for low, high in spans if max(low, begin) < min(high, end)]
