"""Applies the rules of blocking, feeds, mounted tools and services to the entries of the activity list."""

from ....kernels.compiler import inline, routine
from ....problem import NEVER, NO_TIME, NONE, UNITS, Problem
from ....timing.placement import span_in
from ....timing.rules.blocking import block, blocks, held_machine, is_blocked, release
from ....timing.rules.feeds import may_follow
from ....timing.rules.services import count_use, is_due, serve_machine, serve_tools, use_of
from ....timing.rules.tools import hold_tools, outage_end, tools_free
from .state import ENTRY_BITS, ENTRY_MASK, LATEST_END, TaskList, assign, no_entry


@inline
def machine_before(problem: Problem, plan: TaskList, entry: int) -> int:
    """Return the machine of the step before the entry, or NONE."""
    previous = plan.places[entry].previous
    if previous == no_entry(plan):
        return problem.tasks[plan.entries[entry].task].previous_machine
    return plan.entries[previous].machine


@inline
def _keep_to_feeds(problem: Problem, plan: TaskList, entry: int) -> None:
    """Move an entry that may not run on its machine to the one on which it would end first."""
    own, before, least = plan.entries[entry], machine_before(problem, plan, entry), NEVER
    if may_follow(problem, own.task, before, own.machine):
        return
    for mode in range(problem.tasks[own.task].first_mode, problem.tasks[own.task].end_mode):
        way = problem.modes[mode]
        end = (plan.free[way.machine] >> ENTRY_BITS) + way.duration
        if end < least and may_follow(problem, own.task, before, way.machine):
            least = end
            assign(problem, plan, entry, own.task, mode)


@inline
def _releaser(problem: Problem, plan: TaskList, machine: int, position: int) -> int:
    """Find the first entry from that position on that releases the machine, or NONE if that is not blocked."""
    if not is_blocked(plan.equipment, machine):
        return NONE
    following = plan.places[plan.free[machine] & ENTRY_MASK].next
    is_alone = plan.equipment.conditions[machine].place == 1 and following < len(plan.sequence)
    first = (
        max(position, plan.places[following].position)
        if is_alone and problem.machines[machine].batch == 0
        else position
    )
    for at in range(first, len(plan.sequence)):
        entry = plan.sequence[at]
        task = plan.entries[entry].task
        is_ready = task != NONE and plan.places[plan.places[entry].previous].position < position
        if is_ready and problem.tasks[task].previous_blocks and machine_before(problem, plan, entry) == machine:
            return entry
    return NONE


@inline
def _move_forward(plan: TaskList, entry: int, target: int) -> None:
    for at in range(plan.places[entry].position, target, -1):
        plan.sequence[at] = plan.sequence[at - 1]
        plan.places[plan.sequence[at]].position = at
    plan.sequence[target], plan.places[entry].position = entry, target


@routine
def clear_the_way(problem: Problem, plan: TaskList, position: int) -> tuple[int, int]:
    """Bring to that position an entry whose machine is not blocked, or a cycle of entries that swap their machines.

    Returns the end of the stretch that may have changed, and the instant of the swap or else NO_TIME.
    """
    entry = plan.sequence[position]
    own, end = plan.entries[entry], position + 1
    if own.task == NONE:
        return end, NO_TIME
    _keep_to_feeds(problem, plan, entry)
    may_join = own.joins and position > 0 and problem.machines[own.machine].batch > 0
    if may_join and plan.entries[plan.sequence[position - 1]].machine == own.machine:
        return end, NO_TIME
    origin, size = entry, 0
    for step in range(2 * len(problem.machines) + 2):
        releaser = _releaser(problem, plan, plan.entries[entry].machine, position)
        if releaser == NONE:
            _move_forward(plan, entry, position)
            return end, NO_TIME
        entry, size, end = releaser, size + 1, max(end, plan.places[releaser].position + 1)
        _keep_to_feeds(problem, plan, entry)
        if entry == origin:
            break
        if step == len(problem.machines):  # the walk has run into a cycle that does not hold its first entry
            origin, size = entry, 0
    instant = 0
    for at in range(position, position + size):
        _move_forward(plan, entry, at)
        own, previous = plan.entries[entry], plan.entries[plan.places[entry].previous]
        instant = max(
            instant, previous.first_parts, plan.steps[own.task].earliest, own.hold, problem.tasks[own.task].pin
        )
        instant = max(instant, plan.free[own.machine] >> ENTRY_BITS)
        entry = _releaser(problem, plan, own.machine, position)
    for member in plan.sequence[position : position + size * (len(problem.pauses) > 0)]:
        own = plan.entries[member]
        calendar, interruptible = problem.modes[own.mode].calendar, problem.tasks[own.task].interruptible
        instant = span_in(problem, own.machine, calendar, instant, own.duration, interruptible)[0]
    return end, instant


