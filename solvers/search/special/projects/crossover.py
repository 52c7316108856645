"""A steady-state genetic algorithm on activity lists: two-point crossover, shifts, and double justification."""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import inline, kernel, routine
from ....kernels.random import random_below
from ....problem import NEVER, Array, BoolArray, Int64, Int64Array, Record, Records
from .network import FORWARD, Profile, Project, generate


class ControlRecord(Record):
    """The size of a population, and the settings by which children are made."""

    count: Int64  # of members
    size: Int64  # while there are fewer, a child is a shuffled copy of the first
    shuffles: Int64  # the shifts that make such a copy
    shifts: Int64  # any other child gets up to this many
    reach: Int64  # in places: how far a shift goes at most
    spacing: Int64  # of two members whose ends differ by no more than this in sum, only the better stays


CONTROL = ControlRecord.dtype()
CHILD, FIRST_MEMBER = 0, 1
"""Indices in a population. The child comes first, and the members follow it."""


class ListPopulation(NamedTuple):
    """One worker's population."""

    control: Records[ControlRecord]  # one record
    lists: Array  # uint32 by place, side and position
    ends: Int64Array  # by place and task
    makespans: Int64Array  # by place
    marked: BoolArray  # by task, scratch; all False between uses
    generator: Array


def new_population(tasks: int, room: int, generator: Array) -> ListPopulation:
    """Make an empty population with room for that many members."""
    lists, ends = np.zeros((room + 1, 2, tasks), np.uint32), np.zeros((room + 1, tasks), np.int64)
    return ListPopulation(
        np.zeros(1, CONTROL), lists, ends, np.full(room + 1, NEVER), np.zeros(tasks, np.bool_), generator
    )


@inline
def _cross(population: ListPopulation, mother: Array, father: Array, child: Array) -> None:
    """Fill the child with the mother's list, with one stretch of it in the father's order."""
    one, other = random_below(population.generator, len(child) + 1), random_below(population.generator, len(child) + 1)
    at, end = min(one, other), max(one, other)
    for place in range(len(child)):
        child[place] = mother[place]
        population.marked[mother[place]] = (at <= place) & (place < end)
    for task in father:
        if at == end:
            break
        child[at] = task
        at += population.marked[task]
        population.marked[task] = False


@inline
def _shift(network: Project, population: ListPopulation, side: int, tasks: Array) -> None:
    """Move a task some places, but past none that it waits for or that waits for it."""
    at, later = random_below(population.generator, len(tasks)), random_below(population.generator, 2)
    task, step, facing = tasks[at], 2 * later - 1, side ^ later
    activity = network.activities[facing, task]
    for wait in range(activity.first_wait, activity.end_wait):
        population.marked[network.waits[facing, wait].task] = True
    for _ in range(1 + random_below(population.generator, population.control[0].reach)):
        if not 0 <= at + step < len(tasks) or population.marked[tasks[at + step]]:
            break
        tasks[at] = tasks[at + step]
        at += step
    tasks[at] = task
    for wait in range(activity.first_wait, activity.end_wait):
        population.marked[network.waits[facing, wait].task] = False


@inline
def _parent(population: ListPopulation) -> int:
    """Draw two members, and return the better."""
    one = FIRST_MEMBER + random_below(population.generator, population.control[0].count)
    other = FIRST_MEMBER + random_below(population.generator, population.control[0].count)
    return one if population.makespans[one] <= population.makespans[other] else other


@inline
def _is_near(population: ListPopulation, member: int) -> bool:
    apart = 0
    for task in range(len(population.marked)):
        apart += abs(population.ends[CHILD, task] - population.ends[member, task])
        if apart > population.control[0].spacing:
            return False
    return True


@inline
def _displaced(population: ListPopulation) -> int:
    """Return the member that the child replaces: one that is too near it, or else the worst.

    Returns CHILD if the child is not good enough to replace any.
    """
    makespans, worst, too_near = population.makespans, FIRST_MEMBER, CHILD
    for member in range(FIRST_MEMBER, FIRST_MEMBER + population.control[0].count):
        if makespans[member] > makespans[worst]:
            worst = member
    if makespans[CHILD] > makespans[worst]:
        return CHILD
    for member in range(FIRST_MEMBER, FIRST_MEMBER + population.control[0].count):
        if _is_near(population, member):
            if makespans[member] < makespans[CHILD]:
                return CHILD
            too_near = member
    return worst if too_near == CHILD else too_near


@routine
def _make_child(network: Project, profile: Profile, population: ListPopulation, is_initial: bool) -> None:
    """Make the child and time it. Its list on the forward side gives its schedule."""
    control, lists, child = population.control[0], population.lists, population.lists[CHILD]
    side = FORWARD if is_initial else random_below(population.generator, 2)
    mother = FIRST_MEMBER if is_initial else _parent(population)
    father = FIRST_MEMBER if is_initial else FIRST_MEMBER + random_below(population.generator, control.count)
    _cross(population, lists[mother, side], lists[father, side], child[side])
    for _ in range(
        control.shuffles * (control.count > 0) if is_initial else random_below(population.generator, control.shifts)
    ):
        _shift(network, population, side, child[side])
    for turn in range(side, 3):
        population.makespans[CHILD] = generate(network, profile, turn & 1, child[turn & 1], child[1 - (turn & 1)])
    for task in range(len(population.marked)):
        population.ends[CHILD, task] = profile.placed[task].end


@kernel
def evolve_lists(network: Project, profile: Profile, population: ListPopulation, steps: int) -> int:
    """Make that many children, and keep those that are good enough."""
    control = population.control[0]
    for _ in range(steps):
        is_initial = control.count < control.size
        _make_child(network, profile, population, is_initial)
        place = FIRST_MEMBER + control.count if is_initial else _displaced(population)
        control.count += is_initial
        population.makespans[place] = population.makespans[CHILD]
        for at in range(len(population.marked) if place != CHILD else 0):
            population.ends[place, at] = population.ends[CHILD, at]
            for side in range(2):
                population.lists[place, side, at] = population.lists[CHILD, side, at]
    return steps
