"""Tabu search for the makespan, on one critical path at a time.

Within a block of the path, a task moves to either end or an end moves inside (N7: Zhang et al. 2007, with the
estimates of Balas and Vazacopoulos 1998). Any task of the path may go to its best place on another machine
(Mastrolilli and Gambardella 2000). Each estimate extends the one before, so a block costs time linear in its length.
"""

from ....kernels.compiler import inline, kernel, routine
from ....kernels.random import random_below
from ....problem import NEVER, NO_TIME, NONE, Problem
from ....timing.placement import first_pause_after, work_span
from .graph import BACKWARD, FORWARD, PathGraph, aim_at, makespan_of, relocate, retime, setup_between, worst_overrun
from .memory import ALLOWED, FORBIDDEN, Tabu, forbid_return, propose_reassign, propose_resequence

PLACES_TRIED = 16
"""The most places that are tried on another machine. A task with much slack would otherwise try a whole long queue."""
OVERRUN_WEIGHT, MOST_OVERRUN = 2**20, 2**30
"""A second past a pin or a deadline costs OVERRUN_WEIGHT seconds of makespan, for up to MOST_OVERRUN seconds."""


@inline
def _arrival(graph: PathGraph, side: int, task: int) -> int:
    """Return the task's head or tail by its route and its own limits alone."""
    link = graph.links[side, task]
    return max(graph.links[side, link.route].reach + link.route_gap, link.floor)


@inline
def _machine_time(problem: Problem, tabu: Tabu, machine: int, instant: int) -> int:
    """Convert the instant to a clock that stands still during the machine's pauses."""
    low, high = problem.machines[machine].first_pause, problem.machines[machine].end_pause
    index = first_pause_after(problem.pauses, low, high, instant)
    if index < high:
        instant = min(instant, problem.pauses[index].begin)
    return instant - (tabu.paused[index] - tabu.paused[low])


@inline
def _read_block(problem: Problem, graph: PathGraph, tabu: Tabu, first: int, size: int) -> None:
    task, machine = first, graph.links[FORWARD, first].machine
    pauses = problem.machines[machine].end_pause > problem.machines[machine].first_pause
    for place in range(size):
        ahead, behind = graph.links[FORWARD, task], graph.links[BACKWARD, task]
        ready, rest = _arrival(graph, FORWARD, task), _arrival(graph, BACKWARD, task)
        before, after = graph.links[FORWARD, ahead.queue].reach, graph.links[BACKWARD, behind.queue].reach
        if pauses:
            ready, before = _machine_time(problem, tabu, machine, ready), _machine_time(problem, tabu, machine, before)
            rest, after = -_machine_time(problem, tabu, machine, -rest), -_machine_time(problem, tabu, machine, -after)
        entry, mirror = tabu.block[FORWARD, place], tabu.block[BACKWARD, size - 1 - place]
        entry.task = mirror.task = task
        entry.duration = mirror.duration = ahead.duration
        entry.gap, entry.ready, entry.rest, entry.before, entry.after = ahead.queue_gap, ready, rest, before, after
        mirror.gap, mirror.ready, mirror.rest, mirror.before, mirror.after = (
            behind.queue_gap,
            rest,
            ready,
            after,
            before,
        )
        task = behind.queue


@routine
def _propose_later(
    problem: Problem, graph: PathGraph, tabu: Tabu, side: int, first: int, nearest: int, size: int
) -> None:
    """Propose moving the block's task at `first` behind each of those from `nearest` on."""
    block = tabu.block[side]
    moved = block[first]
    task, machine = moved.task, graph.links[side, moved.task].machine
    before, successor = graph.links[side, task].queue, graph.links[1 - side, task].route
    entry = block[first + 1]
    end = moved.before + setup_between(problem, graph, side, machine, before, entry.task) - entry.gap
    longest = NO_TIME
    for place in range(first + 1, size):
        entry = block[place]
        if entry.task == successor or (place > first + 1 and moved.rest > block[place - 1].after):
            return
        end = max(end + entry.gap, entry.ready) + entry.duration
        longest = max(longest, end + entry.rest)
        if place >= nearest:
            after = graph.links[1 - side, entry.task].queue
            head = max(end + setup_between(problem, graph, side, machine, entry.task, task), moved.ready)
            tail = max(entry.after + setup_between(problem, graph, side, machine, task, after), moved.rest)
            lateness = max(longest, head + moved.duration + tail)
            propose_resequence(problem, graph, tabu, lateness, task, side, entry.task)


