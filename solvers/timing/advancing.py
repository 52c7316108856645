"""Times a solution and works out its cost under every rule. Every search's result is judged by this.

`advance` places the next task of the sequence, or the next batch, and `retract` takes placements back, so a
search can re-time from any position on.
"""

from ..kernels.compiler import inline, kernel, routine
from ..problem import NEVER, NO_TIME, NONE, SETUP, Problem, Solution
from .costs import overrun, pin_delay, reorder_cost, task_cost
from .kept_people import AS_PLANNED, staff_as_planned
from .placement import changeover, first_parts, latest_start, place, shares_people_and_tools, start_for_parts
from .releasing import DEADLOCK, clear_the_way
from .rules.blocking import block, blocks, held_machine, is_blocked, release
from .rules.feeds import may_follow
from .rules.people import needs_people, person_bit, staffing_by
from .rules.services import count_use, fits_counters, serve_machine, serve_tools, use_of
from .rules.tools import hold_tools, outage_end, tools_free
from .supplies import Spare, add_demand, spare_span, supplied_from, take, take_units
from .timetable import (
    ROOM_TOLERANCE,
    Timetable,
    clear,
    cost_at,
    machine_before,
    parts_times,
    setup_if_next,
    soonest_mode,
    supplied_span,
)

MOST_SWAP_TRIES = 12
"""So many instants are tried for a swap. After that, its machines and people are taken never to be free together."""


@inline
def _record(
    problem: Problem,
    timetable: Timetable,
    task: int,
    mode: int,
    first: int,
    setup: int,
    work: int,
    start: int,
    end: int,
) -> tuple[float, int]:
    """Write a task's placement to the timetable. Return its cost, and the time by which it exceeds its limits."""
    spec, machine = problem.tasks[task], problem.modes[mode].machine
    queue, trail = timetable.queues[machine], timetable.trail[task]
    timetable.start[task], timetable.end[task], timetable.last_task[spec.order] = start, end, task
    trail.first_parts, trail.before, trail.first = first_parts(problem, task, mode, start, end), queue.last, first
    cost = task_cost(problem, task, machine, setup, work, start, end)
    cost += reorder_cost(problem, task, machine, queue.last)
    if not problem.machines[machine].unlimited:
        queue.free, queue.family, queue.last = end, spec.family, task
    return cost, overrun(problem, task, timetable.end[max(spec.previous, 0)], start, end)


@inline
def _may_join(problem: Problem, timetable: Timetable, solution: Solution, first: int, at: int, room: float) -> bool:
    """Tell whether the task at that position can join the batch that begins at `first` and has that much room."""
    head, task = solution.sequence[first], solution.sequence[at]
    if not solution.joins[task] or solution.mode[task] == NONE:
        return False
    spec, mode, other = problem.tasks[task], problem.modes[solution.mode[task]], problem.modes[solution.mode[head]]
    if mode.machine != other.machine or spec.family != problem.tasks[head].family or spec.size > room:
        return False
    if not shares_people_and_tools(problem, task, head):
        return False
    if len(problem.rules.equipment):
        if not may_follow(problem, task, machine_before(problem, timetable, task), mode.machine):
            return False
        units = spec.units
        for position in range(first, at):
            units += problem.tasks[solution.sequence[position]].units
        if not fits_counters(problem, head, mode.machine, units):
            return False
    order = problem.orders[spec.order]
    for position in range(first, at):
        member = problem.tasks[solution.sequence[position]].order
        if member == spec.order:
            return False
        for link in range(order.first_before, order.end_before):
            if problem.links[link] == member:
                return False
    return mode.calendar == other.calendar and mode.setup_calendar == other.setup_calendar


@inline
def _spare_attention(
    problem: Problem, spare: Spare, person: int, units: int, instant: int, horizon: int
) -> tuple[int, int]:
    return spare_span(spare, problem.rules.people[person].resource, units, instant, horizon)


_staff = staffing_by(_spare_attention)


