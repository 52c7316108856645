"""A small population for the tabu search, and new starting points that lie between its members."""

import threading
from typing import NamedTuple

import numpy as np

from ....problem import NONE, Array, Problem, Solution


class Member(NamedTuple):
    """A plan of the elite."""

    cost: int  # in seconds of makespan
    solution: Solution
    middle: Array  # float by task: halfway between its first and last possible times, which keeps the tasks in order
    busy: Array  # by machine: the head of its first task, all its work, and the tail of its last


class Elite:
    """The best solutions that keep their distance from each other, best first. All workers share them."""

    def __init__(self) -> None:
        self.members: list[Member] = []
        self._widest = 0.0
        self._lock = threading.Lock()

    def admit(self, newcomer: Member, size: int, spacing: float) -> None:
        """Add a member if it is good enough.

        Of two members that are nearer than `spacing` times the widest mean distance so far, only the better stays.
        """
        with self._lock:
            distances = [distance(newcomer, member) for member in self.members]
            self._widest = max(self._widest, sum(distances) / max(1, len(distances)))
            too_near = [at for at, apart in enumerate(distances) if apart <= spacing * self._widest]
            if not too_near or newcomer.cost <= self.members[too_near[0]].cost:
                others = (member for at, member in enumerate(self.members) if at not in too_near)
                self.members = sorted([newcomer, *others], key=lambda member: member.cost)[:size]


def distance(one: Member, other: Member) -> float:
    """Return by how many seconds the tasks of two members lie apart on average."""
    shared = (one.solution.mode != NONE) & (other.solution.mode != NONE)
    return float(np.abs(one.middle - other.middle) @ shared) / max(1, int(np.count_nonzero(shared)))


def in_time_order(mode: Array, middle: Array) -> Solution:
    """Return the solution that queues tasks by those times, which must not fall along a route."""
    tasks = np.flatnonzero(mode != NONE).astype(np.int32)
    return Solution.prompt(tasks[np.argsort(middle[tasks], kind="stable")], mode)


def between(problem: Problem, one: Member, other: Member, share: float, random: np.random.Generator) -> Solution:
    """Return a solution that share of the way from one member to the other. Tasks that both order alike stay so."""
    order, modes, other_modes = problem.tasks["order"], one.solution.mode, other.solution.mode
    shared = (modes != NONE) & (other_modes != NONE)
    # An order on two different routes has to follow one of them whole.
    follows_other = np.where(shared, random.random(len(order)), random.random(len(problem.orders))[order]) < share
    pull = np.where(shared, share, follows_other)
    return in_time_order(np.where(follows_other, other_modes, modes), (1 - pull) * one.middle + pull * other.middle)


def scattered(problem: Problem, member: Member, random: np.random.Generator) -> Member:
    """Return the member with the same routes and machines, but with each order's steps around a random time."""
    route = problem.tasks["route"]
    steps = random.random(len(route))
    steps = steps[np.lexsort((steps, route))]
    # With many orders per machine, each is in the shop for only a part of the time.
    spread = min(1.0, 2 * len(problem.machines) / len(problem.orders))
    middle = (spread * steps + (1 - spread) * random.random(len(problem.routes))[route]) * member.middle.max()
    return member._replace(solution=in_time_order(member.solution.mode, middle), middle=middle)
