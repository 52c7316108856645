"""Keeps track of an order in the simulated factory, and of its steps as machines take them up."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from msgspec.structs import replace

from retakt.shop.model.factory import Order, Route, Step
from retakt.shop.model.schedule import Operation
from retakt.shop.model.state import Lot
from retakt.shop.model.timebase import FOREVER

_ROUNDING = 1e-9


@dataclass
class BegunStep:
    """A step whose work is running or done."""

    route: Route
    step: Step
    operation: Operation  # while it runs, `end` is what a foreman would guess; FOREVER while its machine is down
    transfer: float | None = None  # the units that it passes on at a time
    passed_on: int | None = None  # when its first parts were done; without a transfer, all of them
    lost: bool = False  # it was broken off

    @property
    def done(self) -> bool:
        """Whether its work has ended."""
        return self.operation.state == "done"


class Job:
    """An order on the floor."""

    def __init__(self, order: Order, now: int) -> None:
        self.order = order
        self.routes = order.routes  # those that the work begun so far still allows
        self.begun: list[BegunStep] = []
        self.lots: dict[str, Lot] = {}  # by step, where it is not simply all of the order's quantity
        self.tried: set[str] = set()  # the steps that have been begun, now or before
        self.inspected: set[str] = set()  # those that have been finished, now or before
        self.released = now if order.release is None else max(now, order.release)
        self.held_until = now
        self.waits_for: set[str] = set()
        self.claims: dict[str, str] = {}  # step -> the machine that is being set up for it
        self.cancelled = False
        self.scrapped = False  # no good unit is left
        self.finished: int | None = None
        self.machines = dict.fromkeys(name for route in order.routes for step in route.steps for name in step.machines)

    @property
    def position(self) -> int:
        """The place on its route of the next step to begin."""
        return len(self.begun)

    @property
    def closed(self) -> bool:
        """Whether nothing more will be done for it."""
        return self.finished is not None or (self.cancelled and all(begun.done for begun in self.begun))

    @property
    def has_steps_to_begin(self) -> bool:
        """Whether a cancellation or a hold would still change anything."""
        return not self.cancelled and self.finished is None and any(self.next_steps())

    @property
    def available(self) -> int | None:
        """The instant from which the next step has parts to work on, or None while it waits for other work."""
        if not self.begun:
            return None if self.waits_for else self.released
        last = self.begun[-1]
        return None if last.passed_on is None else last.passed_on + last.step.lag

    def next_steps(self) -> Iterator[tuple[Route, Step]]:
        """Yield the step to begin next on each route that is still open."""
        return ((route, route.steps[self.position]) for route in self.routes if self.position < len(route.steps))

    def task(self, route_id: str, step_id: str) -> "Task | None":
        """Return that step of that route as a task, or None if the order has no such step."""
        for route in self.order.routes:
            for position, step in enumerate(route.steps) if route.id == route_id else ():
                if step.id == step_id:
                    return Task(self, route, position)
        return None

    def lot(self, step: Step) -> Lot:
        """Return the units that the step is for, and the good ones that it gives after its `yield`."""
        if lot := self.lots.get(step.id):
            return lot
        units = good = step.units_for(self.order.quantity)
        if step.good_share < 1:
            good = replace(step, good_share=1).units_for(self.order.quantity)
        return Lot(max(units - step.done, 0), max(good - step.done, 0), passed=step.done)

    def ready_at(self, position: int) -> int | None:
        """Return when work on that step may begin, or None while it depends on other work."""
        if position != self.position or self.held_until >= FOREVER or (available := self.available) is None:
            return None
        return max(available, self.held_until)

    def begin(self, begun: BegunStep) -> None:
        """Begin the next step, which rules out every route that does not have it."""
        if len(self.routes) > 1:
            self.routes = tuple(route for route, step in self.next_steps() if step == begun.step)
        self.begun.append(begun)
        self.tried.add(begun.step.id)
        self.claims.pop(begun.step.id, None)
        self.lots[begun.step.id] = replace(self.lot(begun.step), supplied=True)

    def finish(self, begun: BegunStep, now: int) -> None:
        """End a running step, and with the last one the order."""
        begun.operation = replace(begun.operation, end=now, state="done")
        self.inspected.add(begun.step.id)
        if begun.passed_on is None:
            begun.passed_on = now
        whole = self.scrapped or self.position == len(self.begun[-1].route.steps)
        if whole and not self.cancelled and all(other.done for other in self.begun):
            self.finished = now

    def scrap(self, begun: BegunStep, good: float) -> None:
        """Let only that many units leave the step that is about to end, and make the later steps for those."""
        self.lots[begun.step.id] = replace(self.lot(begun.step), output=good)
        for route in self.routes:
            units = good
            for step in route.steps[self.position :]:
                output = units if step.good_share == 1 else math.floor(units * step.good_share * (1 + _ROUNDING))
                self.lots[step.id], units = Lot(units, output, supplied=self.lot(step).supplied), output
        self.scrapped = not good

    def take_back(self, position: int) -> list[BegunStep]:
        """Make the steps from this one on begin again, and return what had begun of them."""
        lost, self.begun = self.begun[position:], self.begun[:position]
        for begun in lost:
            begun.lost = True
        step, lot = lost[0].step, self.lot(lost[0].step)
        part_done = lot.rest is not None or step.id in self.inspected  # then it keeps to this step
        opening = tuple(begun.step for begun in self.begun) + (step,) * part_done
        self.routes = tuple(route for route in self.order.routes if route.steps[: len(opening)] == opening)
        self.finished = None
        return lost


class Task(NamedTuple):
    """A step of a job as a machine takes it up. Neither its setup nor its work begins before the time given."""

    job: Job
    route: Route
    position: int
    setup_start: int = -FOREVER
    start: int = -FOREVER
    batch: str | None = None

    @property
    def step(self) -> Step:
        """The step of its route."""
        return self.route.steps[self.position]

    @property
    def lot(self) -> Lot:
        """The units that it is for."""
        return self.job.lot(self.step)

    @property
    def key(self) -> tuple[str, str]:
        """The ids of its order and its step."""
        return self.job.order.id, self.step.id

    @property
    def before(self) -> BegunStep | None:
        """The step before it, if that has begun."""
        return self.job.begun[self.position - 1] if 0 < self.position <= self.job.position else None

    def open_to(self, machine: str) -> bool:
        """Tell whether the step is still to be begun, and that machine may be the one."""
        job, step = self.job, self.step
        return (
            not job.cancelled
            and job.finished is None
            and self.position >= job.position
            and any(route is self.route for route in job.routes)
            and machine in step.machines
            and job.claims.get(step.id, machine) == machine
        )


Load = tuple[Task, ...]
"""What a machine runs in one go: a batch, or else one task. Empty: nothing."""