@inline
def has_count_to_join(problem: Problem, plan: TaskList, entry: int) -> bool:
    """Tell whether the entry can join its machine's last batch without taking a service counter past its limit."""
    own = plan.entries[entry]
    if not len(problem.rules.equipment) or problem.rules.equipment[own.machine].counts != UNITS:
        return True
    use = use_of(problem, own.machine, problem.tasks[own.task].units, 0)
    return not is_due(problem, plan.equipment, own.machine, use, False)


@inline
def prepare_equipment(problem: Problem, plan: TaskList, entry: int, earliest: int) -> int:
    """Do the services that come before the entry. Returns the word of when its machine and its tools are free."""
    own, word = plan.entries[entry], plan.free[plan.entries[entry].machine]
    units, before = problem.tasks[own.task].units, plan.entries[own.before]
    use = use_of(problem, own.machine, units, own.work)
    free = serve_machine(problem, plan.equipment, own.task, own.machine, use, own.services, word >> ENTRY_BITS)
    cause = own.before
    if before.task != NONE and blocks(problem, before.task) and plan.places[own.before].next != entry:
        cause = plan.places[own.before].next
    if problem.tasks[own.task].end_tool:
        serve_tools(problem, plan.equipment, own.task, units, own.work, own.services)
        tool_free, user = tools_free(problem, plan.equipment, own.task)
        cause, free = user if tool_free > free else cause, max(free, tool_free)
        begin = max(free, earliest)
        later = outage_end(problem, own.task, begin, begin + own.work)
        if later > begin:
            free = later
    return (min(free, LATEST_END) << ENTRY_BITS) + cause


@inline
def occupy_equipment(problem: Problem, plan: TaskList, entry: int) -> int:
    """Mark the tools and the machine that a timed entry holds or blocks, and release the machine of its previous step.

    Returns the working time by which it exceeds a service limit.

    If it releases a machine too late for the entry that has swapped onto that, it is made to end at LATEST_END.
    """
    own, equipment, overrun = plan.entries[entry], plan.equipment, 0
    task, units = own.task, problem.tasks[own.task].units
    block(problem, equipment, task, own.machine)
    held = held_machine(problem, task, machine_before(problem, plan, entry))
    if held != NONE:
        released = min(release(problem, equipment, task, held, own.start, own.end), LATEST_END)
        last, previous = plan.free[held] & ENTRY_MASK, plan.places[entry].previous
        has_swapped = last < len(plan.sequence) and plan.entries[last].head != plan.entries[previous].head
        if has_swapped and (released > plan.entries[last].start or plan.entries[last].setup > 0):
            own.end = LATEST_END
        plan.free[held] = max(plan.free[held], (released << ENTRY_BITS) + last)
    if own.head == entry:
        overrun = hold_tools(problem, equipment, task, own.machine, units, own.work, own.end, entry)
    if own.head == entry or problem.rules.equipment[own.machine].counts == UNITS:
        overrun = max(overrun, count_use(problem, equipment, task, own.machine, units, own.work))
    return overrun
