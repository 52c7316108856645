"""Times the next entry of the list, behind all earlier entries on its machine, its crews and its materials.

A "word" here is one integer that packs a time and an entry; `state.NOT_FREE` explains it.
"""

from ....kernels.compiler import inline
from ....problem import CONSUMES, NEVER, NO_TIME, NONE, PREPARED, PRODUCES, SETUP, WORK, Problem
from ....timing.costs import overrun, pin_delay, reorder_cost, task_cost
from ....timing.placement import (
    changeover,
    clear_stretch,
    first_parts,
    shares_people_and_tools,
    span_in,
    start_for_parts,
)
from ....timing.rules.blocking import is_blocked
from ....timing.rules.feeds import may_follow
from ....timing.rules.people import needs_people
from ....timing.rules.tools import mounting_time, tools_free
from ....timing.timetable import ROOM_TOLERANCE
from .equipment import has_count_to_join, machine_before, occupy_equipment, prepare_equipment
from .staffing import staff_entry
from .state import ENTRY_BITS, ENTRY_MASK, LATEST_END, TaskList, assign, no_entry

TAKEN, MADE, MADE_BY = range(3)
"""The offsets of a material's words: the amounts taken and made so far, and when the last of them is made."""


@inline
def _parts_times(problem: Problem, plan: TaskList, entry: int) -> tuple[int, int, int]:
    """Return when the order is ready for the entry, when its last units arrive, and the entry that it waits for."""
    task, cause = plan.entries[entry].task, plan.places[entry].previous
    step, previous = plan.steps[task], plan.entries[cause]
    ready, last_parts = max(step.earliest, previous.first_parts), NO_TIME
    if previous.first_parts < previous.end + plan.steps[max(task - 1, 0)].lag and cause != no_entry(plan):
        last_parts = previous.end + plan.steps[task - 1].lag
    if step.has_links:
        order, last_parts = problem.orders[plan.places[entry].order], problem.tasks[task].last_parts
        for link in range(order.first_before, order.end_before):
            other = plan.last_entries[problem.links[link]]
            cause = other if plan.entries[other].end >= ready else cause
            ready = max(ready, plan.entries[other].end)
    return ready, last_parts, cause


@inline
def _span(
    problem: Problem, plan: TaskList, mode: int, in_setup: bool, start: int, work: int, pauses: bool
) -> tuple[int, int]:
    """Fit a setup or work around the pauses. Most fit into the stretch in which the machine's last work ended."""
    spec = problem.modes[mode]
    calendar, stretch = spec.setup_calendar if in_setup else spec.calendar, plan.stretches[spec.machine]
    if not len(problem.pauses) or (calendar == NONE and stretch.begin <= start and start + work < stretch.end):
        return start, start + work
    start, end = span_in(problem, spec.machine, calendar, start, work, pauses)
    if spec.calendar == NONE and calendar == NONE and work:
        stretch.begin, stretch.end = clear_stretch(problem, mode, end - 1)
    return start, end


@inline
def _crews_free(problem: Problem, plan: TaskList, task: int, kind: int) -> int:
    """Return the word that says when the task's crews of that kind are all free, or NONE if it needs none."""
    word = NONE
    for index in range(plan.steps[task].first_need, plan.steps[task].end_need):
        need = problem.needs[index]
        if need.kind == kind:
            word = max(word, plan.free[plan.columns[need.resource, 0] + need.units - 1])
    return word


@inline
def _hold_crews(problem: Problem, plan: TaskList, entry: int, kind: int, start: int, end: int) -> None:
    """Occupy the units that the entry needs of each crew, choosing those that became free last before its start.

    Each crew's words are kept sorted by time.
    """
    free, step = plan.free, plan.steps[plan.entries[entry].task]
    idle, word = (start << ENTRY_BITS) + ENTRY_MASK, (end << ENTRY_BITS) + entry
    for index in range(step.first_need, step.end_need):
        need = problem.needs[index]
        if need.kind == kind:
            for unit in range(plan.columns[need.resource, 0], plan.columns[need.resource, 1]):
                own, later = free[unit], free[unit + need.units]
                free[unit] = own if later <= idle else min(later, max(own, word))


