"""Carries out one run on a machine, from its start until it is finished or broken off."""

from collections.abc import Sequence
from enum import Enum, auto

from msgspec.structs import replace

from retakt.shop.model.events import OperationFinished
from retakt.shop.model.timebase import FOREVER

from ..jobs import BegunStep, Load, Task
from ..rules.people import Demand
from ..rules.services import units_to_work
from ..station import Station, attended_time, needs_of
from ..timeline import Process
from ..works import Works
from . import mishaps


class _Mark(Enum):
    FIRST_PARTS = auto()  # the next step can begin
    LAST_PARTS = auto()  # only the last transfer from the step before is left to work on
    UNATTENDED = auto()  # it needs no people from here on
    PAUSE = auto()
    END = auto()


class Machining:
    """Holds the machine, the resources and the people from the moment it is made.

    `usual` is each task's expected working time. `attended` is given only for work that was running when the day began:
    it is the part of that time which still needs people.
    """

    def __init__(
        self, works: Works, station: Station, load: Load, usual: Sequence[int], attended: int | None = None
    ) -> None:
        self._works = works
        self._station = station
        self._load = load
        self._steps = [task.job.begun[task.position] for task in load]
        self._before = load[0].before
        self._needs = needs_of(load)
        self._usual = usual[0]
        bias = [works.day.true_times.run(task.job.order, task.step, station.id, works.now) for task in load]
        paces = [works.day.pace(*task.key) * ratio for task, ratio in zip(load, bias, strict=True)]
        self._pace = paces[0]
        self._total = max(round(time * pace) for time, pace in zip(usual, paces, strict=True))
        self._began = works.now
        self._units = units_to_work(load)
        self._next_mark = 0  # in working time from the start
        self._is_counted = attended is not None  # the counters of the day's start have running work in them
        if attended is None:
            attended = attended_time(load, self._total)
        self._attended = self._total if attended >= max(usual) and self._is_counted else min(attended, self._total)
        self._demand = station.demand(load) if attended else None
        works.occupy(station, self._needs)
        if self._demand:
            self._demand.began = self._steps[0].operation.start
            works.rules.staff.begin(self._demand)

    def carry_out(self, may_pause: bool) -> Process[None]:
        """Do the work, stopping at each point at which something happens, and report how it ended."""
        works, task = self._works, self._load[0]
        pause = mishaps.pause_of(works, self._station, task) if may_pause else None
        goes_on, left, staff, demand = True, 0, works.rules.staff, self._demand
        for at, mark in self._marks(pause):
            work, self._next_mark = at - self._next_mark, at
            left = yield from self._station.spend(work, self._needs, self._is_lost, self._guess_end, demand)
            goes_on = not left
            if mark is _Mark.UNATTENDED and demand:
                staff.end(demand)
                demand = None
            elif goes_on and mark is _Mark.FIRST_PARTS:
                self._steps[0].passed_on = works.now
                works.settle(task.job)
            elif goes_on and mark is _Mark.LAST_PARTS and self._before is not None:
                goes_on = yield from self._await_last_parts(self._before, demand)
            elif goes_on and mark is _Mark.PAUSE and pause is not None:
                goes_on = not mishaps.put_aside(works, task, pause)
            if not goes_on:
                break
        self._leave(worked=self._next_mark - left)
        for member, begun in zip(self._load, self._steps, strict=True):
            (self._finish if goes_on and not begun.lost else self._break_off)(member, begun)

    def _leave(self, worked: int) -> None:
        """Free all that the run held, and record who attended it and how much it used its machine and tools."""
        works, station, first = self._works, self._station, self._steps[0]
        if self._demand:
            works.rules.staff.end(self._demand)
            earlier = (each for each in first.operation.people if each.begin < self._began)
            people = [*(replace(each, end=min(each.end, self._began)) for each in earlier), *self._demand.attendances]
            first.operation = replace(first.operation, people=tuple(sorted(people, key=lambda each: each.begin)))
        if not self._is_counted:
            share = worked / self._total if self._total else 1
            works.rules.counters.count(station.id, self._load, self._units * share, worked)
        works.vacate(station, self._needs)
        works.give_back_tools(works.rules.tools.needed_by(self._load))

    def _marks(self, pause: mishaps.Interruption | None) -> list[tuple[int, _Mark]]:
        station, task, begun, usual = self._station, self._load[0], self._steps[0], {}
        if begun.transfer is not None and begun.passed_on is None:
            worked = station.hours(self._needs).worked(begun.operation.start, self._works.now)
            usual[_Mark.FIRST_PARTS] = task.step.duration(station.id, begun.transfer, station.speed) - worked
        if self._before is not None and self._before.transfer is not None and station.spec.batch is None:
            usual[_Mark.LAST_PARTS] = self._usual - station.last_parts_time(task)
        if pause is not None:
            usual[_Mark.PAUSE] = pause.after
        marks = [(min(round(max(at, 0) * self._pace), self._total), mark) for mark, at in usual.items()]
        if self._demand:
            marks.insert(0, (self._attended, _Mark.UNATTENDED))
        return sorted([*marks, (self._total, _Mark.END)], key=lambda entry: entry[0])

    def _is_lost(self) -> bool:
        restarts = self._works.start.shop.on_breakdown == "restart"
        return (self._station.down and restarts) or all(begun.lost for begun in self._steps)

    def _guess_end(self, left: int) -> None:
        """Update the estimate of its end, from which a step that overlaps it works out when to begin."""
        begun, station, now = self._steps[0], self._station, self._works.now
        if begun.transfer is None:
            return
        expected = self._usual - (self._next_mark - left)
        span = station.hours(self._needs).span(now, expected) if expected > 0 else (now, now)
        end = FOREVER if station.down or span is None else span[1]
        if end != begun.operation.end:
            begun.operation = replace(begun.operation, end=end)
            self._works.wake_for(self._load[0].job)

    def _await_last_parts(self, before: BegunStep, demand: Demand | None) -> Process[bool]:
        while not self._is_lost():
            arrival = before.operation.end + before.step.lag if before.done else None
            if arrival is not None and arrival <= self._works.now:
                return True
            if demand:
                self._works.rules.staff.halt(demand, True)
            yield self._station.sleep(arrival)
        return False

    def _finish(self, task: Task, begun: BegunStep) -> None:
        works, job = self._works, task.job
        first_time = task.step.id not in job.inspected
        good = mishaps.scrap(works, task) if first_time else None
        job.finish(begun, works.now)
        works.record_finished(task, begun)
        works.report(OperationFinished, order=job.order.id, step=task.step.id, quantity=good)
        if task.step.produces:
            works.rules.storeroom.add(task.step.produces, task.lot.output)
            works.wake_all()
        if first_time and good is None:
            mishaps.rework(works, task)
        works.settle(job)

    def _break_off(self, task: Task, begun: BegunStep) -> None:
        works = self._works
        works.broken_off.append(replace(begun.operation, end=works.now, state="done"))
        if not begun.lost:
            works.take_back(task.job, task.position)
        works.settle(task.job)
