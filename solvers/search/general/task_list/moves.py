"""The neighbourhoods: moves of one task, of a run of tasks on one machine, and of whole orders."""

from ....kernels.compiler import inline
from ....kernels.random import random_below, random_share
from ....problem import MACHINE_SERVICE, NEVER, NONE, TOOL_SERVICE, Array, Problem
from ....timing.costs import wished_start
from ....timing.placement import mode_on, start_to_outlast
from .edits import position_at, send
from .state import TaskList, assign, no_entry

PASS, SHIFT, TRANSFER, SWAP, JOIN, RUN, ORDER, TWO_ORDERS, ROUTE, HOLD, RESTORE, SERVICE, SORT = range(13)
FURTHEST_TASK, FURTHEST_ORDER = 6, 25
"""The furthest that a move shifts a task and an order, in mean durations."""
LONGEST_SCAN = 400
LONGEST_RUN = 12


@inline
def _few(generator: Array, most: float) -> int:
    """Draw a number from 1 to `most`, and mostly a small one."""
    return 1 + int(most * 0.999 * random_share(generator) ** 3)


@inline
def _sign(generator: Array) -> int:
    return 2 * random_below(generator, 2) - 1


@inline
def _some_time(plan: TaskList, furthest: int, generator: Array) -> int:
    return _sign(generator) * int(furthest * plan.control[0].mean_duration * random_share(generator) ** 2)


@inline
def _some_mode(problem: Problem, task: int, generator: Array) -> int:
    """Draw two of the task's modes, and return the quicker."""
    spec = problem.tasks[task]
    one = spec.first_mode + random_below(generator, spec.end_mode - spec.first_mode)
    two = spec.first_mode + random_below(generator, spec.end_mode - spec.first_mode)
    return one if problem.modes[one].duration <= problem.modes[two].duration else two


@inline
def _neighbour(plan: TaskList, position: int, machine: int, steps: int, family: int) -> int:
    """Find the run that many places from a position on a machine, or the last one there is; NONE if there is none.

    Unless the family is NONE, only its runs count.
    """
    found, direction, left = NONE, 1 if steps > 0 else -1, abs(steps)
    for distance in range(1, min(LONGEST_SCAN, len(plan.sequence) - 1 - position if steps > 0 else position) + 1):
        entry = plan.sequence[position + direction * distance]
        other = plan.entries[entry]
        if other.machine == machine and other.head == entry and (family == NONE or other.family == family):
            found, left = entry, left - 1
            if left == 0:
                break
    return found


@inline
def _some_member(plan: TaskList, head: int, generator: Array) -> int:
    """Draw one of the members of a batch that follow its head in the list."""
    first = end = plan.places[head].position
    while end < len(plan.sequence) and plan.entries[plan.sequence[end]].head == head:
        end += 1
    return plan.sequence[first + random_below(generator, end - first)]


@inline
def _send_to_time(plan: TaskList, entry: int, time: int) -> None:
    plan.entries[entry].joins = False
    send(plan, entry, position_at(plan, time), time)


@inline
def _send_run(problem: Problem, plan: TaskList, head: int, machine: int, target: int, time: int, whole: bool) -> None:
    """Request a move of a task with its batch.

    With `whole`, the tasks of its family that follow it on its machine go too.
    """
    first, last, size = plan.present[head], head, 0
    for entry in plan.sequence[plan.places[head].position :][: LONGEST_SCAN if whole else 4 * LONGEST_RUN]:
        own = plan.present[entry]
        if entry != head and own.before != last:
            if not whole and problem.machines[first.machine].batch == 0:
                return
            continue
        mode = mode_on(problem, own.task, machine)
        if not (own.head == head or (whole and own.family == first.family and size < LONGEST_RUN)) or mode == NONE:
            return
        assign(problem, plan, entry, own.task, mode)
        plan.entries[entry].joins = own.head != entry
        send(plan, entry, target, time + own.start - first.start)
        last, size = entry, size + 1


@inline
def _swap(problem: Problem, plan: TaskList, entry: int, other: int) -> None:
    """Let two tasks trade their places, and their machines as far as they can run on them."""
    for turn in range(2):
        mover, stayer = (entry, other) if turn else (other, entry)
        own, partner = plan.present[mover], plan.present[stayer]
        mode = mode_on(problem, own.task, partner.machine)
        assign(problem, plan, mover, own.task, own.mode if mode == NONE else mode)
        plan.entries[mover].joins = partner.joins
        send(plan, mover, plan.places[stayer].position, partner.start)