@inline
def _received_by(problem: Problem, material: int, amount: int) -> int:
    """Return the time from which the stock and the receipts add up to at least that amount."""
    time, spec = NEVER, problem.resources[material]
    for level in range(spec.end_level - 1, spec.first_level - 1, -1):
        if problem.levels[level].units < amount:
            break
        time = problem.levels[level].begin
    return time


@inline
def _take_materials(problem: Problem, plan: TaskList, task: int) -> tuple[int, int]:
    """Deduct the materials that the task consumes.

    Returns when they are available, and the entry that produces them if the task has to wait for one.
    """
    time, cause = 0, no_entry(plan)
    for index in range(plan.steps[task].first_need, plan.steps[task].end_need):
        need = problem.needs[index]
        if need.kind == CONSUMES:
            words = plan.free[plan.columns[need.resource, 0] :]
            words[TAKEN] += need.units
            received, made = _received_by(problem, need.resource, words[TAKEN]), NEVER
            if words[MADE]:
                rest = _received_by(problem, need.resource, words[TAKEN] - words[MADE])
                made = max(rest, words[MADE_BY] >> ENTRY_BITS)
            if min(received, made) > time:
                time, cause = min(received, made), words[MADE_BY] & ENTRY_MASK if made < received else no_entry(plan)
    return time, cause


@inline
def _give_materials(problem: Problem, plan: TaskList, entry: int) -> None:
    own = plan.entries[entry]
    for index in range(plan.steps[own.task].first_need, plan.steps[own.task].end_need):
        need = problem.needs[index]
        if need.kind == PRODUCES:
            words = plan.free[plan.columns[need.resource, 0] :]
            words[MADE] += need.units
            words[MADE_BY] = max(words[MADE_BY], (own.end << ENTRY_BITS) + entry)


@inline
def _suits_batch(problem: Problem, plan: TaskList, entry: int, head: int) -> bool:
    """Tell whether the entry can join the batch that `head` opens, with no other setup and no further crews."""
    own, first = plan.entries[entry], plan.entries[head]
    if own.family != first.family or own.machine != first.machine or first.duration == 0:
        return False
    spec, other = problem.tasks[own.task], problem.tasks[first.task]
    if spec.setup != other.setup or (other.interruptible and not spec.interruptible):
        return False
    if not shares_people_and_tools(problem, own.task, first.task):
        return False
    mode, other_mode = problem.modes[own.mode], problem.modes[first.mode]
    suits = mode.calendar == other_mode.calendar and mode.setup_calendar == other_mode.setup_calendar
    for need in problem.needs[spec.first_need : spec.end_need]:
        held = need.kind >= CONSUMES
        for holding in problem.needs[other.first_need : other.end_need]:
            held |= holding.resource == need.resource and holding.kind == need.kind and holding.units >= need.units
        suits &= held
    return suits


@inline
def _gather_batch(problem: Problem, plan: TaskList, position: int, room: float) -> tuple[int, int, int]:
    """Collect the members of the batch that begins at that position.

    Returns when they are all ready, the entry that they wait for last, and the longest member's duration.
    """
    head = plan.sequence[position]
    ready, cause, work = 0, no_entry(plan), plan.entries[head].duration
    for later in range(position + 1, len(plan.sequence)):
        member = plan.sequence[later]
        own = plan.entries[member]
        if not (own.joins and own.task != NONE and _suits_batch(problem, plan, member, head)):
            break
        room -= problem.tasks[own.task].size
        own_ready, last_parts, waits_for = _parts_times(problem, plan, member)
        if room < 0 or plan.places[waits_for].position >= position:
            break
        cause = waits_for if max(own_ready, last_parts) > ready else cause
        ready, work = max(ready, own_ready, last_parts, own.hold), max(work, own.duration)
    return ready, cause, work


@inline
def _setup_on(problem: Problem, plan: TaskList, task: int, machine: int) -> tuple[int, bool]:
    """Return the task's setup if it came next on that machine, and whether that changeover is forbidden."""
    if not plan.steps[task].has_setups:
        return 0, False
    family = plan.entries[plan.free[machine] & ENTRY_MASK].family
    setup, forbidden = changeover(problem, task, machine, family)
    if len(problem.rules.equipment) and family != PREPARED:
        setup = max(setup, mounting_time(problem, plan.equipment, task, machine))
    return setup, forbidden


