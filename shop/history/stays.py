"""Works out a step's stays on machines: the time really worked in each, and which of its instants were reported."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from ..floor.tracing.transitions import ON_MACHINE
from ..model.factory import Step
from ..model.progress import Stage, StepRecord
from ..model.progress.facts import Fact, Finished, Paused, Started
from ..model.state import Key, State, Visit
from ..model.timebase import FOREVER, Span
from ..model.working_time import WorkingTime, step_time
from .records import Stay, StopRecord

_SHORTEST_SETUP = 0.1
"""A second start within this share of the standard setup is taken for the first one, sent twice."""


class Floor(NamedTuple):
    """Holds a state of the floor, together with what the recorder still knows of its machines' past."""

    state: State
    stops: Mapping[str, Sequence[StopRecord]]  # by machine, those that the state has forgotten included
    changed_since: Mapping[str, int]  # by machine: from when on its working time is not what it was last taken to be
    waits: Sequence[Span] = ()  # in which the step in hand stood still for want of people

    def hours(self, machine: str, needs: Mapping[str, int], since: int) -> WorkingTime:
        """Return when work with these needs went on at the machine, from that instant on."""
        hours = step_time(self.state, machine, [name for name in needs if name in self.state.resources])
        hours = hours.without(self.waits) if self.waits else hours
        if since >= self.state.machines[machine].forgotten_until:
            return hours
        stops = [(stop.begin, stop.end) for stop in self.stops.get(machine, ()) if stop.end is not None]
        return hours & WorkingTime(None, None, stops)


def visits_of(state: State, key: Key, record: StepRecord) -> list[tuple[str, Visit]]:
    """List the step's visits with their machines, oldest first.

    If the machine no longer holds the last visit, it is rebuilt from the step's own state.
    """
    machines = (name for name in record.machines if name in state.machines)
    visits = {(name, one.begin): one for name in machines for one in state.machines[name].visits if one.key == key}
    last = record.state
    if last.machine in state.machines and last.machine is not None:
        facts = () if last.claim is None else (last.claim,)
        visit = visits.get((last.machine, last.setup_start)) or Visit(key=key, begin=0, end=0, facts=facts)
        visits[last.machine, last.setup_start] = replace(
            visit,
            begin=last.setup_start,
            start=last.start,
            end=last.end,
            open=last.stage in ON_MACHINE,
            setup=last.setup,
            batch=last.batch,
            facts=(*visit.facts, last.fact)
            if last.stage == Stage.FINISHED and isinstance(last.fact, Finished)
            else visit.facts,
        )
    return sorted(((name, visit) for (name, _), visit in visits.items()), key=lambda pair: pair[1].begin)


def stays_of(
    floor: Floor, step: Step, visits: Sequence[tuple[str, Visit]], known: Sequence[Stay], ready: int
) -> list[Stay]:
    """List the step's stays, oldest first. `ready` is when its parts were there.

    A stay in `known` keeps its working time unless an event has changed it. So a new calendar does not alter the past.
    """
    before = {(stay.machine, stay.begin): stay for stay in known}
    stays = []
    for name, visit in visits:
        old = before.pop((name, visit.begin), None)
        stay = _outline(floor, name, visit, old)
        same = old is not None and (old.start, old.end) == (stay.start, stay.end)
        if old is not None and same and (old.end or 0) <= floor.changed_since.get(name, FOREVER):
            stay = replace(stay, setting_up=old.setting_up, running=old.running)
        elif stay.end is not None:
            stay = _with_working_time(floor, step, stay, stay.end, ready)
        stays.append(stay)
    machines = floor.state.machines
    for old in before.values():
        if old.end is not None and (old.machine not in machines or old.end <= machines[old.machine].forgotten_until):
            stays.append(old)
    return sorted(stays, key=lambda stay: stay.begin)


def _outline(floor: Floor, name: str, visit: Visit, old: Stay | None) -> Stay:
    """Return the stay without its working time. `old` fills in for reports that the state no longer holds."""
    reports = [fact for fact in visit.facts if fact.source == "reported"]
    starts = [fact for fact in reports if isinstance(fact, Started)]
    start = visit.start
    if start is None and not visit.setup and not visit.open and visit.family is not None:
        start = visit.begin  # kept by a release that did not note when the work began
    begin_reported = any(fact.time == visit.begin or visit.batch is not None for fact in starts)
    begin_reported |= old is not None and old.begin_reported and not starts and bool(reports)
    start_reported = begin_reported and start == visit.begin
    if begin_reported and start is not None and not start_reported:
        reported = max(_starts_of_work(floor, name, visit, starts), default=None)
        if reported is None and old is not None and old.start_reported and len(starts) < 2 and reports:
            reported = old.start if visit.facts[0].time > visit.begin else None
        start, start_reported = (start, False) if reported is None else (reported, True)
    ends = (fact for fact in reports if isinstance(fact, Finished | Paused))
    return Stay(
        machine=name,
        begin=visit.begin,
        start=start,
        end=None if visit.open else visit.end,
        standard_setup=visit.setup,
        batch=visit.batch,
        begin_reported=begin_reported,
        start_reported=start_reported,
        end_reported=not visit.open and any(fact.time == visit.end for fact in ends),
    )


def _starts_of_work(floor: Floor, name: str, visit: Visit, starts: Sequence[Fact]) -> Iterator[int]:
    """Yield the times of the start reports that may mark the end of the setup.

    That can be earlier than the state says, since the state always allows for the whole standard setup.
    """
    repairs = {stop.end for stop in floor.stops.get(name, ())}
    for fact in starts:
        early = visit.begin + _SHORTEST_SETUP * visit.setup < fact.time < (visit.start or 0)
        if fact.time == visit.start or (early and fact.time not in repairs and fact is not starts[0]):
            yield fact.time


def _with_working_time(floor: Floor, step: Step, stay: Stay, end: int, ready: int) -> Stay:
    start = end if stay.start is None else min(stay.start, end)
    setting_up: list[Span] = []
    if stay.standard_setup and stay.begin < start:
        hours = floor.hours(stay.machine, step.setup_needs, stay.begin)
        due = hours.span(stay.begin, stay.standard_setup)
        # Unless a report says otherwise, a machine that is set up and has not begun is waiting.
        waited = due is not None and (not stay.start_reported or ready > due[1])
        setting_up = hours.stretches(stay.begin, min(start, due[1]) if due and waited else start)
    running = floor.hours(stay.machine, step.needs, start).stretches(start, end) if start < end else []
    return replace(stay, setting_up=tuple(setting_up), running=tuple(running))
