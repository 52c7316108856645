"""A search that leaves some rules out, for as long as its plans keep them anyway.

So a rule costs only where it binds. Every plan that such a search finds is timed again under all the rules, and only
that timing counts.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..problem import FORBIDDEN, NEVER, NONE, Problem, Scored
from ..run import Search, Worker
from ..timing.evaluation import evaluate, timetable_of
from .shapes import has_time_limits

Omission = Callable[[Problem], Problem]
"""Leaves one kind of rule out. It returns the problem itself if that has none."""

WIDE_GAP = 0.08
"""Rules that add more than this share to the cost end the attempt at once."""
GAP_UNTIL = 0.7
"""Of the limit: until then a narrower gap is borne."""
BROKEN_UNTIL = 0.25
"""Of the limit: by then some plan must have kept the limits."""
BAN_SECONDS = 2**30


def without_supplies(problem: Problem) -> Problem:
    """No crews, tools or materials."""
    if not len(problem.needs):
        return problem
    tasks, modes = problem.tasks.copy(), problem.modes.copy()
    tasks["first_need"], tasks["end_need"], modes["calendar"], modes["setup_calendar"] = 0, 0, NONE, NONE
    return problem._replace(tasks=tasks, modes=modes, needs=problem.needs[:0])


def without_time_limits(problem: Problem) -> Problem:
    """No deadlines, and no waits that are already running."""
    if not has_time_limits(problem):
        return problem
    tasks, orders = problem.tasks.copy(), problem.orders.copy()
    tasks["latest"], orders["deadline"] = NEVER, NEVER
    return problem._replace(tasks=tasks, orders=orders)


def without_tardiness(problem: Problem) -> Problem:
    """No order is ever late."""
    if not problem.orders["tardiness"].any():
        return problem
    orders = problem.orders.copy()
    orders["tardiness"] = 0
    return problem._replace(orders=orders)


def without_waits(problem: Problem) -> Problem:
    """No `max_wait`."""
    if (problem.tasks["max_wait"] == NEVER).all():
        return problem
    tasks = problem.tasks.copy()
    tasks["max_wait"] = NEVER
    return problem._replace(tasks=tasks)


def without_bans(problem: Problem) -> Problem:
    """A forbidden changeover only takes very long: more than all the work together."""
    banned = (problem.setup_flags & FORBIDDEN) != 0
    if not banned.any():
        return problem
    long = min(BAN_SECONDS, int(problem.modes["duration"].sum()) + int(problem.setups.max()))
    setups = np.where(banned, np.int32(long), problem.setups)
    return problem._replace(setups=setups, setup_flags=np.where(banned, np.uint8(0), problem.setup_flags))


def without_idle_equipment(problem: Problem) -> Problem:
    """A furnace or a subcontractor that no task can use is a machine like any other."""
    machines = problem.machines
    idle = np.bincount(problem.modes["machine"], minlength=len(machines)) == 0
    if not (machines["batch"][idle].any() or machines["unlimited"][idle].any()):
        return problem
    machines = machines.copy()
    machines["batch"][idle], machines["unlimited"][idle] = 0, False
    return problem._replace(machines=machines)


class Attempt(Search):
    """A search of a simpler problem on behalf of the real one. It ends by itself once the difference tells."""

    def __init__(self, real: Search, problem: Problem, until: float = 1.0) -> None:
        timed = partial(evaluate, problem)
        super().__init__(problem, timed(real.best.solution), timed, real.deadline, real.iterations, real.seed)
        self.workers, self.warm, self.stop, self.population = real.workers, real.warm, real.stop, [*real.population]
        self.bound, self.makespan_bound = real.bound, real.makespan_bound
        self._real, self._until, self._given_up = real, until, False
        self._team: list[Worker] = []
        self._reached = 0.0

    @property
    def progress(self) -> float:
        """The share of the limit that is used."""
        return max((worker.progress for worker in self._team), default=self._reached)

    @property
    def solved(self) -> bool:
        """Whether to stop, which is also when the rules that are left out prove to bind."""
        self._given_up = self._given_up or self._binds() or self.progress >= self._until
        return self._given_up or super().solved

    def offer_scored(self, scored: Scored) -> Scored:
        """Pass on each plan that could be the best under all the rules, before it counts here."""
        if scored.score < self._real.best.score:
            solution = scored.solution
            if len(self._real.problem.needs):
                # Supplies are handed out in the order of the sequence, which should then be that of time.
                starts = timetable_of(self.problem, solution).start[solution.sequence]
                solution = solution._replace(sequence=solution.sequence[np.argsort(starts, kind="stable")])
            self._real.offer(solution)
        return super().offer_scored(scored)

    def run(self, work: Callable[[Worker], None]) -> None:
        """Call `work` once per worker, and count their moves for the real search."""

        def enlisted(worker: Worker) -> None:
            self._team.append(worker)
            work(worker)

        super().run(enlisted)
        self._real.moves += self.moves
        self._reached, self._team = self.progress, []  # the workers point back here, and would make a cycle

    def _binds(self) -> bool:
        free, real = self.best.score, self._real.best.score
        if not real.keeps_limits:
            return self.progress > BROKEN_UNTIL
        return real.cost > free.cost * (1 + WIDE_GAP * (self.progress < GAP_UNTIL)) + 1e-6
