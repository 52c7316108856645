"""A project as a network of activities, and the serial scheme that turns a list of them into a schedule.

The network is held twice: on the FORWARD side, and on the BACKWARD side, where time runs the other way. Crews, tools
and shared machines are all resources. Their units lie side by side in words of 64 bits, each under a guard bit, so
one subtraction tells whether a need is met.
"""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import inline, routine
from ....problem import NEVER, NONE, Array, Int64, Int64Array, Problem, Record, Records, RecordTable, UInt32

FORWARD, BACKWARD = 0, 1


class ActivityRecord(Record):
    """A task's duration, its release, and its slice of the tasks that it waits for."""

    duration: Int64
    release: Int64
    first_wait: UInt32
    end_wait: UInt32


ACTIVITY = ActivityRecord.dtype()


class WaitRecord(Record):
    """A task that an activity waits for, and the lag after it."""

    lag: Int64
    task: UInt32


WAIT = WaitRecord.dtype()


class StepRecord(Record):
    """One step of the profile, with how many tasks end where it begins, and the last of them."""

    begin: Int64
    next: UInt32
    ending: UInt32
    last_ending: UInt32


STEP = StepRecord.dtype()


class PlacedRecord(Record):
    """A placed task's end, the step that begins there, and the task that ended there before it."""

    end: Int64
    step: UInt32
    ends_with: UInt32


PLACED = PlacedRecord.dtype()


class Project(NamedTuple):
    """The activities, precedences and resources of a project. They do not change during a search."""

    activities: RecordTable[ActivityRecord]  # by side and task
    waits: RecordTable[WaitRecord]  # by side: the tasks that each waits for
    needs: Array  # uint64 by task and word
    guards: Array  # uint64 by word
    begins: Int64Array  # when the units to spare change before any task is placed; the first is 0
    spare: Array  # uint64 by those times and word, guards included


class Profile(NamedTuple):
    """The units to spare over time, as a linked list of steps. Step 0 closes it and step 1 opens it."""

    steps: Records[StepRecord]
    spare: Array  # uint64 by step and word
    placed: Records[PlacedRecord]  # by task


def new_network(problem: Problem) -> Project:
    """Make the network of a problem in which each task has one mode."""
    tasks, modes = problem.tasks, problem.modes
    before, after, lag = _arcs(problem)
    activities, waits = np.zeros((2, len(tasks)), ACTIVITY), np.zeros((2, len(lag)), WAIT)
    for side, waiting, awaited in (FORWARD, after, before), (BACKWARD, before, after):
        order, counts = np.argsort(waiting, kind="stable"), np.bincount(waiting, minlength=len(tasks))
        waits["task"][side], waits["lag"][side] = awaited[order], lag[order]
        activities["first_wait"][side], activities["end_wait"][side] = np.cumsum(counts) - counts, np.cumsum(counts)
    activities["duration"] = modes["duration"]
    activities["release"][FORWARD] = np.maximum(tasks["earliest"], problem.machines["free"][modes["machine"]])
    return Project(activities, waits, *_packed_resources(problem))


def new_profile(network: Project) -> Profile:
    """Make the scratch arrays for `generate`."""
    count, words = network.needs.shape
    room = 2 * count + len(network.begins) + 1
    return Profile(np.zeros(room, STEP), np.zeros((room, words), np.uint64), np.zeros(count, PLACED))


def by_latest_start(network: Project) -> Array:
    """Return the tasks, starting with those that have the longest chain of work behind them."""
    waits, tails = network.waits[BACKWARD].tolist(), [0] * len(network.needs)
    for task, (duration, _, first, end) in reversed(list(enumerate(network.activities[BACKWARD].tolist()))):
        tails[task] = duration + max((lag + tails[after] for lag, after in waits[first:end]), default=0)
    return np.argsort(-np.array(tails), kind="stable")


def _arcs(problem: Problem) -> tuple[Array, Array, Array]:
    """Return the arcs as predecessors, successors and lags. A predecessor always has the lower index."""
    tasks, orders, routes = problem.tasks, problem.orders, problem.routes
    within = np.flatnonzero(tasks["next"] != NONE)
    waiting, links = _slices(orders["first_before"], orders["end_before"])
    before = np.append(within, routes["end_task"][problem.links[links]] - 1)
    after = np.append(within + 1, routes["first_task"][waiting])
    return before, after, np.append(tasks["lag"][within], np.zeros(len(links), np.int64))


def _slices(first: Array, end: Array) -> tuple[Array, Array]:
    """Return, for every index in any of the slices, the number of its slice and the index itself."""
    sizes = end - first
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + (first - np.cumsum(sizes) + sizes)[owner]


