"""A steady-state genetic algorithm on activity lists: two-point crossover, shifts, and double justification."""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import inline, kernel, routine
from ....kernels.random import random_below
from ....problem import NEVER, Array, record
from .network import FORWARD, Profile, Project, generate

CENSUS = record(
    count=np.int64,  # of members
    size=np.int64,  # while there are fewer, a child is a shuffled copy of the first
    shuffles=np.int64,  # the shifts that make such a copy
    shifts=np.int64,  # any other child gets up to this many
    reach=np.int64,  # in places: how far a shift goes at most
    spacing=np.int64,  # of two members whose ends differ by no more than this in sum, only the better stays
)
CHILD, FOUNDER = 0, 1
"""Indices in a population. The child comes first, and the members follow it."""


class Brood(NamedTuple):
    """One worker's population."""

    census: Array  # one record
    lists: Array  # uint32 by place, side and position
    ends: Array  # by place and task
    makespans: Array  # by place
    marked: Array  # bool by task, scratch; all False between uses
    generator: Array


def new_brood(tasks: int, room: int, generator: Array) -> Brood:
    """Make an empty population with room for that many members."""
    lists, ends = np.zeros((room + 1, 2, tasks), np.uint32), np.zeros((room + 1, tasks), np.int64)
    return Brood(np.zeros(1, CENSUS), lists, ends, np.full(room + 1, NEVER), np.zeros(tasks, np.bool_), generator)


@inline
def _cross(brood: Brood, mother: Array, father: Array, child: Array) -> None:
    """Fill the child with the mother's list, with one stretch of it in the father's order."""
    one, other = random_below(brood.generator, len(child) + 1), random_below(brood.generator, len(child) + 1)
    at, end = min(one, other), max(one, other)
    for place in range(len(child)):
        child[place] = mother[place]
        brood.marked[mother[place]] = (at <= place) & (place < end)
    for task in father:
        if at == end:
            break
        child[at] = task
        at += brood.marked[task]
        brood.marked[task] = False


@inline
def _shift(network: Project, brood: Brood, side: int, tasks: Array) -> None:
    """Move a task some places, but past none that it waits for or that waits for it."""
    at, later = random_below(brood.generator, len(tasks)), random_below(brood.generator, 2)
    task, step, facing = tasks[at], 2 * later - 1, side ^ later
    activity = network.activities[facing, task]
    for wait in range(activity.first_wait, activity.end_wait):
        brood.marked[network.waits[facing, wait].task] = True
    for _ in range(1 + random_below(brood.generator, brood.census[0].reach)):
        if not 0 <= at + step < len(tasks) or brood.marked[tasks[at + step]]:
            break
        tasks[at] = tasks[at + step]
        at += step
    tasks[at] = task
    for wait in range(activity.first_wait, activity.end_wait):
        brood.marked[network.waits[facing, wait].task] = False


@inline
def _parent(brood: Brood) -> int:
    """Draw two members, and return the better."""
    one = FOUNDER + random_below(brood.generator, brood.census[0].count)
    other = FOUNDER + random_below(brood.generator, brood.census[0].count)
    return one if brood.makespans[one] <= brood.makespans[other] else other


@inline
def _is_near(brood: Brood, member: int) -> bool:
    apart = 0
    for task in range(len(brood.marked)):
        apart += abs(brood.ends[CHILD, task] - brood.ends[member, task])
        if apart > brood.census[0].spacing:
            return False
    return True


@inline
def _displaced(brood: Brood) -> int:
    """Return the member that the child replaces: one that is too near it, or else the worst. CHILD stands for none."""
    makespans, worst, rival = brood.makespans, FOUNDER, CHILD
    for member in range(FOUNDER, FOUNDER + brood.census[0].count):
        if makespans[member] > makespans[worst]:
            worst = member
    if makespans[CHILD] > makespans[worst]:
        return CHILD
    for member in range(FOUNDER, FOUNDER + brood.census[0].count):
        if _is_near(brood, member):
            if makespans[member] < makespans[CHILD]:
                return CHILD
            rival = member
    return worst if rival == CHILD else rival


@routine
def _bear(network: Project, profile: Profile, brood: Brood, founding: bool) -> None:
    """Make the child and time it. Its list on the forward side gives its schedule."""
    census, lists, child = brood.census[0], brood.lists, brood.lists[CHILD]
    side = FORWARD if founding else random_below(brood.generator, 2)
    mother = FOUNDER if founding else _parent(brood)
    father = FOUNDER if founding else FOUNDER + random_below(brood.generator, census.count)
    _cross(brood, lists[mother, side], lists[father, side], child[side])
    for _ in range(census.shuffles * (census.count > 0) if founding else random_below(brood.generator, census.shifts)):
        _shift(network, brood, side, child[side])
    for turn in range(side, 3):
        brood.makespans[CHILD] = generate(network, profile, turn & 1, child[turn & 1], child[1 - (turn & 1)])
    for task in range(len(brood.marked)):
        brood.ends[CHILD, task] = profile.placed[task].end


@kernel
def breed_lists(network: Project, profile: Profile, brood: Brood, steps: int) -> int:
    """Make that many children, and keep those that are good enough."""
    census = brood.census[0]
    for _ in range(steps):
        founding = census.count < census.size
        _bear(network, profile, brood, founding)
        place = FOUNDER + census.count if founding else _displaced(brood)
        census.count += founding
        brood.makespans[place] = brood.makespans[CHILD]
        for at in range(len(brood.marked) if place != CHILD else 0):
            brood.ends[place, at] = brood.ends[CHILD, at]
            for side in range(2):
                brood.lists[place, side, at] = brood.lists[CHILD, side, at]
    return steps
