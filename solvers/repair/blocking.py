"""Keeps a repair free of deadlocks on blocked machines, and names the machines of one that the floor is in."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress, takewhile

import numpy as np

from retakt.shop.model.options import can_do
from retakt.shop.model.schedule import Operation

from ..plan.arrays import Encoded
from ..plan.freezing import unfreeze
from ..plan.remaining import Lessons
from ..plan.rows.open_order import FixedWork
from ..problem import AT_START, NEVER, NO_TIME, NONE, Solution
from ..timing.evaluation import timetable_of
from ..timing.timetable import Timetable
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
    if orders_to_unfreeze(encoded, solution, timetable):
        return None
    steps = [step for order in encoded.orders for step in order.choices.steps]
    for task in set(front.tolist()) - works.keys():
        machine = machines[problem.modes["machine"][solution.mode[task]]]
        works[task] = FixedWork(Operation(*encoded.keys([task])[0], machine, 0, 0, 0), steps[task])
    remaining = replace(remaining, frozen=[works[task] for task in front.tolist()])
    return replace(encoded, remaining=remaining, frozen_tasks=front.copy(), frozen_modes=solution.mode[front])


def orders_to_unfreeze(encoded: Encoded, solution: Solution, timetable: Timetable) -> set[str]:
    """Name the orders at fault where frozen work has changed machine, or a setup under way is interrupted.

    Other work comes before a setup only to release a machine for frozen work, so that frozen work yields first.
    """
    frozen, operations = encoded.frozen_tasks, [work.operation for work in encoded.remaining.frozen]
    changes = timetable.equipment.changes[: timetable.equipment.logged[0]]
    in_setup = np.array([operation.state == "setup" for operation in operations], np.bool_)
    awaits_service = in_setup & np.isin(frozen, changes["task"][changes["service_start"] != NO_TIME])
    has_moved = solution.mode[frozen] != encoded.frozen_modes
    names = {one.order for one in compress(operations, awaits_service | has_moved)}
    setting_up = {one.order for one in compress(operations, in_setup)}
    for at in np.flatnonzero(in_setup & ~awaits_service).tolist():
        follows_work = timetable.trail["before"][timetable.batch[frozen[at]]] != NONE
        if follows_work or _loses_a_tool(encoded, solution, frozen[at]):
            names |= {one.order for one in operations[:at]} - setting_up or {operations[at].order}
    return names


def _loses_a_tool(encoded: Encoded, solution: Solution, task: int) -> bool:
    """Tell whether work that is not frozen comes before the task, and takes one of its mounted tools."""
    problem, sequence = encoded.problem, solution.sequence

    def tools(user: int) -> set[int]:
        return set(problem.rules.members[problem.tasks["first_tool"][user] : problem.tasks["end_tool"][user]].tolist())

    if not (own := tools(task)):
        return False
    ahead = np.setdiff1d(sequence[: int(np.argmax(sequence == task))], encoded.frozen_tasks)
    return any(own & tools(other) for other in ahead.tolist())


def learn_from_blocking(encoded: Encoded, solution: Solution, lessons: Lessons) -> bool:
    """If the solution runs into a deadlock on blocked machines, write down what the next attempt must change.

    It tries another machine for work that is not frozen, then less of the freeze, and only then other remedies.
    """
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
    waits = [(held[machine], machine, int(machine_of[held[machine]])) for machine in cycle[cycle.index(wanted) :]]
    if not len(encoded.frozen_tasks):
        _learn_from_cycle(encoded, waits, lessons)
        lessons.freezing = True  # the frozen work was not the cause
        lessons.unfrozen.clear()
    elif not any(_avoids_machine(encoded, tasks["previous"][task], machine, lessons) for task, machine, _ in waits):
        unfreeze(encoded.remaining, set(), lessons)
    return True


def _avoids_machine(encoded: Encoded, task: int, machine: int, lessons: Lessons) -> bool:
    """Keep a task that is not frozen off the machine from now on, and tell whether it has another to go to."""
    tasks = encoded.problem.tasks
    if task == NONE or task in encoded.frozen_tasks or tasks["end_mode"][task] - tasks["first_mode"][task] < 2:
        return False
    order, _, step = encoded.keys([task])[0]
    lessons.avoid(order, step, list(encoded.machines)[machine])
    return True


def _avoids_route(encoded: Encoded, task: int, lessons: Lessons) -> bool:
    """Keep the task's order off its route from now on, and tell whether it has another to follow."""
    order, route, _ = encoded.keys([task])[0]
    if others := {way.route.id for way in encoded.remaining.to_plan[order].choices.candidates} - {route}:
        lessons.routes[order] = tuple(sorted(others))
    return bool(others)


def _misses_pin(encoded: Encoded, task: int, machine: int, lessons: Lessons) -> bool:
    """Keep a task off the machine that it is pinned to from now on, and tell whether it has another to go to."""
    (order, route, step), name = encoded.keys([task])[0], list(encoded.machines)[machine]
    state, entry = encoded.remaining.state, encoded.remaining.to_plan[order].entry
    spec = next(each for each in entry.order.route(route).steps if each.id == step)
    others = [other for other in spec.machines if other != name and can_do(state, entry.order, spec, other)]
    if not others or step not in entry.pins or entry.pins[step].machine != name:
        return False
    lessons.avoid(order, step, name)
    return True


def _learn_from_cycle(encoded: Encoded, cycle: list[tuple[int, int, int]], lessons: Lessons) -> None:
    """Have one order of a deadlock take another machine or route or miss its pin, or else leave orders out.

    `cycle` lists the tasks that wait, each with the machine that its order is in and the one that it needs.
    """
    tasks, names, waiting = encoded.problem.tasks, list(encoded.machines), [task for task, _, _ in cycle]
    keys = dict(zip(waiting, encoded.keys(waiting), strict=True))
    for task, machine, _ in cycle:
        if _avoids_machine(encoded, tasks["previous"][task], machine, lessons) or _avoids_route(encoded, task, lessons):
            return
    if any(_misses_pin(encoded, task, wanted, lessons) for task, _, wanted in cycle):
        return
    waits = ", ".join(f"{keys[task][0]} is in {names[held]} and needs {names[wanted]}" for task, held, wanted in cycle)
    is_on_the_floor = tasks["previous_blocks"][chain_heads(encoded.problem)] > 0
    if outside := [keys[task][0] for task in waiting if not is_on_the_floor[task]]:
        lessons.unscheduled[outside[0]] = f"it would run into a deadlock, in which {waits}"
    else:
        reason = f"it is in a deadlock: {waits}. Empty one of these machines and report it as released"
        lessons.unscheduled |= dict.fromkeys((order for order, _, _ in keys.values()), reason)
