"""Places one order behind the work that its machines already have, and mirrors that backward for the makespan."""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import inline
from ....problem import (
    NEVER,
    NO_TIME,
    NONE,
    Array,
    Bool,
    Float64,
    Int32,
    Int32Array,
    Int64,
    Int64Array,
    Problem,
    Record,
    Records,
    RecordTable,
)
from ....timing.costs import just_in_time, overrun, pin_delay, task_cost
from ....timing.placement import changeover, first_parts, place, start_for_parts, start_to_outlast


class StepRecord(Record):
    """The mode that a task was last placed in, and what placing reads of it."""

    duration: Int64
    lag: Int64
    max_wait: Int64
    start: Int64
    machine: Int32
    mode: Int32


STEP = StepRecord.dtype()


class WayRecord(Record):
    """Holds the fields of a route that placing an order needs."""

    release: Int64
    due: Int64
    weight: Float64  # cost per second past `due`
    flow: Float64
    first_task: Int32
    end_task: Int32
    has_choice: Bool  # of machines, or setups
    has_rules: Bool  # pauses, overlap, limits or further costs
    has_waits: Bool


WAY = WayRecord.dtype()


class ControlRecord(Record):
    """The annealer's settings, prices and counters."""

    temperature: Float64
    makespan_weight: Float64
    limit_price: Float64
    changeover_price: Float64
    idle_weight: Float64  # in choosing a machine: how much the time that it stands idle counts, beside the end
    delay_tolerance: Float64  # how many seconds less than the machines' mean delay later orders may be delayed
    reinserting: Float64  # the share of moves that look for an order's best place
    reach: Float64  # the most places that a move at random spans
    has_setups: Bool
    best_energy: Float64
    tails_known: Int64  # for so many orders from the end


CONTROL = ControlRecord.dtype()


class PrefixRecord(Record):
    """The cost, the makespan and the weight of the late orders before one position of the list."""

    cost: Float64
    makespan: Int64
    late_weight: Float64


PREFIX = PrefixRecord.dtype()
PRESENT, TRIAL = range(2)


class OrderList(NamedTuple):
    """The annealer's arrays. A row of machines holds when each is free, and after those the family of each."""

    control: Records[ControlRecord]  # one record
    steps: Records[StepRecord]
    ways: Records[WayRecord]
    lists: Int32Array  # PRESENT and TRIAL: the routes of the orders, in order
    best: Int32Array
    heads: Int64Array  # PRESENT and TRIAL, by position: the row of machines before it
    prefixes: RecordTable[PrefixRecord]  # beside `heads`: of the orders before it
    tails: (
        Int64Array  # by orders left: the time from each machine's next start to the end, and after those its next task
    )
    row: Int64Array  # scratch


@inline
def _choose_mode(
    problem: Problem, plan: OrderList, row: Array, task: int, ready: int, last_parts: int, has_rules: bool
) -> tuple[int, int, bool]:
    """Write the task's best mode and its start there. Returns its end, its setup, and whether that is forbidden."""
    control, step, spec, count = plan.control[0], plan.steps[task], problem.tasks[task], len(problem.machines)
    best, best_start, best_end, best_setup, best_forbidden, least = NONE, 0, 0, 0, False, np.inf
    for mode in range(spec.first_mode, spec.end_mode):
        machine, duration, setup, forbidden = problem.modes[mode].machine, problem.modes[mode].duration, 0, False
        if control.has_setups:
            setup, forbidden = changeover(problem, task, machine, row[count + machine])
        start = max(ready, row[machine] + setup)
        end = start + duration
        if has_rules:
            hold = max(just_in_time(problem, task, mode), start_for_parts(problem, mode, ready, last_parts))
            start, end = place(problem, task, mode, row[machine], setup, ready, hold)
        score = end + control.idle_weight * (start - row[machine])
        score += float(NEVER) * forbidden
        if score < least:
            best, best_start, best_end, best_setup, best_forbidden, least = mode, start, end, setup, forbidden, score
    step.mode, step.machine, step.start, step.duration = (
        best,
        problem.modes[best].machine,
        best_start,
        best_end - best_start,
    )
    return best_end, best_setup, best_forbidden


@inline
def place_order(problem: Problem, plan: OrderList, row: Array, route: int) -> tuple[int, float]:
    """Place an order on that route behind the row of machines, and update the row. Returns its end and its cost."""
    way, control, steps = plan.ways[route], plan.control[0], plan.steps
    ready, end, cost = way.release, 0, 0.0
    if way.has_choice or way.has_rules:
        last_parts = problem.tasks[way.first_task].last_parts
        for task in range(way.first_task, way.end_task):
            step, previous_end = steps[task], end
            end, setup, forbidden = _choose_mode(problem, plan, row, task, ready, last_parts, way.has_rules)
            ready = last_parts = end + step.lag
            cost += control.changeover_price * forbidden
            if way.has_rules:
                ready, work = first_parts(problem, task, step.mode, step.start, end), problem.modes[step.mode].duration
                missed = overrun(
                    problem, task, max(previous_end, step.start * (task > way.first_task)), step.start, end
                )
                cost += task_cost(problem, task, step.machine, setup, work, step.start, end)
                cost += control.limit_price * (missed + pin_delay(problem, task, step.start))
            if not (way.has_rules and problem.machines[step.machine].unlimited):
                row[step.machine], row[len(problem.machines) + step.machine] = end, problem.tasks[task].family
    else:
        for task in range(way.first_task, way.end_task):
            step = steps[task]
            step.start = max(ready, row[step.machine])
            row[step.machine] = end = step.start + step.duration
            ready = end + step.lag
    if way.has_waits:
        following = steps[way.end_task - 1].start
        for task in range(way.end_task - 2, way.first_task - 1, -1):
            step = steps[task]
            wanted = max(step.start + step.duration, following - step.max_wait)
            following = wanted - step.duration
            if way.has_rules and following > step.start:
                following = start_to_outlast(problem, step.mode, wanted, 0)
            if not (way.has_rules and problem.machines[step.machine].unlimited):
                step.start, row[step.machine] = following, max(row[step.machine], wanted)
    if not way.has_rules:
        cost += way.weight * max(0, end - way.due) + way.flow * end
    return end, cost


@inline
def tail_behind(problem: Problem, plan: OrderList, tails: Array, task: int) -> int:
    """Return the time from the task's end to the makespan, by way of the next task on its machine."""
    machine = plan.steps[task].machine
    tail = tails[machine]
    if plan.control[0].has_setups and tails[len(problem.machines) + machine] != NONE:
        tail += changeover(problem, tails[len(problem.machines) + machine], machine, problem.tasks[task].family)[0]
    return tail


@inline
def prepend_order(problem: Problem, plan: OrderList, tails: Array, route: int) -> None:
    """Update a row of tails for an order on that route that goes before the others."""
    way, steps, tail = plan.ways[route], plan.steps, NO_TIME
    for task in range(way.end_task - 1, way.first_task - 1, -1):
        step = steps[task]
        tail = max(tail + step.lag, tail_behind(problem, plan, tails, task)) + step.duration
        tails[step.machine], tails[len(problem.machines) + step.machine] = tail, task
    for task in range(way.first_task + 1, way.end_task if way.has_waits else 0):
        # A step that starts later holds back the one before it, which may not wait long.
        before = steps[task - 1]
        tail = max(tails[steps[task].machine], tail - before.duration - before.max_wait)
        tails[steps[task].machine] = tail
