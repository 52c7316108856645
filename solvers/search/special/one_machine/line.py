"""One machine's queue, with the times and running sums that price a change of it quickly.

Positions 1 to n hold the tasks. The extra task n opens the queue at position 0, where it stands for the machine's
state, and closes it at n + 1, where its tardiness is the makespan.
"""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import inline, kernel, routine
from ....problem import (
    NO_TIME,
    NONE,
    Array,
    Bool,
    Float32,
    Float64,
    Int32,
    Int64,
    Int64Array,
    PauseRecord,
    Problem,
    Record,
    Records,
    RecordTable,
    Solution,
)
from ....timing.costs import reorder_cost
from ....timing.placement import changeover, place, work_span
from ...scales import PIN_PRICE


class JobRecord(Record):
    """A task's duration, dates and weights."""

    duration: Int64
    release: Int64
    due: Int64
    old_end: Int64  # or where it is pinned
    tardiness: Float64
    earliness: Float64
    shift: Float64  # cost per second away from `old_end`
    working_release: Int64  # on a clock that stands still in the machine's pauses
    working_due: Int64
    working_old_end: Int64


JOB = JobRecord.dtype()


class ArcRecord(Record):
    """The setup between two tasks, and what it costs that they follow each other."""

    setup: Int32
    price: Float32


ARC = ArcRecord.dtype()


class StopRecord(Record):
    """The task at one position of the queue, with its end and the running sums."""

    task: Int64
    end: Int64
    hold: Int64
    cost: Float64  # this and the next two are sums up to this position, and with it
    slope: Float64  # cost per second later
    idle: Int64
    block_end: Int64  # the last position before the next idle time


STOP = StopRecord.dtype()
ROUNDING = 1e-9


class BreakpointRecord(Record):
    """A point at which a piecewise linear cost changes its slope, and by how much."""

    at: Int64
    weight: Float64


BREAKPOINT = BreakpointRecord.dtype()


class TraitsRecord(Record):
    """The machine, and the rules that hold on it."""

    machine: Int64
    setups_wait: Bool  # whether a setup starts only once its order is released
    has_pauses: Bool
    may_wait: Bool  # whether idle time can lower the cost


TRAITS = TraitsRecord.dtype()


class Line(NamedTuple):
    """A queue, and a trial queue beside it."""

    traits: Records[TraitsRecord]  # one record
    jobs: Records[JobRecord]  # by task
    arcs: RecordTable[ArcRecord]  # by task before and task after
    stops: Records[StopRecord]  # by position
    trial: Records[StopRecord]
    position: Int64Array  # by task
    breakpoints: Records[BreakpointRecord]  # a heap, scratch


def new_line(problem: Problem) -> Line:
    """Make the arrays for the problem's machine, with no queue in them yet."""
    tasks, orders, header, count = problem.tasks, problem.orders, problem.header[0], len(problem.tasks)
    index = problem.modes["machine"][0]
    machine, jobs, arcs = problem.machines[index], np.zeros(count + 1, JOB), np.zeros((count + 1, count + 1), ARC)
    pauses, own = problem.pauses[machine["first_pause"] : machine["end_pause"]], jobs[:count]
    own["duration"], own["release"] = problem.modes["duration"], np.maximum(tasks["earliest"], tasks["pin"])
    own["tardiness"], own["earliness"] = orders["tardiness"], orders["earliness"]
    own["due"] = np.where(own["tardiness"] + own["earliness"] > 0, orders["due"], 0)
    own["shift"] = tasks["shift"] * (tasks["old_machine"] != NONE)
    may_wait = own["earliness"].any() or (header["may_idle"] and own["shift"].any())
    own["shift"][tasks["pin"] != NO_TIME] = PIN_PRICE
    jobs["due"][count], jobs["tardiness"][count] = header["fixed_end"], header["makespan"]
    jobs["release"][count] = machine["free"]
    _read_rules(problem, jobs, arcs)
    for name in ("release", "due", "old_end"):
        jobs[f"working_{name}"] = jobs[name] - _paused_until(pauses, jobs[name])
    traits = np.array([(index, not machine["anticipatory"], len(pauses) > 0, may_wait)], TRAITS)
    stops = np.zeros(count + 2, STOP)
    stops["task"], stops["end"] = count, machine["free"]
    return Line(
        traits, jobs, arcs, stops, stops.copy(), np.zeros(count + 1, np.int64), np.zeros(2 * count + 4, BREAKPOINT)
    )