@inline
def _switch_machine(problem: Problem, plan: TaskList, entry: int, ready: int, soonest: int) -> None:
    """Move a task that would wait for its machine to one that is as quick and lets it start sooner."""
    own = plan.entries[entry]
    spec, best, best_free = problem.tasks[own.task], own.mode, NEVER
    for mode in range(spec.first_mode, spec.end_mode):
        machine = problem.modes[mode].machine
        free = plan.free[machine] >> ENTRY_BITS
        if free <= soonest and problem.modes[mode].duration == own.duration and mode != own.mode:
            setup, forbidden = _setup_on(problem, plan, own.task, machine)
            if len(problem.rules.equipment):
                forbidden |= is_blocked(plan.equipment, machine)
                forbidden |= not may_follow(problem, own.task, machine_before(problem, plan, entry), machine)
            start = max(ready, free + setup)
            # Of two that let it start at once, the one that has been idle for less time.
            if not forbidden and (start < soonest or (start == soonest and free > best_free)):
                best, soonest, best_free = mode, start, free
    assign(problem, plan, entry, own.task, best)


@inline
def _charge(problem: Problem, plan: TaskList, entry: int, forbidden: bool) -> None:
    """Write the entry's cost, including the penalties that guide the search and those for the limits that it breaks."""
    own, control = plan.entries[entry], plan.control[0]
    step, work = plan.steps[own.task], own.work * (own.head == entry)
    own.cost = control.work_price * (own.setup + work) + control.changeover_price * forbidden
    own.breaks_limit = forbidden
    if plan.places[entry].next == no_entry(plan):
        own.cost += control.order_pull * own.end
    if not step.has_terms:
        own.cost += step.weight * max(0, own.end - step.due)
        return
    previous_end = plan.entries[plan.places[entry].previous].end
    missed = overrun(problem, own.task, previous_end, own.start, own.end) + pin_delay(problem, own.task, own.start)
    own.cost += task_cost(problem, own.task, own.machine, own.setup, work, own.start, own.end)
    own.cost += (
        reorder_cost(problem, own.task, own.machine, plan.entries[own.before].task) + control.limit_price * missed
    )
    own.breaks_limit |= missed > 0