@routine
def _propose_last(problem: Problem, graph: PathGraph, tabu: Tabu, side: int, size: int) -> None:
    """Propose moving each inner task of the block to the block's end."""
    block = tabu.block[side]
    last = block[size - 1]
    machine, after = graph.links[side, last.task].machine, graph.links[1 - side, last.task].queue
    # Of the tasks that are passed: the longest path in by the queue or a route, and out by the queue or a route.
    queue_to_queue, queue_to_route = last.duration, last.duration + last.rest
    route_to_queue, route_to_route = last.ready + queue_to_queue, last.ready + queue_to_route
    for place in range(size - 3, 0, -1):
        moved, entry, gap = block[place], block[place + 1], block[place + 2].gap
        queue_to_queue += entry.duration + gap
        queue_to_route = entry.duration + max(entry.rest, gap + queue_to_route)
        route_to_queue = max(route_to_queue, entry.ready + queue_to_queue)
        route_to_route = max(route_to_route, entry.ready + queue_to_route)
        if moved.rest <= block[size - 2].after:
            task, before = moved.task, block[place - 1].task
            start = moved.before + setup_between(problem, graph, side, machine, before, entry.task)
            end = max(start + queue_to_queue, route_to_queue)
            head = max(end + setup_between(problem, graph, side, machine, last.task, task), moved.ready)
            tail = max(last.after + setup_between(problem, graph, side, machine, task, after), moved.rest)
            lateness = max(route_to_route, start + queue_to_route, head + moved.duration + tail)
            propose_resequence(problem, graph, tabu, lateness, task, side, last.task)


