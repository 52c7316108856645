"""Builds the problem that a search is given, and turns its solutions into schedules."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from retakt.shop.model.schedule import Phase, Schedule
from retakt.shop.model.state import State

from ..problem import Array, Problem, Scored
from ..timing.evaluation import score_of
from ..timing.timetable import new_timetable
from .arrays import Encoded, encode
from .decoding import Plan
from .figures import schedule_of
from .live import LivePlan
from .remaining import Lessons, find_remaining
from .unfrozen import Unfrozen, frozen_until


@dataclass(frozen=True)
class Backlog:
    """What is left to decide, with all that is needed to turn a solution of it into a schedule."""

    encoded: Encoded
    unfrozen: Unfrozen | None = None  # None if nothing is frozen

    @property
    def state(self) -> State:
        """The state of the floor that the problem was made from."""
        return self.encoded.remaining.state

    @property
    def problem(self) -> Problem:
        """The problem without its frozen work."""
        return (self.unfrozen or self.encoded).problem

    @cached_property
    def key_hashes(self) -> Array:
        """The hash of each task's order, route and step, by which a later problem finds the same task."""
        hashes = np.fromiter(map(hash, zip(*self.encoded.labels[:, :2].T.tolist(), strict=True)), np.int64)
        return hashes[self.unfrozen.tasks] if self.unfrozen else hashes

    def schedule(self, scored: Scored, phase: Phase, describe: bool = True) -> Schedule:
        """Return the schedule of a solution, with begun and frozen work. `describe` adds `changes` and `orders`."""
        solution = self.unfrozen.whole(scored.solution) if self.unfrozen else scored.solution
        return schedule_of(Plan(self.encoded, solution), phase, describe)


def backlog_of(plan: Plan, hold: int = 0) -> tuple[Backlog, Scored]:
    """Return the part of the plan that a search may change, as a problem and as a solution of that problem.

    What begins within `hold` seconds is frozen too.
    """
    solution, frozen = frozen_until(plan, hold)
    backlog = Backlog(plan.encoded, Unfrozen(plan, solution, frozen) if frozen else None)
    solution = backlog.unfrozen.solution if backlog.unfrozen else solution
    return backlog, Scored(score_of(backlog.problem, solution, new_timetable(backlog.problem)), solution)


def build_problem(state: State) -> Backlog:
    """Return all work that has not begun, with nothing frozen: enough to tell what kind of problem a shop is."""
    return Backlog(encode(find_remaining(state, LivePlan(), Lessons())))