@inline
def _first_entry(plan: TaskList, order: int) -> int:
    return plan.last_entries[order - 1] + 1 if order else 0


@inline
def _shift_order(plan: TaskList, entry: int, generator: Array) -> None:
    """Move the order's steps, all or those from or up to the entry: by the same time, or closed up."""
    order, shift, part = (
        plan.places[entry].order,
        _some_time(plan, FURTHEST_ORDER, generator),
        random_below(generator, 3),
    )
    first = entry if part == 0 and shift > 0 else _first_entry(plan, order)
    last = entry if part == 0 and shift <= 0 else plan.last_entries[order]
    if random_below(generator, 2):
        for step in range(first, last + 1):
            _send_to_time(plan, step, plan.present[step].start + shift)
        return
    time, spacing = plan.present[last].start + shift, int(plan.control[0].mean_duration * random_share(generator))
    for step in range(last, first - 1, -1):
        _send_to_time(plan, step, time)
        time -= plan.present[max(step - 1, first)].duration + spacing


@inline
def _trade_orders(problem: Problem, plan: TaskList, entry: int, other: int, generator: Array) -> None:
    """Let two orders trade places, step for step: from these two entries on, and maybe before them too."""
    places, none = plan.places, no_entry(plan)
    if random_below(generator, 3):
        while places[entry].previous != none and places[other].previous != none:
            entry, other = entry - 1, other - 1
    while entry != none and other != none and plan.present[entry].task != NONE and plan.present[other].task != NONE:
        _swap(problem, plan, entry, other)
        entry, other = places[entry].next, places[other].next


@inline
def _reroute(problem: Problem, plan: TaskList, order: int, generator: Array) -> None:
    """Give the order the quicker of two routes drawn at random, at about the times that it has."""
    spec, first = problem.orders[order], _first_entry(plan, order)
    best, best_mode, least = NONE, NONE, NEVER
    for _ in range(2):
        route = spec.first_route + random_below(generator, spec.end_route - spec.first_route)
        mode = _some_mode(problem, problem.routes[route].first_task, generator)
        if problem.modes[mode].duration < least and mode != plan.present[first].mode:
            best, best_mode, least = route, mode, problem.modes[mode].duration
    if best == NONE:
        return
    shift = _some_time(plan, FURTHEST_TASK, generator) * (random_below(generator, 3) == 0)
    for entry in range(first, plan.last_entries[order] + 1):
        task = problem.routes[best].first_task + entry - first
        if task < problem.routes[best].end_task:
            assign(problem, plan, entry, task, best_mode if entry == first else _some_mode(problem, task, generator))
        else:
            assign(problem, plan, entry, NONE, NONE)
        plan.entries[entry].hold, plan.entries[entry].joins = 0, False
        time = plan.present[entry].start + shift
        send(plan, entry, position_at(plan, time) if shift else plan.places[entry].position, time)


@inline
def _change_hold(problem: Problem, plan: TaskList, entry: int, generator: Array) -> None:
    """Let the task wait for its next step, its due date or its old start, or let it stop waiting."""
    own, following = plan.entries[entry], plan.entries[plan.places[entry].next]
    hold = 0 if own.hold else wished_start(problem, own.task, own.mode)
    if following.task != NONE and following.start - own.end > problem.tasks[own.task].max_wait:
        hold = start_to_outlast(problem, own.mode, following.start - problem.tasks[own.task].max_wait, 0)
    elif hold > own.start and random_below(generator, 2):
        hold = own.start + int((hold - own.start) * random_share(generator))
    if hold != own.hold:
        own.hold = hold
        send(plan, entry, plan.places[entry].position, own.start)


@inline
def _change_service(problem: Problem, plan: TaskList, entry: int, generator: Array) -> None:
    """Ask for a service of the task's machine or tools before it is due, or take that back."""
    own, spec = plan.entries[entry], problem.tasks[plan.entries[entry].task]
    possible = MACHINE_SERVICE * (problem.rules.equipment[own.machine].limit < NEVER)
    for tool in problem.rules.members[spec.first_tool : spec.end_tool]:
        possible |= TOOL_SERVICE * (problem.rules.equipment[tool].limit < NEVER)
    wished = 0 if own.services else possible & (1 + random_below(generator, 3))
    if wished != own.services:
        own.services = wished
        send(plan, entry, plan.places[entry].position, own.start)