def copy_for_worker(line: Line) -> Line:
    """Return a copy of the line for another worker. It shares the tables that never change."""
    return line._replace(
        stops=line.stops.copy(),
        trial=line.trial.copy(),
        position=line.position.copy(),
        breakpoints=line.breakpoints.copy(),
    )


def solution_of(stops: Records[StopRecord]) -> Solution:
    """Return the solution with this queue. Each task has one mode, whose index is the task's own."""
    sequence = stops["task"][1:-1].astype(np.int32)
    solution = Solution.prompt(sequence, np.arange(len(sequence), dtype=np.int32))
    solution.hold[sequence] = stops["hold"][1:-1]
    return solution


def _paused_until(pauses: Records[PauseRecord], instants: Array) -> Array:
    edges = np.append(0, np.column_stack((pauses["begin"], pauses["end"])))
    paused = np.append(0, np.cumsum(pauses["end"] - pauses["begin"])).repeat(2)[:-1]
    return np.interp(instants, edges, paused).round().astype(np.int64)


@kernel
def _read_rules(problem: Problem, jobs: Records[JobRecord], arcs: RecordTable[ArcRecord]) -> None:
    count, machine = len(problem.tasks), problem.modes[0].machine
    for task in range(count):
        spec = problem.tasks[task]
        start = spec.old_start if spec.pin == NO_TIME else spec.pin
        if jobs[task].shift > 0:
            jobs[task].old_end = work_span(problem, machine, start, jobs[task].duration, spec.interruptible)[1]
    for before in range(count + 1):
        family = problem.tasks[before].family if before < count else problem.machines[machine].family
        for task in range(count):
            setup = changeover(problem, task, machine, family)[0]
            reorder = reorder_cost(problem, task, machine, before if before < count else NONE)
            arcs[before, task].setup = setup
            arcs[before, task].price = problem.header[0].setup * setup + reorder


@inline
def job_cost(job: JobRecord, end: int) -> float:
    """Return the job's cost if it ends at that time."""
    late = end - job.due
    return max(job.tardiness * late, -job.earliness * late) + job.shift * abs(end - job.old_end)


@inline
def prompt_end(line: Line, job: JobRecord, free: int, setup: int) -> int:
    """Return the job's earliest end on a machine without pauses."""
    return max(free + setup, job.release + setup * line.traits[0].setups_wait) + job.duration


@inline
def _push(breakpoints: Records[BreakpointRecord], size: int, at: int, weight: float) -> int:
    node = size
    while node > 0 and breakpoints[(node - 1) >> 1].at < at:
        breakpoints[node] = breakpoints[(node - 1) >> 1]
        node = (node - 1) >> 1
    breakpoints[node].at, breakpoints[node].weight = at, weight
    return size + 1


@inline
def _pop(breakpoints: Records[BreakpointRecord], size: int) -> None:
    """Remove the top of the heap. `size` is the number of entries that remain."""
    node = 0
    while 2 * node + 1 < size:
        child = 2 * node + 1
        child += breakpoints[child + 1].at > breakpoints[child].at
        if breakpoints[child].at <= breakpoints[size].at:
            break
        breakpoints[node] = breakpoints[child]
        node = child
    breakpoints[node] = breakpoints[size]