@inline
def _propose_in_block(problem: Problem, graph: PathGraph, tabu: Tabu, first: int, last: int, size: int) -> None:
    _read_block(problem, graph, tabu, first, size)
    has_setups = problem.machines[graph.links[FORWARD, first].machine].setup_table != NONE
    # Without setups, nothing is gained by changing an end of the block that waits for no route.
    front, back = tabu.block[FORWARD, 0], tabu.block[BACKWARD, 0]
    open_ends = (has_setups or front.ready > front.before, has_setups or back.ready > back.before)
    for side in range(2 if size > 2 else 1):
        if open_ends[0] or open_ends[1]:
            _propose_later(problem, graph, tabu, side, 0, 1 if open_ends[side] else size - 1, size)
        if size > 3 and open_ends[1 - side]:
            _propose_last(problem, graph, tabu, side, size)
        for _ in range(min(size // 3, 3) if has_setups else 0):
            inner = 1 + random_below(tabu.generator, size - 2)
            _propose_later(problem, graph, tabu, side, inner, inner + 1, size)


@inline
def _last_done_by(graph: PathGraph, node: int, ring: int, instant: int) -> int:
    """Return the last node of the ring's queue that ends by the instant. The search for it starts at `node`."""
    ahead, behind = graph.links[FORWARD], graph.links[BACKWARD]
    while node != ring and ahead[node].reach > instant:
        node = ahead[node].queue
    after = behind[node].queue
    while after != ring and ahead[after].reach <= instant:
        node, after = after, behind[after].queue
    return node


@inline
def _assignment_cost(problem: Problem, tabu: Tabu, task: int, machine: int, duration: int) -> float:
    """Return the cost of doing the task on that machine, apart from the length of the path through it."""
    run, old = tabu.run[0], problem.tasks[task].old_machine
    return run.work_weight * tabu.prices[machine] * duration + run.reassign * (old != NONE and old != machine)


@routine
def _propose_other_machines(problem: Problem, graph: PathGraph, tabu: Tabu, task: int) -> None:
    ahead, behind = graph.links[FORWARD], graph.links[BACKWARD]
    ready, rest = _arrival(graph, FORWARD, task), _arrival(graph, BACKWARD, task)
    present_cost = _assignment_cost(problem, tabu, task, ahead[task].machine, ahead[task].duration)
    # The path on its old machine once the task has left.
    left = ahead[ahead[task].queue].reach + behind[behind[task].queue].reach
    soonest = ahead[task].reach - tabu.run[0].look_back
    for mode in range(problem.tasks[task].first_mode, problem.tasks[task].end_mode):
        machine, duration = problem.modes[mode].machine, problem.modes[mode].duration
        penalty = int(_assignment_cost(problem, tabu, task, machine, duration) - present_cost)
        ideal = max(left, ready + duration + rest)
        if mode == graph.mode[task] or ideal + penalty > tabu.moves[ALLOWED].score:
            continue
        ring, before = len(graph.rank) + machine, tabu.hint[mode]
        if ahead[before].machine != machine or (before != ring and graph.mode[before] == NONE):
            before = ring
        before = tabu.hint[mode] = _last_done_by(graph, before, ring, max(ready, soonest))
        least, best = NEVER, before
        for _ in range(PLACES_TRIED):
            after = behind[before].queue
            head = ahead[before].reach + setup_between(problem, graph, FORWARD, machine, before, task)
            end = max(head, ready) + duration
            if graph.shape[0].has_pauses:
                end = work_span(problem, machine, end - duration, duration, problem.tasks[task].interruptible)[1]
            tail = behind[after].reach
            lateness = end + max(tail + setup_between(problem, graph, FORWARD, machine, task, after), rest)
            if lateness < least:
                least, best = lateness, before
            if tail <= rest or after == ring or least <= ideal:
                break
            before = after
        propose_reassign(graph, tabu, max(least, left), penalty, task, mode, best)


@inline
def _critical_end(graph: PathGraph, tabu: Tabu) -> int:
    """Return the end of the critical path: a task that ends last, or one that is even later for its own limit."""
    latest, ties, chosen = NO_TIME, 0, 0
    for ring in range(len(graph.rank), len(graph.marked) - 1):
        task = graph.links[FORWARD, ring].queue
        end = graph.links[FORWARD, task].reach
        if task != ring and end >= latest:
            latest, ties = end, 1 if end > latest else ties + 1
            if ties == 1 or random_below(tabu.generator, ties) == 0:
                chosen = task
    overrun, worst = worst_overrun(graph)
    return worst if overrun > 0 and overrun >= latest - graph.shape[0].target else chosen


@inline
def _propose_along_path(problem: Problem, graph: PathGraph, tabu: Tabu) -> None:
    links, count = graph.links[FORWARD], len(graph.rank)
    task = last = _critical_end(graph, tabu)
    size, flexible = 0, len(problem.modes) > count
    while task < count:
        link = links[task]
        size += 1
        if flexible and problem.tasks[task].end_mode - problem.tasks[task].first_mode > 1:
            _propose_other_machines(problem, graph, tabu, task)
        free, ready = links[link.queue].reach + link.queue_gap, _arrival(graph, FORWARD, task)
        by_queue = free > ready or (free == ready and random_below(tabu.generator, 2) == 0)
        previous = link.queue if by_queue else link.route if ready > link.floor else count
        if not by_queue or previous >= count:
            if size > 1:
                _propose_in_block(problem, graph, tabu, task, last, size)
            size, last = 0, previous
        task = previous


@inline
def _change_cost(problem: Problem, graph: PathGraph, tabu: Tabu, makespan: int) -> int:
    """Return the least that the changes to the old plan cost, when each task starts as near its old start as it can."""
    shift, reassigned, slack = 0, 0, makespan - graph.shape[0].target
    for place in range(graph.shape[0].size):
        task = graph.order[place]
        link, spec = graph.links[FORWARD, task], problem.tasks[task]
        if spec.old_machine != NONE:
            first, last = link.reach - link.duration, slack - graph.links[BACKWARD, task].reach
            shift += max(0, first - spec.old_start, spec.old_start - last)
            reassigned += link.machine != spec.old_machine
    return int(tabu.run[0].shift * shift + tabu.run[0].reassign * reassigned)


@routine
def _keep_if_best(problem: Problem, graph: PathGraph, tabu: Tabu) -> None:
    run, makespan = tabu.run[0], makespan_of(graph)
    shape, overrun = graph.shape[0], worst_overrun(graph)[0]
    run.least_overrun = min(run.least_overrun, overrun)
    if overrun > 0:
        run.shortest = min(run.shortest, max(makespan, shape.target + overrun))
    elif makespan < run.shortest:
        run.shortest = makespan
        if shape.has_pauses or shape.has_limits:
            aim_at(problem, graph, makespan)
    makespan = max(makespan, problem.header[0].fixed_end)
    cost = makespan + OVERRUN_WEIGHT * min(overrun, MOST_OVERRUN)
    if cost < run.best and run.shift + run.reassign > 0:
        cost += _change_cost(problem, graph, tabu, makespan)
    if cost < run.best:
        run.best, run.best_at = cost, run.iteration
        for task in range(len(graph.rank)):
            tabu.best_order[task], tabu.best_mode[task] = graph.order[task], graph.mode[task]


@kernel
def search_paths(problem: Problem, graph: PathGraph, tabu: Tabu, steps: int) -> int:
    """Make up to that many moves, fewer once the run is over, and return how many."""
    run = tabu.run[0]
    _keep_if_best(problem, graph, tabu)
    for step in range(steps):
        if run.iteration - run.best_at >= run.patience or run.best <= run.goal:
            return step
        run.iteration += 1
        tabu.moves[ALLOWED].score, tabu.moves[ALLOWED].ties, tabu.moves[FORBIDDEN].ties = NEVER, 0, 0
        _propose_along_path(problem, graph, tabu)
        move = tabu.moves[ALLOWED if tabu.moves[ALLOWED].ties else FORBIDDEN]
        if move.ties == 0:
            continue
        forbid_return(graph, tabu, move.task, move.mode, move.side, move.past)
        before = move.past if move.side == FORWARD else graph.links[FORWARD, move.past].queue
        low, high = relocate(problem, graph, move.task, move.mode, before)
        if high == NONE:
            continue
        retime(problem, graph, FORWARD, low)
        retime(problem, graph, BACKWARD, high)
        _keep_if_best(problem, graph, tabu)
    return steps