@inline
def time_entry(problem: Problem, plan: TaskList, position: int, swap: int) -> None:
    """Time the entry at that position, and occupy its machine, crews and materials.

    If they never become available, it ends at LATEST_END or later.

    `swap` is the instant at which it takes over a machine that is blocked until then, or NO_TIME.
    """
    entry = plan.sequence[position]
    own = plan.entries[entry]
    task = own.task
    if task == NONE:
        own.cause, own.head, own.before = plan.places[entry].previous, entry, no_entry(plan)
        own.start = own.end = own.first_parts = plan.entries[own.cause].end
        own.cost = plan.control[0].order_pull * own.end * (plan.places[entry].next == no_entry(plan))
        return
    step, has_needs = plan.steps[task], plan.steps[task].first_need < plan.steps[task].end_need
    ready, last_parts, cause = _parts_times(problem, plan, entry)
    earliest, crews, has_equipment = max(ready, own.hold, swap), NONE, len(problem.rules.equipment) > 0
    if step.has_terms:
        earliest = max(earliest, problem.tasks[task].pin)
    if has_needs:
        supplied, maker = _take_materials(problem, plan, task)
        cause, earliest = maker if supplied > earliest else cause, max(earliest, supplied)
        crews = _crews_free(problem, plan, task, WORK) if own.duration else NONE

    machine, word = problem.machines[own.machine], plan.free[own.machine]
    setup, forbidden = _setup_on(problem, plan, task, own.machine)
    unhindered = max(
        earliest, crews >> ENTRY_BITS, tools_free(problem, plan.equipment, task)[0] if has_equipment else 0
    )
    if step.may_switch and (word >> ENTRY_BITS) + setup > unhindered and machine.batch == 0 and swap == NO_TIME:
        _switch_machine(problem, plan, entry, unhindered, (word >> ENTRY_BITS) + setup)
        machine, word = problem.machines[own.machine], plan.free[own.machine]
        setup, forbidden = _setup_on(problem, plan, task, own.machine)
    mode, before = problem.modes[own.mode], plan.entries[word & ENTRY_MASK]
    own.before, own.head, own.work, own.setup_start = word & ENTRY_MASK, entry, own.duration, NO_TIME

    if machine.batch > 0:
        ready, size = max(ready, last_parts), problem.tasks[task].size
        earliest = max(earliest, ready)
        fits = earliest <= before.start and size <= before.room and own.duration <= before.work
        if fits and _suits_batch(problem, plan, entry, before.head) and has_count_to_join(problem, plan, entry):
            own.head, own.room, own.work, own.cause = before.head, before.room - size, before.work, before.head
            own.start, own.end, setup, forbidden = before.start, before.end, 0, False
        else:
            own.room = machine.batch * (1 + ROOM_TOLERANCE) - size
            all_ready, waits_for, own.work = _gather_batch(problem, plan, position, own.room)
            cause, earliest = waits_for if all_ready > earliest else cause, max(earliest, all_ready)
            ready = max(ready, all_ready)
    elif last_parts > ready:
        earliest = max(earliest, start_for_parts(problem, own.mode, ready, last_parts))

    is_staffed = step.has_people and own.head == entry and needs_people(problem, task, False, own.work)
    if own.head == entry:
        preferred, own.people = own.people, 0
        if has_equipment:
            word = prepare_equipment(problem, plan, entry, earliest)
            if swap == NO_TIME and is_blocked(plan.equipment, own.machine):
                word = (LATEST_END << ENTRY_BITS) + own.before
            if problem.tasks[task].end_tool:
                setup = _setup_on(problem, plan, task, own.machine)[0]
        if setup > 0:
            if not machine.anticipatory:
                word = max(word, (ready << ENTRY_BITS) + cause)
            setter = _crews_free(problem, plan, task, SETUP) if has_needs else NONE
            word = max(word, setter)
            if step.has_people and needs_people(problem, task, True, setup):
                begin, end, busy = staff_entry(problem, plan, entry, True, word >> ENTRY_BITS, setup, preferred)
                own.setup_start, word = begin, word if busy == NONE else busy
            else:
                begin, end = _span(problem, plan, own.mode, True, word >> ENTRY_BITS, setup, True)
            word = (min(end, LATEST_END) << ENTRY_BITS) + (word & ENTRY_MASK)
            if setter != NONE:
                own.setup_start = begin
                _hold_crews(problem, plan, entry, SETUP, begin, min(end, LATEST_END))
                crews = _crews_free(problem, plan, task, WORK) if own.duration else NONE
        word = max(word, crews)
        own.cause = word & ENTRY_MASK if word >> ENTRY_BITS > earliest else cause
        own.start = max(earliest, word >> ENTRY_BITS)
        own.end = own.start + own.work
        if is_staffed:
            own.start, own.end, busy = staff_entry(problem, plan, entry, False, own.start, own.work, preferred)
            own.cause = own.cause if busy == NONE else busy
        elif len(problem.pauses):
            interruptible = problem.tasks[task].interruptible
            own.start, own.end = _span(problem, plan, own.mode, False, own.start, own.work, interruptible)
        own.end = min(own.end, LATEST_END)
        if crews != NONE:
            _hold_crews(problem, plan, entry, WORK, min(own.start, LATEST_END), own.end)

    own.setup, own.first_parts = setup, own.end + step.lag
    if mode.first_lot != NONE:
        own.first_parts = first_parts(problem, task, own.mode, own.start, own.end)
        if is_staffed:
            own.first_parts = min(plan.roster.staffing[0].first_lot, own.end) + step.lag
    if not machine.unlimited:
        plan.free[own.machine] = (max(own.end, plan.free[own.machine] >> ENTRY_BITS) << ENTRY_BITS) + entry
    if has_needs:
        _give_materials(problem, plan, entry)
    _charge(problem, plan, entry, forbidden)
    if has_equipment:
        own.cost += plan.control[0].limit_price * occupy_equipment(problem, plan, entry)
        own.cost += plan.control[0].service_price * (own.services > 0)
