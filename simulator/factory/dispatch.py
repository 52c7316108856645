"""Lets machines choose their next work on the spot, by a dispatching rule."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from .jobs import Job, Load, Task
from .rules.blocking import Places
from .rules.services import Equipment
from .station import Station
from .works import Works


class ReadyStep(NamedTuple):
    """A step that is ready, as a rule sees it on one machine."""

    job: Job
    work: int
    setup: int
    later_work: float  # of the steps after it


class Outlook(NamedTuple):
    """The floor as a whole, as a rule sees it."""

    now: int
    mean_work: float
    mean_setup: float


Priority = Callable[[ReadyStep, Outlook], float]
"""Gives a ready step its rank. The lowest goes first."""

# The best of 13 settings tried on the scenarios with due dates, on other days than those reported.
SLACK_SCALE, SETUP_SCALE, LEAD_FACTOR = 1.5, 3.0, 1.0


def _wanted_by(job: Job) -> float:
    return min((instant for instant in (job.order.due, job.order.deadline) if instant is not None), default=math.inf)


def _apparent_tardiness_cost(ready: ReadyStep, outlook: Outlook) -> float:
    """Return Vepsäläinen and Morton's index with Lee and Pinedo's setup factor, as minus its logarithm."""
    order, work = ready.job.order, max(ready.work, 1)
    index = math.log(max(order.tardiness_weight, 1e-9) / work) - ready.setup / (SETUP_SCALE * outlook.mean_setup)
    if (due := _wanted_by(ready.job)) == math.inf:
        return 1e3 - index
    slack = due - outlook.now - work - LEAD_FACTOR * ready.later_work
    return max(slack, 0) / (SLACK_SCALE * outlook.mean_work) - index


RULES: dict[str, Priority] = {
    "fifo": lambda ready, _: ready.job.available or 0,
    "spt": lambda ready, _: ready.work + ready.setup,
    "edd": lambda ready, _: _wanted_by(ready.job),
    "atcs": _apparent_tardiness_cost,
}


_Option = tuple[Task, Station, ReadyStep]


class RuleDispatcher:
    """Assigns the steps that are ready in the rule's order whenever a machine is free, and keeps no plan.

    Each goes to the machine and route that would finish it first, counting setups, the work assigned before it and
    the announced end of any outage. The free machine takes the best of its share, and a forbidden changeover only
    for want of anything else. A batch machine fills up with what is ready, and waits for nothing more. A step that
    blocks begins only where every order can still get out.
    """

    def __init__(self, works: Works, priority: Priority) -> None:
        self._works = works
        self._priority = priority

    def next_load(self, station: Station) -> Load:
        """Return the best of the steps that are assigned to the machine."""
        works = self._works
        jobs = [job for job in works.open_jobs.values() if self._is_ready(job)]
        if not any(station.id in step.machines for job in jobs for _, step in job.next_steps()):
            return ()
        blocks = any(step.blocks for job in jobs for _, step in job.next_steps())
        places = works.rules.blocking.places(works.open_jobs.values()) if blocks else {}
        ready = [options for job in jobs if (options := list(self._options(job, places)))]
        if not any(machine is station for options in ready for _, machine, _ in options):
            return ()
        steps = [step for options in ready for _, _, step in options]
        mean_work = sum(step.work for step in steps) / len(steps)
        mean_setup = sum(step.setup for step in steps) / len(steps)
        outlook = Outlook(works.now, max(mean_work, 1), max(mean_setup, 1))

        def rank(option: _Option) -> tuple[bool, bool, float]:
            task, machine, step = option
            forbidden = machine.setups.forbids(machine.expected_family, task.step.set_up_for)
            jumps = works.day.has_jumps and works.day.jumps(*task.key)
            return not jumps, forbidden, self._priority(step, outlook)

        ready.sort(key=lambda options: min(map(rank, options)))
        share = sorted((option for option in self._assign(ready) if option[1] is station), key=rank)
        chances = [(chance, task) for task, _, _ in share if (chance := station.chance((task,))) is not None]
        if not chances:
            return ()
        first = min(chances, key=lambda entry: entry[0])[1]
        others = (task for options in ready for task, machine, _ in options if machine is station)
        return (first,) if station.spec.batch is None else self._batch(station, first, others, places)

    def confirm(self, station: Station, load: Load) -> Load:
        """Return the tasks that are ready now, since a machine that is set up waits for nothing that may not come."""
        works = self._works
        load = tuple(task for task in load if (at := task.job.ready_at(task.position)) is not None and at <= works.now)
        return () if station.down or not works.rules.storeroom.covers(load) else load

    def planned_service(self, equipment: Equipment) -> int | None:
        """Return None, since without a plan a service is done only when it is due."""
        return None

    def may_take_tools(self, load: Load) -> bool:
        """Return True, since without a plan a tool goes to whichever machine asks first."""
        return True

    def _batch(self, station: Station, first: Task, others: Iterator[Task], places: Places) -> Load:
        load: Load = (first,)
        start = station.chance(load, set_up=True)
        for task in others:
            fuller = station.filled(first, (*load[1:], task))
            if len(fuller) > len(load) and start is not None and station.chance(fuller, set_up=True) == start:
                is_safe = self._works.rules.blocking.is_safe(places, fuller, station.id)
                load = fuller if is_safe and station.chance(fuller) is not None else load
        return tuple(task._replace(batch=f"{station.id}-{first.job.order.id}-{first.step.id}") for task in load)

    def _is_ready(self, job: Job) -> bool:
        ready = job.ready_at(job.position)
        return ready is not None and ready <= self._works.now and not job.claims and not job.cancelled

    def _options(self, job: Job, places: Places) -> Iterator[_Option]:
        works = self._works
        for route, step in job.next_steps():
            task = Task(job, route, job.position)
            if not works.rules.storeroom.covers((task,)):
                continue
            later = sum(
                after.lag + after.fixed + min(after.machines.values(), default=0) * job.lot(after).quantity
                for after in route.steps[job.position + 1 :]
            )
            for name in step.machines:
                if self._is_open(station := works.stations[name], task, places):
                    setup = station.setup_for(task, station.expected_family)
                    yield task, station, ReadyStep(job, station.usual_duration(task), setup, later)

    def _is_open(self, station: Station, task: Task, places: Places) -> bool:
        """Tell whether the task could begin on the machine after the present work, with no risk of a deadlock."""
        blocking = self._works.rules.blocking
        for occupant in blocking.occupants.get(station.id, ()):
            stays = occupant.job is task.job and occupant.begun.step.blocks == "start"
            if not stays or not station.starts_at_once((task,)):
                return False
        return station.accepts(task) and (not task.step.blocks or blocking.is_safe(places, (task,), station.id))

    def _assign(self, ready: list[list[_Option]]) -> Iterator[_Option]:
        now, stations = self._works.now, self._works.stations
        free = {name: station.guess_free() for name, station in stations.items()}
        family = {name: station.expected_family for name, station in stations.items()}
        coming: defaultdict[str, float] = defaultdict(float)  # later steps of the jobs assigned so far

        def ends(option: _Option) -> tuple[float, float]:
            """Return when the order would end, and when this step would."""
            task, station, step = option
            work = station.setup_for(task, family[station.id]) + step.work
            hours = station.hours(task.step.needs)
            span = hours.span(free[station.id], work, task.step.interruptible or work > step.work)
            end = math.inf if span is None else span[1]
            return end + (sum(wait for _, wait, _ in path(task)) if len(task.job.routes) > 1 else 0), end

        def path(task: Task) -> Iterator[tuple[str, float, float]]:
            for step in task.route.steps[task.position + 1 :]:
                works = {name: step.fixed + each * task.job.lot(step).quantity for name, each in step.machines.items()}
                waits = {name: work + (free[name] - now + coming[name]) / 2 for name, work in works.items()}
                if waits:
                    name = min(waits, key=waits.__getitem__)
                    yield name, waits[name], works[name]

        for options in ready:
            best = options[0] if len(options) == 1 else min(options, key=ends)
            task, station, _ = best
            if (end := ends(best)[1]) < math.inf:
                if not station.spec.unlimited:
                    free[station.id], family[station.id] = int(end), task.step.set_up_for
                for name, _, work in list(path(task)) if len(task.job.routes) > 1 else ():
                    coming[name] += 0 if stations[name].spec.unlimited else work
                yield best
