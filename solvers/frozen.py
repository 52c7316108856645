"""Work that the search may not move: setups under way, the freeze window, and all that these wait for.

It is timed once and then counts as fixed, like work that has begun, so no solver needs to know of it.
"""

from dataclasses import replace

import numpy as np

from retakt.shop.schedule import Operation
from retakt.shop.state import State
from retakt.solvers.arrays import encode
from retakt.solvers.availability import Work
from retakt.solvers.decoding import operations_of
from retakt.solvers.problem import NO_TIME, NONE, Solution
from retakt.solvers.remaining import Candidate, OpenOrder, Remaining
from retakt.solvers.retiming import best_timing


def fix_frozen_work(state: State, remaining: Remaining, begun: list[Work], window: int, horizon: int) -> list[Work]:
    """Move the frozen operations to their orders' `fixed`, and return them re-timed, in queue order."""
    edge = state.now + window if window else NO_TIME
    if not any(_is_due(op, edge) for order in remaining.orders.values() for op in order.state.planned):
        return []
    keepable = _keepable(state, remaining)
    frozen = _with_all_they_wait_for(keepable, remaining, edge)
    # Whether frozen work should start sooner when it can depends on the work behind it.
    timed = _retimed(state, remaining, begun, keepable if window else frozen, horizon)
    names = {(operation.order, operation.step) for operation, _ in frozen}
    fixed = [(operation, step) for operation, step in timed if (operation.order, operation.step) in names]
    for operation, _ in fixed:
        _fix(remaining.orders[operation.order], operation)
    return fixed


def _is_due(operation: Operation, edge: int) -> bool:
    return operation.state == "setup" or operation.setup_start < edge


def _keepable(state: State, remaining: Remaining) -> list[Work]:
    """The planned operations that can stay on their machine and in their place, in the order of the plan."""
    machines = {name: index for index, name in enumerate(state.shop.machines)}
    places = {name: len(order.fixed) for name, order in remaining.orders.items()}
    complete = {name for name, order in remaining.orders.items() if not order.candidates}
    planned = [op for order in remaining.orders.values() if order.candidates for op in order.state.planned]
    preparing = {operation.machine for operation in planned if operation.state == "setup"}
    keepable = []
    for operation in sorted(planned, key=lambda operation: (operation.start, operation.end)):
        order, place = remaining.orders[operation.order], places[operation.order]
        if operation.state == "setup":
            preparing.discard(operation.machine)
        candidate = _candidate(order, operation.route)
        if (
            candidate is not None
            and operation.order not in complete
            and candidate.route.steps[place].id == operation.step
            and any(machine == machines.get(operation.machine) for _, machine in candidate.modes[place])
            and operation.machine not in preparing
            and all(other in complete or other not in places for other in order.waits_for)
            and (operation.state == "setup" or not _was_put_off(order, operation))
        ):
            keepable.append((operation, candidate.route.steps[place]))
            places[operation.order] += 1
            if place + 1 == len(candidate.route.steps):
                complete.add(operation.order)
    return keepable


def _candidate(order: OpenOrder, route: str) -> Candidate | None:
    for candidate in order.candidates:
        if candidate.route.id == route:
            return candidate
    return None


def _was_put_off(order: OpenOrder, operation: Operation) -> bool:
    """By a hold, a later release or a pin: in its old place it would only keep its machine waiting."""
    entry, pin = order.state, order.state.pins.get(operation.step)
    if pin is not None and pin.start is not None and pin.start != operation.start:
        return True
    waits = (entry.held_until, None if order.fixed else entry.order.release)
    return any(until is not None and until > operation.start for until in waits)


def _with_all_they_wait_for(keepable: list[Work], remaining: Remaining, edge: int) -> list[Work]:
    orders: set[str] = set()
    machines: set[str] = set()
    frozen = []
    for operation, step in reversed(keepable):
        if _is_due(operation, edge) or operation.order in orders or operation.machine in machines:
            frozen.append((operation, step))
            orders.update((operation.order, *remaining.orders[operation.order].waits_for))
            machines.add(operation.machine)
    return frozen[::-1]


def _retimed(state: State, remaining: Remaining, begun: list[Work], kept: list[Work], horizon: int) -> list[Work]:
    plan: dict[str, list[Operation]] = {}
    for operation, _ in kept:
        plan.setdefault(operation.order, []).append(operation)
    orders = {}
    for name, order in remaining.orders.items():
        if name in plan and (candidate := _candidate(order, plan[name][0].route)):
            part = Candidate(candidate.route, candidate.modes[: len(order.fixed) + len(plan[name])])
            orders[name] = replace(order, candidates=[part])
        elif not order.candidates:
            orders[name] = order
    in_setup = [(operation, step) for operation, step in kept if operation.state == "setup"]
    encoded = encode(state, replace(remaining, orders=orders), plan, begun, in_setup, horizon)
    problem, tasks = encoded.problem, {key: task for task, key in enumerate(encoded.keys)}
    sequence = np.array([tasks[op.order, op.route, op.step] for op, _ in kept], np.int32)
    task_of_mode = np.repeat(np.arange(len(tasks)), problem.tasks["end_mode"] - problem.tasks["first_mode"])
    chosen = np.flatnonzero(problem.modes["machine"] == encoded.kept_machine[task_of_mode])
    mode = np.full(len(tasks), NONE, np.int32)
    mode[task_of_mode[chosen]] = chosen
    solution = best_timing(problem, Solution(sequence, mode, np.zeros(len(tasks), np.int64))).solution
    timed = []
    for (old, step), new in zip(kept, operations_of(state, encoded, solution), strict=True):
        if old.state == "setup":
            new = Operation(
                old.order, old.route, old.step, old.machine, old.setup_start, new.start, new.end, "setup", old.setup
            )
        timed.append((new, step))
    return timed


def _fix(order: OpenOrder, operation: Operation) -> None:
    order.fixed = (*order.fixed, operation)
    count, route = len(order.fixed), order.state.order.route(operation.route)
    order.candidates = [
        candidate
        for candidate in order.candidates
        if count < min(len(route.steps), len(candidate.route.steps))
        and candidate.route.steps[:count] == route.steps[:count]
    ]