@inline
def _draw_entry(plan: TaskList, generator: Array) -> int:
    """Draw an entry, and more often one whose wait costs something, or the one that it waits for."""
    control = plan.control[0]
    if control.critical and random_share(generator) < control.critical_share:
        entry = plan.critical[random_below(generator, control.critical)]
        cause = plan.entries[entry].cause
        return cause if cause < len(plan.sequence) and random_below(generator, 3) == 0 else entry
    return random_below(generator, len(plan.sequence))


@inline
def propose(problem: Problem, plan: TaskList, kind: int, generator: Array) -> None:
    """Draw a move of that kind and request its changes. There may be none."""
    control, entry = plan.control[0], _draw_entry(plan, generator)
    if kind == PASS and control.critical:
        entry = plan.critical[random_below(generator, control.critical)]
    own, position = plan.present[entry], plan.places[entry].position
    if own.task == NONE:
        return
    mode = own.mode if kind <= SHIFT else _some_mode(problem, own.task, generator)
    machine, other = problem.modes[mode].machine, NONE
    if SWAP <= kind <= RUN or kind == TWO_ORDERS:
        steps = _sign(generator) * _few(generator, 12 if kind == TWO_ORDERS else 6)
        is_batch = problem.machines[machine].batch > 0
        family = own.family if kind == JOIN or (kind == SWAP and is_batch and random_below(generator, 4)) else NONE
        other = _neighbour(plan, position, machine, steps, family)
        if other == NONE or other == own.head:
            return
        if kind != RUN and is_batch:
            other = _some_member(plan, other, generator)

    if kind == PASS and own.cause < len(plan.sequence):
        ahead = plan.present[own.cause].head
        blocker = plan.present[own.before].task
        if blocker != NONE and problem.tasks[blocker].blocks and plan.places[own.before].next == own.cause:
            ahead = plan.present[own.before].head  # it waits for the order that blocks its machine
        if random_below(generator, 4):
            last = position + 1
            while last < len(plan.sequence) and plan.present[plan.sequence[last]].head == entry:
                last += 1
            if plan.present[ahead].task != NONE:
                _send_run(problem, plan, ahead, plan.present[ahead].machine, last, own.start, False)
        else:
            _send_run(problem, plan, own.head, machine, plan.places[ahead].position, plan.present[ahead].start, False)
    elif kind == SHIFT or (kind == TRANSFER and mode != own.mode):
        assign(problem, plan, entry, own.task, mode)
        shift = _some_time(plan, FURTHEST_TASK, generator)
        _send_to_time(plan, entry, own.start + (shift if kind == SHIFT else shift // 2))
    elif kind == SWAP:
        _swap(problem, plan, entry, other)
    elif kind == JOIN:
        assign(problem, plan, entry, own.task, mode)
        plan.entries[entry].joins = True
        send(plan, entry, plan.places[other].position + 1, plan.present[other].start)
    elif kind == RUN:
        partner, whole = plan.present[other], problem.machines[own.machine].batch == 0
        target = plan.places[other].position
        _send_run(problem, plan, own.head, machine, target, partner.start, whole)
        if random_below(generator, 2):
            _send_run(problem, plan, other, own.machine, plan.places[own.head].position, own.start, whole)
    elif kind == ORDER:
        _shift_order(plan, entry, generator)
    elif kind == TWO_ORDERS and plan.places[other].order != plan.places[entry].order:
        _trade_orders(problem, plan, entry, other, generator)
    elif kind == ROUTE:
        _reroute(problem, plan, plan.places[entry].order, generator)
    elif kind == HOLD:
        _change_hold(problem, plan, entry, generator)
    elif kind == SERVICE:
        _change_service(problem, plan, entry, generator)
    elif kind == RESTORE and problem.tasks[own.task].old_machine != NONE:
        spec = problem.tasks[own.task]
        mode = mode_on(problem, own.task, spec.old_machine)
        assign(problem, plan, entry, own.task, own.mode if mode == NONE else mode)
        _send_to_time(plan, entry, spec.old_start)