@routine
def _staffed_span(
    problem: Problem,
    timetable: Timetable,
    count: int,
    task: int,
    mode: int,
    in_setup: bool,
    earliest: int,
    work: int,
    interruptible: bool,
    as_planned: bool,
) -> tuple[int, int]:
    """Find the first span of work or of setup that has its people and the rest of its demand, or else NEVER."""
    staffing = timetable.roster.staffing[0]
    known, keeps_people = staffing.count, as_planned and staffing.people == problem.tasks[task].kept_people
    while earliest < NEVER:
        start, end = earliest, NEVER
        if keeps_people:
            end = staff_as_planned(problem, timetable, task, mode, in_setup, earliest, work, interruptible)
        if end == NEVER:
            roster, spare = timetable.roster, timetable.spare
            start, end = _staff(problem, roster, spare, task, mode, in_setup, earliest, work, interruptible)
        earliest = start if start >= NEVER else supplied_from(timetable.spare, count, in_setup, start, end, work)
        if earliest == start < NEVER:
            return start, end
        staffing.count = known
    return NEVER, NEVER


@routine
def _book_people(problem: Problem, timetable: Timetable, first: int, sign: int) -> int:
    """Book the roster's attendances from that one on, or cancel them with a sign of -1. Returns their people's bits."""
    people = 0
    for attendance in timetable.roster.attendances[first : timetable.roster.staffing[0].count]:
        resource, units = problem.rules.people[attendance.person].resource, problem.rules.roles[attendance.role].units
        take_units(timetable.spare, resource, sign * units, attendance.begin, attendance.end)
        people |= person_bit(attendance.person)
    return people


@routine
def _prepare_equipment(
    problem: Problem, timetable: Timetable, solution: Solution, head: int, units: int, work: int
) -> int:
    """Do the services that are due before a task or a batch. Returns when its machine and its tools are free."""
    equipment, machine, task = timetable.equipment, problem.modes[solution.mode[head]].machine, head
    use = use_of(problem, machine, units, work)
    # An order that stays in its machine for the next step leaves no moment for a service in between.
    # If it is in the machine already, that moment has passed too.
    while blocks(problem, task) and not is_blocked(equipment, machine):
        task = problem.tasks[task].next
        spec, mode = problem.tasks[task], problem.modes[problem.tasks[task].first_mode]
        if spec.end_mode - spec.first_mode > 1 or mode.machine != machine:
            break
        use += use_of(problem, machine, spec.units, mode.duration)
    free = serve_machine(
        problem, equipment, head, machine, use, solution.services[head], timetable.queues[machine].free
    )
    serve_tools(problem, equipment, head, units, work, solution.services[head])
    return max(free, tools_free(problem, equipment, head)[0])


@routine
def _occupy_equipment(
    problem: Problem, timetable: Timetable, solution: Solution, first: int, end: int, units: int, work: int
) -> int:
    """Mark the tools and the machine that a placed task or batch holds or blocks, and the machines that it releases.

    Returns the working time by which it exceeds a service limit.
    """
    equipment, head = timetable.equipment, solution.sequence[first]
    machine = problem.modes[solution.mode[head]].machine
    for task in solution.sequence[first:end]:
        timetable.trail[task].machine = machine
        block(problem, equipment, task, machine)
        held = held_machine(problem, task, machine_before(problem, timetable, task))
        if held != NONE:
            released = release(problem, equipment, task, held, timetable.start[task], timetable.end[task])
            timetable.queues[held].free = max(timetable.queues[held].free, released)
    past_tools = hold_tools(problem, equipment, head, machine, units, work, timetable.end[head], head)
    return max(past_tools, count_use(problem, equipment, head, machine, units, work))