def _packed_resources(problem: Problem) -> tuple[Array, Array, Array, Array]:
    tasks, machine = problem.tasks, problem.modes["machine"]
    begins = np.unique(np.append(problem.levels["begin"], 0))
    owner, entries = _slices(tasks["first_need"], tasks["end_need"])
    resource, units = problem.needs["resource"][entries], problem.needs["units"][entries]
    columns = []  # by resource: its users, the units they need, and those to spare at each of `begins`
    for index in np.unique(resource):
        levels = problem.levels[problem.resources[index]["first_level"] : problem.resources[index]["end_level"]]
        spare = levels["units"][np.searchsorted(levels["begin"], begins, "right") - 1]
        columns.append((owner[resource == index], units[resource == index], spare))
    for index in np.flatnonzero(np.bincount(machine) > 1):
        users = np.flatnonzero(machine == index)
        columns.append((users, np.ones(len(users), np.int64), np.ones(len(begins), np.int64)))

    words, used = [np.zeros(len(tasks) + 1 + len(begins), np.uint64)], 0
    for users, needed, spare in columns:
        capped = spare.clip(0, needed.sum())
        bits = int(max(capped.max(), needed.max())).bit_length()
        if used + bits >= 64:
            words, used = [*words, np.zeros_like(words[0])], 0
        words[-1][users] |= (needed * (problem.modes["duration"][users] > 0)).astype(np.uint64) << np.uint64(used)
        words[-1][len(tasks) :] |= (np.append(0, capped) + (1 << bits)).astype(np.uint64) << np.uint64(used)
        used += bits + 1
    table = np.column_stack(words)
    return table[: len(tasks)], table[len(tasks)], begins, table[len(tasks) + 1 :]


@inline
def _open(network: Project, profile: Profile, side: int) -> int:
    """Empty the profile, and return how many steps are in use. Going backward, only the last level holds."""
    first = 0 if side == FORWARD else len(network.begins) - 1
    used = len(network.begins) - first + 1
    profile.steps[0].begin = NEVER
    for index in range(1, used):
        step = profile.steps[index]
        step.begin, step.next, step.ending = network.begins[index - 1], (index + 1) % used, 0
        for word in range(len(network.guards)):
            profile.spare[index, word] = network.spare[first + index - 1, word]
    return used


@inline
def _split(profile: Profile, index: int | np.uint32, instant: int, new: int) -> None:
    step, later = profile.steps[np.uint32(index)], profile.steps[np.uint32(new)]
    later.begin, later.next, later.ending, step.next = instant, step.next, 0, new
    for word in range(profile.spare.shape[1]):
        profile.spare[np.uint32(new), word] = profile.spare[np.uint32(index), word]


@inline
def _first_fit(network: Project, profile: Profile, side: int, task: int) -> tuple[int, int]:
    """Return the task's earliest start, and the step of the profile in which that lies."""
    activity, steps = network.activities[side, task], profile.steps
    index: int | np.uint32
    start, index = activity.release, np.uint32(1)
    for at in range(activity.first_wait, activity.end_wait):
        wait = network.waits[side, at]
        before = profile.placed[wait.task]
        if before.end + wait.lag > start:
            start, index = before.end + wait.lag, before.step
    while steps[steps[index].next].begin <= start:
        index = steps[index].next
    first, need, guards = index, network.needs[task, 0], network.guards[0]
    while steps[index].begin < start + activity.duration:
        short = ~(profile.spare[index, 0] - need) & guards
        for word in range(1, len(network.guards)):
            short |= ~(profile.spare[index, word] - network.needs[task, word]) & network.guards[word]
        index = steps[index].next
        if short:
            first, start = index, steps[index].begin
    return start, int(first)


@routine
def generate(network: Project, profile: Profile, side: int, tasks: Array, mirrored: Array) -> int:
    """Start each of the tasks in turn as soon as it can, and return the makespan.

    `mirrored` is filled with the tasks by falling end, which is the list that justifies the schedule to the other side.
    """
    index: int | np.uint32
    steps, used = profile.steps, _open(network, profile, side)
    for task in tasks:
        start, first = _first_fit(network, profile, side, task)
        index, end = np.uint32(first), start + network.activities[side, task].duration
        if steps[index].begin < start:
            _split(profile, index, start, used)
            index, used = np.uint32(used), used + 1
        while steps[index].begin < end:
            if steps[steps[index].next].begin > end:
                _split(profile, index, end, used)
                used += 1
            for word in range(len(network.guards)):
                profile.spare[index, word] -= network.needs[task, word]
            index = steps[index].next
        placed, step = profile.placed[task], steps[index]
        placed.end, placed.step, placed.ends_with = end, index, step.last_ending
        step.ending, step.last_ending = step.ending + 1, task
    left, index = len(tasks), np.uint32(1)
    while left > 0:
        step = steps[index]
        left, task, index = left - step.ending, step.last_ending, step.next
        for at in range(left, left + step.ending):
            mirrored[at], task = task, profile.placed[task].ends_with
    return profile.placed[mirrored[0]].end
