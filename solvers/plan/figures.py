"""Works out a schedule's objective, its broken limits and its changes.

`shop.measures` and `shop.check` do the same row by row, and the tests check that the two agree. Here arrays are used
for most operations, so that Python loops only over the orders and the few rows that have begun or have moved.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from retakt.shop.check.limits import forbidden_changeovers
from retakt.shop.check.rules.services import oversized
from retakt.shop.insight.outlook import order_outlooks
from retakt.shop.measures.changes import (
    Difference,
    changes_document,
    describe_changes,
    difference,
    plan_in_force,
    unqueued_machines,
)
from retakt.shop.measures.objective import OrderTerms, order_terms, weighed
from retakt.shop.model.account import plain_number
from retakt.shop.model.schedule import Changes, Objective, Operation, Phase, Schedule, Unscheduled, Violation

from ..problem import NO_TIME, NONE, Array
from .decoding import Plan


def schedule_of(plan: Plan, phase: Phase, describe: bool = True) -> Schedule:
    """Return the schedule of the work that has begun and of the plan. `describe` adds `changes` and `orders`."""
    state, remaining, figures = plan.remaining.state, plan.remaining, Figures(plan)
    objective = figures.objective()
    schedule = Schedule(
        shop=state.shop.name,
        timebase=state.shop.timebase,
        now=state.now,
        operations=plan.table,
        unscheduled=tuple(Unscheduled(name, reason) for name, reason in remaining.unscheduled.items()),
        violations=figures.violations(),
        services=plan.services,
        objective=replace(objective, total=plain_number(round(float(objective.total), 6))),
        version=state.version + 1,
        phase=phase,
        last_event=state.last_event,
        order_meta={name: entry.order.meta for name, entry in state.orders.items() if entry.order.meta is not None},
    )
    if not describe:
        return schedule
    changes = figures.changes() if state.withdrawn is None else describe_changes(state, schedule)
    return replace(schedule, changes=changes, orders=order_outlooks(state, schedule))


class Figures:
    """The objective, the violations and the changes of one plan."""

    def __init__(self, plan: Plan) -> None:
        remaining, self._encoded, self._plan = plan.remaining, plan.encoded, plan
        self._remaining, self._numbers = remaining, plan.encoded.numbers
        self._state, self._tasks = remaining.state, plan.encoded.problem.tasks
        self._machine, self._start, self._end = (plan.columns[name] for name in ("machine", "start", "end"))
        last = np.flatnonzero(self._tasks["next"][plan.tasks] == NONE)
        self._last = last[np.argsort(self._tasks["order"][plan.tasks[last]])]  # by order: in the sequence
        self._order_ends = self._end[self._last]
        for operation, _ in remaining.running:  # a step may outlast those that overlap it
            if (number := self._numbers.get(operation.order)) is not None:
                self._order_ends[number] = max(self._order_ends[number], operation.end)
        self._other_ends = {
            name: max(op.end for op in order.begun) for name, order in remaining.without_tasks.items() if order.begun
        }

    def last_step(self, order: str) -> Operation:
        """Return the order's last operation. The order must have one."""
        if (number := self._numbers.get(order)) is None:
            return self._remaining.orders[order].begun[-1]
        return self._plan.operations[self._last[number]]

    def _scheduled_ends(self, wanted: Array) -> dict[str, int]:
        """Return the ends of the `wanted` orders, and of all orders that have no task left and are not unscheduled."""
        names, unscheduled = list(self._numbers), self._remaining.unscheduled
        ends = {names[number]: int(self._order_ends[number]) for number in np.flatnonzero(wanted).tolist()}
        return ends | {name: end for name, end in self._other_ends.items() if name not in unscheduled}

    def objective(self) -> Objective:
        """Return each term of the objective, and their total by the weights in force."""
        state, plan = self._state, self._plan
        old_machine, old_start = (self._tasks[name][plan.tasks] for name in ("old_machine", "old_start"))
        known = old_machine != NONE
        shift = int(np.abs(self._start - state.now - old_start)[known].sum())
        reassign = int(np.count_nonzero(known & (old_machine != self._machine)))
        makespan = max([int(self._order_ends.max(initial=state.now)), *self._other_ends.values()]) - state.now
        return weighed(
            self._remaining.weights,
            state.shop.timebase.unit,
            self._order_terms(),
            makespan=makespan,
            setup=int(plan.setups.sum()),
            shift=shift,
            reassign=reassign,
            cost=float(plan.running_costs[~plan.in_setup].sum()),
        )

    def _order_terms(self) -> OrderTerms:
        state, dates, ends = self._state, self._encoded.dates, self._order_ends
        others = order_terms(state, self._other_ends, self._remaining.unscheduled)
        return OrderTerms(
            tardiness=others.tardiness + float((dates["tardiness"] * np.maximum(ends - dates["due"], 0)).sum()),
            earliness=others.earliness + float((dates["earliness"] * np.maximum(dates["due"] - ends, 0)).sum()),
            late=others.late + float(dates["tardiness"][ends > dates["due"]].sum()),
            flow=others.flow + int(np.maximum(ends - np.maximum(dates["release"], state.now), 0).sum()),
        )

    def violations(self) -> tuple[Violation, ...]:
        """List the violations: each order's broken time limits, then changeovers, service limits and missed pins."""
        found = list(self._waits_among_begun_steps())
        total = self._plan.timetable.totals[len(self._plan.tasks)]
        if total["overrun"]:
            found += self._waits_of_tasks()
        for name, end in self._scheduled_ends(self._order_ends > self._encoded.dates["deadline"]).items():
            entry = self._state.orders[name]
            if entry.order.deadline is not None and end > entry.order.deadline and not entry.cancelled:
                found.append(Violation("deadline", name, self.last_step(name).step, end - entry.order.deadline))
        found.sort(key=lambda violation: violation.order)
        if total["changeovers"] or self._remaining.frozen:  # the timetable does not judge a setup that is under way
            judged = self._plan.operations[: None if total["changeovers"] else len(self._remaining.frozen)]
            found += forbidden_changeovers(self._state, judged)
        return (*found, *oversized(self._state, self._plan.operations), *self._missed_pins())

    def _missed_pins(self) -> Iterator[Violation]:
        pins = {name: entry.pins for name, entry in self._state.orders.items() if entry.pins}
        for operation in self._plan.operations if pins else ():
            if operation.order in pins and (pin := pins[operation.order].get(operation.step)):
                late = 0 if pin.start is None else operation.start - pin.start
                if late > 0 or pin.machine not in (None, operation.machine):
                    yield Violation("pin", operation.order, operation.step, max(late, 0))

    def _waits_among_begun_steps(self) -> Iterator[Violation]:
        for name, order in self._remaining.orders.items():
            if len(order.begun) > 1:
                steps = order.entry.order.route(order.begun[-1].route).steps
                for step, (before, after) in zip(steps, pairwise(order.begun), strict=False):
                    if step.max_wait is not None and (over := after.start - before.end - step.max_wait) > 0:
                        yield Violation("max_wait", name, step.id, over)

    def _waits_of_tasks(self) -> Iterator[Violation]:
        plan, tasks, now = self._plan, self._tasks, self._state.now
        position = np.zeros(len(tasks), np.intp)
        position[plan.tasks] = np.arange(len(plan.tasks))
        previous = tasks["previous"][plan.tasks]
        after_task = self._end[position[previous]] + tasks["max_wait"][previous]
        over = self._start - np.where(previous == NONE, tasks["latest"][plan.tasks] + now, after_task)
        for at in np.flatnonzero(over > 0).tolist():
            name = plan.operations[at].order
            fixed = self._remaining.orders[name].begun
            before = fixed[-1] if previous[at] == NONE else plan.operations[position[previous[at]]]
            yield Violation("max_wait", name, before.step, int(over[at]))

    def changes(self) -> Changes:
        """Return the changes from the plan in force, exactly as `describe_changes` would."""
        state, plan, machines = self._state, self._plan, self._encoded.machines
        was_machine, was_start, was_end = (
            self._encoded.in_force.places[name][plan.tasks] for name in ("machine", "start", "end")
        )
        # A queue is reordered if a task has come to it, or now stands behind one that it was ahead of.
        reordered = np.zeros(len(machines), np.bool_)
        reordered[self._machine[was_machine != self._machine]] = True
        queued = np.argsort(self._machine.astype(np.int16), kind="stable")
        machine, starts, ends = self._machine[queued], was_start[queued], was_end[queued]
        passed = (starts[1:] < starts[:-1]) | ((starts[1:] == starts[:-1]) & (ends[1:] < ends[:-1]))
        reordered[machine[1:][passed & (machine[1:] == machine[:-1])]] = True
        listed = reordered[self._machine]
        after = [plan.operations[at] for at in np.flatnonzero(listed).tolist()]
        rows_before = self._encoded.in_force.operations(plan.tasks[listed])
        before = list(filter(None, rows_before))
        for name in {new.order for new, old in zip(after, rows_before, strict=True) if old is None}:
            before += plan_in_force(state, state.orders[name])
        moves, retimed, added = difference(before, after, unqueued_machines(state))
        retimed += int(np.count_nonzero(~listed & (was_start != self._start)))
        due, promised = self._encoded.dates["due"], was_end[self._last]
        may_have_turned = (promised == NO_TIME) | ((self._order_ends > due) != (promised > due))
        turned = self._scheduled_ends(may_have_turned)
        return changes_document(state, Difference(moves, retimed, added), turned, self._remaining.unscheduled)
