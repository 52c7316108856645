"""Indexes a schedule, so that the checks can look up its operations, steps and working hours."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from ..measures.objective import setups_due
from ..model.factory import Step
from ..model.options import step_of
from ..model.schedule import Operation, Schedule, by_machine, by_order, in_runs
from ..model.state import State
from ..model.working_time import WorkingTime, step_time

_Amount = TypeVar("_Amount", int, float)


class Listing:
    """Holds a schedule with its indices. Every order, route, step and machine that it names must exist."""

    def __init__(self, state: State, schedule: Schedule) -> None:
        self.state = state
        self.schedule = schedule
        self.orders = {name: sorted(steps, key=self.place) for name, steps in by_order(schedule.operations).items()}
        self.queues = by_machine(schedule.operations)
        self.runs = {name: in_runs(state.shop.machines[name], queue) for name, queue in self.queues.items()}
        self.setups = dict(setups_due(state, schedule.operations, schedule.services))  # of work that has not begun
        self.unscheduled = {entry.order for entry in schedule.unscheduled}
        self.instant = state.shop.timebase.show_instant
        self.duration = state.shop.timebase.show_duration
        self._hours: dict[tuple[str, frozenset[str]], WorkingTime] = {}

    def hours(self, machine: str, needs: Iterable[str] = ()) -> WorkingTime:
        """Return the time in which the machine works and these resources are on duty."""
        if (key := (machine, frozenset(needs))) not in self._hours:
            self._hours[key] = step_time(self.state, *key)
        return self._hours[key]

    def needs(self, run: Sequence[Operation]) -> dict[str, int]:
        """Return the resources that operations which run together hold during their work."""
        return most_of_each(self.step(operation).needs for operation in run)

    def setup_needs(self, run: Sequence[Operation]) -> dict[str, int]:
        """Return the resources that operations which run together hold during their setup."""
        return most_of_each(self.step(operation).setup_needs for operation in run)

    def step(self, operation: Operation) -> Step:
        """Return the step that the operation carries out."""
        return step_of(self.state.orders[operation.order].order, operation)

    def place(self, operation: Operation) -> int:
        """Return the index of the operation's step in its route."""
        steps = self.state.orders[operation.order].order.route(operation.route).steps
        return [step.id for step in steps].index(operation.step)

    def find(self, like: Operation) -> Operation | None:
        """Return the schedule's operation for the same order and step as this one, if it has one."""
        return next((operation for operation in self.orders.get(like.order, ()) if operation.step == like.step), None)

    def is_fact(self, operation: Operation) -> bool:
        """Return whether the floor has reported on the operation. A report stands even if it breaks a rule."""
        return operation.state != "planned" and self.state.orders[operation.order].is_reported(operation.step)


def most_of_each(needs: Iterable[Mapping[str, _Amount]]) -> dict[str, _Amount]:
    """Return, for each name in any of these needs, the largest amount."""
    most: dict[str, _Amount] = {}
    for one in needs:
        for name, units in one.items():
            most[name] = max(units, most.get(name, 0))
    return most


def named(operation: Operation) -> str:
    """Name the operation for a message."""
    return f"order {operation.order}, step {operation.step}"


def has_begun(operation: Operation) -> bool:
    """Return whether the operation's work has begun, and not only its setup."""
    return operation.state in ("running", "done")