@inline
def _advance_shared(
    problem: Problem, timetable: Timetable, solution: Solution, first: int, length: int, hold: int
) -> int:
    """Place a batch, or a task with supplies, people or equipment, no sooner than `hold`. Returns the next position."""
    head, spare, staffing = solution.sequence[first], timetable.spare, timetable.roster.staffing[0]
    mode, trail, has_equipment = solution.mode[head], timetable.trail[head], len(problem.rules.equipment) > 0
    way = problem.modes[mode]
    machine, free = problem.machines[way.machine], timetable.queues[way.machine].free
    at, room, count = first, machine.batch * (1 + ROOM_TOLERANCE), 0
    ready, units, work, interruptible = 0, 0, 0, True
    while at == first or (
        machine.batch > 0 and at < length and _may_join(problem, timetable, solution, first, at, room)
    ):
        task = solution.sequence[at]
        spec, (own_ready, last_parts) = problem.tasks[task], parts_times(problem, timetable, task)
        if machine.batch > 0:
            own_ready = max(own_ready, last_parts)
        hold = max(hold, solution.hold[task], spec.pin, start_for_parts(problem, mode, own_ready, last_parts))
        ready, units = max(ready, own_ready), units + spec.units
        work, interruptible = max(work, problem.modes[solution.mode[task]].duration), interruptible & spec.interruptible
        at, room, count = at + 1, room - spec.size, add_demand(problem, spare, task, count)

    trail.attendances, trail.changes = staffing.count, timetable.equipment.logged[0]
    as_planned = solution.people[head] == AS_PLANNED
    staffing.people = problem.tasks[head].kept_people if as_planned else solution.people[head]
    if has_equipment:
        free = _prepare_equipment(problem, timetable, solution, head, units, work)
    setup, forbidden = 0, False
    for task in solution.sequence[first:at]:
        own_setup, forbidden = setup_if_next(problem, timetable, task, way.machine)
        setup = max(setup, own_setup)
    is_tied = needs_people(problem, head, True, setup) or (setup > 0 and way.setup_calendar != NONE)
    for index in range(count if setup > 0 else 0):
        is_tied |= spare.demand[index].kind == SETUP
    if setup > 0:
        free = max(
            free, ready * (not machine.anticipatory), min(solution.setup_hold[head], solution.hold[head] - setup)
        )

    while True:
        setup_start, setup_end, staffing.count = free, free, trail.attendances
        if needs_people(problem, head, True, setup):
            setup_start, setup_end = _staffed_span(
                problem, timetable, count, head, mode, True, free, setup, True, as_planned
            )
        elif setup > 0:
            setup_start, setup_end = supplied_span(problem, spare, count, mode, True, free, setup, True)
        earliest = max(setup_end, ready, hold)
        if needs_people(problem, head, False, work):
            start, end = _staffed_span(
                problem, timetable, count, head, mode, False, earliest, work, interruptible, as_planned
            )
        else:
            start, end = supplied_span(problem, spare, count, mode, False, earliest, work, interruptible)
        if not has_equipment or start >= NEVER:
            break
        held_from = (
            setup_start if is_tied else latest_start(problem, way.machine, NONE, start, setup) if setup else start
        )
        free = outage_end(problem, head, held_from, end)
        if free == held_from:
            break

    if setup > 0 and setup_start < NEVER:
        take(spare, count, True, setup_start, setup_end, 1)
    if start < NEVER:
        take(spare, count, False, start, end, 1)
    trail.setup_end = setup_end
    trail.people = _book_people(problem, timetable, trail.attendances, 1) if staffing.count > trail.attendances else 0
    total = timetable.totals[at]
    timetable.totals[at] = timetable.totals[first]
    for position in range(first, at):
        task, pays = solution.sequence[position], position == first
        timetable.setup[task], timetable.batch[task] = setup, head
        timetable.setup_start[task] = setup_start if is_tied and setup_start < NEVER else NO_TIME
        cost, over = _record(
            problem, timetable, task, solution.mode[task], first, setup * pays, work * pays, start, end
        )
        total.cost += cost
        total.overrun += over * (end < NEVER)
        total.pin_delay += pin_delay(problem, task, start) * (end < NEVER)
    if way.first_lot != NONE and needs_people(problem, head, False, work) and start < NEVER:
        trail.first_parts = staffing.first_lot + problem.tasks[head].lag
    if has_equipment:
        total.overrun += _occupy_equipment(problem, timetable, solution, first, at, units, work)
    total.changeovers, total.makespan = total.changeovers + forbidden * (at - first), max(total.makespan, end)
    return at


@inline
def _advance_in_turn(problem: Problem, timetable: Timetable, solution: Solution, position: int, length: int) -> int:
    """Place what comes next under all the rules: a task, a batch, or tasks that swap their machines at one instant."""
    swapping = clear_the_way(problem, timetable, solution, position, length) if len(problem.rules.equipment) else 0
    at, tries, hold = position, 1, NEVER if swapping == DEADLOCK else 0
    while True:
        first, at = at, _advance_shared(problem, timetable, solution, at, at + 1 if swapping else length, hold)
        start = timetable.start[solution.sequence[first]]
        if first > position and hold < NEVER and start > hold:
            retract(problem, timetable, solution, at, position)
            at, tries, hold = position, tries + 1, start if tries < MOST_SWAP_TRIES else NEVER
        elif at >= position + swapping:
            return at
        else:
            hold = start