@routine
def choose_idle_time(problem: Problem, line: Line) -> None:
    """Give the trial queue the holds that cost least (Garey, Tarjan and Wilfong 1988).

    The idle time before a task, summed from the start, may never fall along the queue. The heap holds the breakpoints
    of the least cost so far as a function of that sum. The result is exact if the machine has no pauses.
    """
    trial, breakpoints, traits = line.trial, line.breakpoints, line.traits[0]
    work, size, least = 0, 0, line.jobs[trial[0].task].working_release
    for at in range(1, len(trial)):
        job, setup = line.jobs[trial[at].task], line.arcs[trial[at - 1].task, trial[at].task].setup
        least = max(least, job.working_release - work - setup * (not traits.setups_wait))
        work += setup + job.duration
        if job.working_due - work > least:
            size = _push(breakpoints, size, job.working_due - work, job.earliness + job.tardiness)
        if job.working_old_end - work > least and job.shift > 0:
            size = _push(breakpoints, size, job.working_old_end - work, job.shift * (1 + problem.header[0].may_idle))
        rise = job.tardiness + job.shift
        while size > 0 and breakpoints[0].weight <= rise + ROUNDING:
            rise, size = rise - breakpoints[0].weight, size - 1
            _pop(breakpoints, size)
        breakpoints[0].weight -= rise
        trial[at].idle, trial[at].hold = max(least, breakpoints[0].at) if size else least, work - job.duration
    wait = trial[len(trial) - 1].idle
    for at in range(len(trial) - 1, 0, -1):
        wait = min(wait, trial[at].idle)
        trial[at].hold += wait
        if traits.has_pauses:
            trial[at].hold = work_span(problem, traits.machine, 0, trial[at].hold + 1, True)[1] - 1
    trial[len(trial) - 1].hold = 0


@inline
def time_stop(problem: Problem, line: Line, at: int) -> None:
    """Work out the end and the running cost at that position of the trial queue."""
    stop, before = line.trial[at], line.trial[at - 1]
    job, arc = line.jobs[stop.task], line.arcs[before.task, stop.task]
    if line.traits[0].has_pauses and stop.task < len(problem.tasks):
        stop.end = place(problem, stop.task, stop.task, before.end, arc.setup, job.release, stop.hold)[1]
    else:
        stop.end = max(prompt_end(line, job, before.end, arc.setup), stop.hold + job.duration)
    stop.cost = before.cost + (arc.price + job_cost(job, stop.end))


@routine
def adopt_trial(line: Line, first: int) -> None:
    """Make the trial queue the present one. It must be timed, and differ only from position `first` on."""
    stops, last = line.stops, len(line.stops) - 1
    for at in range(first, last + 1):
        stop, before, new = stops[at], stops[at - 1], line.trial[at]
        job = line.jobs[new.task]
        stop.task, stop.end, stop.hold, stop.cost, line.position[new.task] = new.task, new.end, new.hold, new.cost, at
        slope = job.tardiness * (new.end > job.due) - job.earliness * (new.end < job.due)
        stop.slope = before.slope + (slope + job.shift * (int(new.end > job.old_end) - int(new.end < job.old_end)))
        stop.idle = before.idle + (new.end - job.duration - line.arcs[before.task, new.task].setup - before.end)
    block_end = last
    for at in range(last, -1, -1):
        if at < first and stops[at].block_end == block_end:
            break
        stops[at].block_end = block_end
        if at > 0 and stops[at].idle > stops[at - 1].idle:
            block_end = at - 1
    if line.traits[0].may_wait:
        _balance_slopes(line)


@inline
def _balance_slopes(line: Line) -> None:
    """Make the slopes of each block behind idle time sum to 0, by adjusting the tasks that end exactly on a date."""
    stops, added, rest = line.stops, 0.0, 0.0
    for at in range(1, len(stops)):
        stop, job = stops[at], line.jobs[stops[at].task]
        if stop.idle > stops[at - 1].idle:
            rest = stops[at - 1].slope - added - stops[stop.block_end].slope
        on_time, unmoved = stop.end == job.due, job.shift * (stop.end == job.old_end)
        share = min(max(rest, -job.earliness * on_time - unmoved), job.tardiness * on_time + unmoved)
        added, rest = added + share, rest - share
        stop.slope += added
