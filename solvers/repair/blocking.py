"""Keeps a repair free of deadlocks on blocked machines, and names the machines of one that the floor is in."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from retakt.shop.model.schedule import Operation

from ..plan.arrays import Encoded
from ..plan.remaining import Lessons
from ..plan.rows.open_order import FixedWork
from ..problem import AT_START, NEVER, NO_TIME, NONE, Solution
from ..timing.evaluation import timetable_of
from .arranging import frozen_first
from .blocking_chains import chain_heads, chains_in_stock_order, in_safe_order, occupants_first


def cautious_plans(encoded: Encoded, solution: Solution) -> Iterator[Solution]:
    """Yield safer and safer sequences to try in place of a solution that runs into a deadlock."""
    problem = encoded.problem
    if problem.tasks["previous_blocks"].any():
        sequence = occupants_first(problem, solution.sequence, encoded.frozen_tasks)
        alone = solution.copy()._replace(joins=np.zeros_like(solution.joins))
        yield frozen_first(encoded, alone._replace(sequence=sequence))
        anywhere = np.full_like(solution.mode, NONE)
        sequence = chains_in_stock_order(problem, in_safe_order(problem, sequence))
        yield frozen_first(encoded, alone._replace(sequence=sequence, mode=anywhere))


def with_releasers_frozen(encoded: Encoded, solution: Solution) -> Encoded | None:
    """Freeze also the tasks that timing has moved ahead of frozen ones, because they release their machines.

    Returns None if the frozen work has not kept its machines and its order, or a setup under way is interrupted.
    """
    problem, remaining, frozen = encoded.problem, encoded.remaining, encoded.frozen_tasks
    if not (len(frozen) and len(problem.rules.equipment)):
        return encoded if np.array_equal(solution.sequence[: len(frozen)], frozen) else None
    timetable, sequence = timetable_of(problem, solution), solution.sequence
    end = int(np.flatnonzero(np.isin(sequence, frozen))[-1]) + 1
    may_swap = problem.tasks["previous_blocks"][sequence] == AT_START
    while (
        end < len(sequence)
        and may_swap[end - 1 : end + 1].all()
        and np.ptp(timetable.start[sequence[end - 1 : end + 1]]) == 0
    ):
        end += 1
    front, machines, works = (
        sequence[:end],
        list(encoded.machines),
        dict(zip(frozen.tolist(), remaining.frozen, strict=True)),
    )
    changes = timetable.equipment.changes[: timetable.equipment.logged[0]]
    in_setup = [task for task, work in works.items() if work.operation.state == "setup"]
    before = timetable.trail["before"][timetable.batch[in_setup]]
    is_interrupted = (before != NONE).any() or np.isin(
        changes["task"][changes["service_start"] != NO_TIME], in_setup
    ).any()
    if is_interrupted or not np.array_equal(solution.mode[frozen], encoded.frozen_modes):
        return None
    steps = [step for order in encoded.orders for step in order.choices.steps]
    for task in set(front.tolist()) - works.keys():
        machine = machines[problem.modes["machine"][solution.mode[task]]]
        works[task] = FixedWork(Operation(*encoded.keys([task])[0], machine, 0, 0, 0), steps[task])
    remaining = replace(remaining, frozen=[works[task] for task in front.tolist()])
    return replace(encoded, remaining=remaining, frozen_tasks=front.copy(), frozen_modes=solution.mode[front])


def learn_from_blocking(encoded: Encoded, solution: Solution, lessons: Lessons) -> bool:
    """If the solution runs into a deadlock on blocked machines, give up the freeze, or else learn from its orders."""
    problem, tasks = encoded.problem, encoded.problem.tasks
    if not tasks["previous_blocks"].any():
        return False
    ends = timetable_of(problem, solution).end
    placed = list(takewhile(lambda task: ends[task] < NEVER // 2, solution.sequence.tolist()))
    machine_of = problem.modes["machine"][solution.mode]
    held = {
        int(tasks["previous_machine"][task] if tasks["previous"][task] == NONE else machine_of[task - 1]): task
        for task in solution.sequence[len(placed) :].tolist()
        if tasks["previous_blocks"][task] and (tasks["previous"][task] == NONE or ends[task - 1] < NEVER // 2)
    }
    cycle = [int(machine_of[solution.sequence[len(placed)]])]
    while cycle[-1] in held and (wanted := int(machine_of[held[cycle[-1]]])) not in cycle:
        cycle.append(wanted)
    if cycle[-1] not in held:
        return False
    if len(encoded.frozen_tasks):
        lessons.freezing = False
        return True
    cycle = cycle[cycle.index(wanted) :]
    _learn_from_cycle(encoded, [(held[machine], machine, int(machine_of[held[machine]])) for machine in cycle], lessons)
    lessons.freezing = True  # the frozen work was not the cause
    return True


def _learn_from_cycle(encoded: Encoded, cycle: list[tuple[int, int, int]], lessons: Lessons) -> None:
    """Have one order of a deadlock take another machine or route, or else leave out as few orders as will do.

    `cycle` lists the tasks that wait, each with the machine that its order is in and the one that it needs.
    """
    tasks, names, waiting = encoded.problem.tasks, list(encoded.machines), [task for task, _, _ in cycle]
    keys = dict(zip(waiting, encoded.keys(waiting), strict=True))
    for task, machine, _ in cycle:
        if (before := tasks["previous"][task]) == NONE:
            continue
        order, route, step = encoded.keys([before])[0]
        if tasks["end_mode"][before] - tasks["first_mode"][before] > 1:
            lessons.avoided[order] = (*lessons.avoided.get(order, ()), (step, names[machine]))
            return
        if others := {way.route.id for way in encoded.remaining.to_plan[order].choices.candidates} - {route}:
            lessons.routes[order] = tuple(sorted(others))
            return
    waits = ", ".join(f"{keys[task][0]} is in {names[held]} and needs {names[wanted]}" for task, held, wanted in cycle)
    is_on_the_floor = tasks["previous_blocks"][chain_heads(encoded.problem)] > 0
    if outside := [keys[task][0] for task in waiting if not is_on_the_floor[task]]:
        lessons.unscheduled[outside[0]] = f"it would run into a deadlock, in which {waits}"
    else:
        reason = f"it is in a deadlock: {waits}. Empty one of these machines and report it as released"
        lessons.unscheduled |= dict.fromkeys((order for order, _, _ in keys.values()), reason)