@inline
def advance(problem: Problem, timetable: Timetable, solution: Solution, position: int, length: int) -> int:
    """Place the task at that position, with its batch, as early as it can go. Returns the next position.

    Only the first `length` tasks of the sequence count. One whose supplies never come, or that is in a deadlock,
    starts at NEVER. Where its machine is blocked, the task that releases it is moved ahead and placed instead.
    """
    task = solution.sequence[position]
    spec, mode = problem.tasks[task], solution.mode[task]
    machine, has_rules = problem.modes[mode].machine, len(problem.rules.roles) + len(problem.rules.equipment) > 0
    if has_rules or spec.first_need != spec.end_need or problem.machines[machine].batch > 0:
        return _advance_in_turn(problem, timetable, solution, position, length)
    queue, (ready, last_parts) = timetable.queues[machine], parts_times(problem, timetable, task)
    setup, forbidden = changeover(problem, task, machine, queue.family)
    hold = max(solution.hold[task], start_for_parts(problem, mode, ready, last_parts))
    start, end = place(problem, task, mode, queue.free, setup, ready, hold)
    timetable.setup[task], timetable.setup_start[task], timetable.batch[task] = setup, NO_TIME, task
    cost, over = _record(problem, timetable, task, mode, position, setup, problem.modes[mode].duration, start, end)
    before, after = timetable.totals[position], timetable.totals[position + 1]
    after.cost, after.overrun = before.cost + cost, before.overrun + over
    after.pin_delay = before.pin_delay + pin_delay(problem, task, start)
    after.changeovers, after.makespan = before.changeovers + forbidden, max(before.makespan, end)
    return position + 1


@inline
def _reopen_queue(problem: Problem, timetable: Timetable, machine: int) -> None:
    """Work out again when the machine is free and what it is set up for, from the last task that is left on it."""
    queue, spec = timetable.queues[machine], problem.machines[machine]
    queue.free, queue.family = spec.free, spec.family
    if queue.last != NONE:
        queue.free, queue.family = timetable.end[queue.last], problem.tasks[queue.last].family
    if len(problem.rules.equipment):
        queue.free = max(queue.free, timetable.equipment.conditions[machine].free)


@routine
def retract(problem: Problem, timetable: Timetable, solution: Solution, position: int, target: int) -> None:
    """Undo the placements from position `target` up to `position`. `target` must not lie inside a batch."""
    count, equipment = 0, timetable.equipment
    for at in range(position - 1, target - 1, -1):
        task = solution.sequence[at]
        mode, trail = problem.modes[solution.mode[task]], timetable.trail[task]
        timetable.queues[mode.machine].last, trail.machine = trail.before, NONE
        _reopen_queue(problem, timetable, mode.machine)
        count = add_demand(problem, timetable.spare, task, count)
        if trail.first != at:
            continue
        if count and timetable.setup_start[task] != NO_TIME:
            take(timetable.spare, count, True, timetable.setup_start[task], trail.setup_end, -1)
        if count and timetable.start[task] < NEVER:
            take(timetable.spare, count, False, timetable.start[task], timetable.end[task], -1)
        if len(problem.rules.roles):
            _book_people(problem, timetable, trail.attendances, -1)
            timetable.roster.staffing[0].count = trail.attendances
        while equipment.logged[0] > trail.changes:
            equipment.logged[0] -= 1
            index = equipment.changes[equipment.logged[0]].equipment
            equipment.conditions[index] = equipment.earlier[equipment.logged[0]]
            if index < len(problem.machines):
                _reopen_queue(problem, timetable, index)
        count = 0


@kernel
def time_solution(problem: Problem, solution: Solution, timetable: Timetable) -> tuple[float, int]:
    """Fill the timetable, and return the cost and the makespan. A task with no mode gets its soonest."""
    clear(problem, timetable)
    position, length = 0, len(solution.sequence)
    while position < length:
        task = solution.sequence[position]
        if solution.mode[task] == NONE:
            solution.mode[task] = soonest_mode(problem, timetable, task)
        position = advance(problem, timetable, solution, position, length)
    return cost_at(problem, timetable, length), timetable.totals[length].makespan
