"""Anneals a plan once from hot to cold: as a whole if it is small, or else window by window in order of time."""

import threading
from contextlib import suppress

import numpy as np

from ....problem import NONE, Solution
from ....run import Search, Worker
from .chain import Chain

WIDE_WINDOW, NARROW_WINDOW = 4000, 300
"""The sizes of a window in tasks: wide if a move re-times only what it reaches, narrow if all that follows it."""
WARM, COLD = 0.4, 0.065
"""Temperatures, in units of `Chain.scale`."""
QUENCH_FROM, QUENCH = 0.96, 0.05
SLICES_PER_UPDATE = 6


def window_of(search: Search) -> int:
    """Return how many tasks are open to change at a time."""
    problem = search.problem
    tied = problem.header[0]["makespan"] or search.cost_is_at_bound
    return NARROW_WINDOW if tied else WIDE_WINDOW


class Team:
    """Workers that anneal one plan together, each a stretch of it, and join their stretches after every round."""

    def __init__(self, window: int, size: int = 1) -> None:
        self.window, self.size, self.barrier = window, size, threading.Barrier(size)
        self.done, self.next_offer = False, 0.0
        self.plan: Solution | None = None
        self.stretches: dict[int, Solution] = {}


def teams_for(search: Search) -> list[Team]:
    """Return each worker's team. A plan splits into only so many stretches, so further teams anneal copies of it."""
    window = window_of(search)
    size = max(1, min(search.workers, int(len(search.best.solution.sequence) / (1.5 * window))))
    teams = [Team(window, min(size, search.workers - first)) for first in range(0, search.workers, size)]
    return [team for team in teams for _ in range(team.size)]


def polish(worker: Worker) -> None:
    """Anneal the search's best plan from a low temperature, on this worker alone, for the rest of the limit."""
    search = worker.search
    chain = Chain(search.problem, worker.generator, search.cost_is_at_bound)
    Cooling(worker, chain, Team(window_of(search)), WARM).run(search.best.solution)


class Cooling:
    """Anneals from a given temperature down, and offers each gain. It ends early if the cost reaches its bound."""

    def __init__(self, worker: Worker, chain: Chain, team: Team, hot: float) -> None:
        self._worker, self._chain, self._team, self._member = worker, chain, team, worker.index % team.size
        self._hot, self._began = hot, worker.progress
        self._tie = worker.search.cost_is_at_bound

    def run(self, solution: Solution) -> None:
        """Anneal from that solution. A team starts from the solution of its first member."""
        try:
            if not self._running:
                return
            self._chain.start_from(solution, self._worker.search.best.score.makespan)
            if self._team.size == 1 and len(solution.sequence) <= 1.3 * self._team.window:
                self._anneal_whole()
            else:
                with suppress(threading.BrokenBarrierError):
                    self._anneal_in_rounds()
        finally:
            self._team.barrier.abort()

    @property
    def _running(self) -> bool:
        worker = self._worker
        return worker.running and self._tie == worker.search.cost_is_at_bound

    @property
    def _heat(self) -> float:
        share = min(1.0, (self._worker.progress - self._began) / max(1 - self._began, 1e-9))
        fall = min(COLD / self._hot, 0.1)
        return float(self._hot * fall**share * (QUENCH if share > QUENCH_FROM else 1.0))

    def _visit(self, plan: Solution, window: tuple[int, int, int] | None, slices: int) -> None:
        self._chain.set_penalties(self._heat)
        self._chain.open(plan, window)
        for _ in range(slices):
            self._chain.cool(self._heat, self._heat, 1)
            self._worker.run_slice(self._chain.step, "anneal")
            if not self._running:
                break

    def _anneal_whole(self) -> None:
        chain = self._chain
        while self._running:
            self._visit(chain.present(), None, SLICES_PER_UPDATE)
            chain.learn()
            if (best := chain.take_new_best()) is not None:
                chain.offer(self._worker.search, best)

    def _anneal_in_rounds(self) -> None:
        turn = 0
        while (plan := self._meet()) is not None:
            self._team.stretches[self._member] = self._sweep(plan, turn)
            self._chain.learn()
            turn += 1

    def _sweep(self, plan: Solution, turn: int) -> Solution:
        """Anneal this member's stretch window by window, and return it. The windows overlap by half."""
        size, (first, end) = self._team.window, self._stretch(plan, turn)
        for begin in range(first - size * ((turn + 1) % 3) // 6, end - size // 3, size // 2):
            if not self._running:
                break
            length, last = len(plan.sequence), end if end - begin < size + size // 4 else begin + size
            movable = last - size // 4 * (last < length)
            self._visit(plan, (max(first, begin), movable, last), size // NARROW_WINDOW + length // 10_000)
            plan = self._chain.present()
            end += len(plan.sequence) - length
        return plan._replace(sequence=plan.sequence[first:end]).copy()

    def _stretch(self, plan: Solution, turn: int) -> tuple[int, int]:
        """Return the first and end position of this member's stretch.

        They shift each round, so no task stays at an edge.
        """
        length, size, wander = len(plan.sequence), self._team.size, self._team.window * (turn % 3 - 1) // 3
        cuts = [0, *(length * cut // size + wander for cut in range(1, size)), length]
        return cuts[self._member], cuts[self._member + 1]

    def _meet(self) -> Solution | None:
        """Wait for the others, and join the stretches. Returns the plan for the next round, if one follows."""
        worker, chain, team = self._worker, self._chain, self._team
        if not self._running:
            team.done = True
        team.barrier.wait()
        going_on = not team.done
        if self._member == 0 and team.stretches:
            joined = _joined([team.stretches[member] for member in range(team.size)])
            if not going_on or worker.progress >= team.next_offer:
                chain.offer(worker.search, joined)
                team.next_offer = worker.progress + 0.05
            chain.open(joined)
        if self._member == 0 and going_on:
            chain.sort()
            team.plan = chain.present().copy()
        team.barrier.wait()
        return team.plan if going_on else None


def _joined(stretches: list[Solution]) -> Solution:
    sequence = np.concatenate([part.sequence for part in stretches])
    joined = Solution.prompt(sequence, np.full_like(stretches[0].mode, NONE))
    for part in stretches:
        for field in range(1, len(joined)):
            joined[field][part.sequence] = part[field][part.sequence]
    return joined
