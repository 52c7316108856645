"""The engine's entry point. It repairs a plan at once, improves it within a budget, and keeps its population."""

import math
import os
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

from msgspec.structs import replace

from retakt.shop.errors import InputError
from retakt.shop.floor import adopt
from retakt.shop.measures.stability import least_gain, margin
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State

from .exact.bounds import lower_bound
from .kernels.compiler import announcing_compiles
from .listeners import tell_gains, throttled
from .plan.builder import Backlog, backlog_of
from .plan.decoding import Plan
from .plan.figures import schedule_of
from .plan.live import LivePlan
from .plan.prices import with_margin, without_near_prices
from .problem import INFEASIBLE, NEVER, NO_TIME, Problem, Score, Scored
from .registry import DEFAULT_SOLVER, find_solver
from .repair.first_answer import has_plan, repair, repaired_plan
from .repair.samples import short_of_material, with_short_waits
from .run import Search
from .search.finishing import without_needless_waiting
from .search.population import Population
from .search.warm_up.precompile import compiling_on_two_cores
from .search.warm_up.samples import sample_states
from .timing.evaluation import evaluate, score_of, timetable_of
from .timing.timetable import new_timetable

MOST_WORKERS = 256
WARM_UP_MOVES = 400
CLOSING_SECONDS_PER_TASK, MOST_CLOSING_SHARE = 1.2e-5, 0.5
"""The time per task that it takes to left-shift the best solution and make its schedule.

The search stops that much sooner, but gives up no more than `MOST_CLOSING_SHARE` of its budget.
"""


class Planner:
    """Repairs and improves the plan of a floor. It never changes a state: `adopt` the schedules you keep.

    Only one thread may use a planner at a time.
    """

    def __init__(
        self,
        solver: str = DEFAULT_SOLVER,
        workers: int | None = None,
        seed: int = 0,
        parameters: Mapping[str, Any] | None = None,
    ) -> None:
        if workers is not None and not 1 <= workers <= MOST_WORKERS:
            raise InputError(f"workers: {workers} is not from 1 to {MOST_WORKERS}")
        self._name = solver
        self._solver = find_solver(solver)
        self._parameters = self._solver.configured(parameters or {})
        self._workers = workers or usable_cores()
        self._seed = seed % 2**63
        self._population = Population()
        self._live = LivePlan()
        self.moves = self.infeasible = 0  # in the last search; the second counts moves that gave no schedule

    def warm_up(self, on_progress: Callable[[str], None] | None = None, state: State | None = None) -> None:
        """Compile or load every kernel that an event can need, or just those that `state` needs."""
        with (compiling_on_two_cores if self._workers > 1 else announcing_compiles)(on_progress):
            for sample in (*sample_states(), short_of_material(), with_short_waits()):
                self.repair(adopt(sample, replace(self.repair(sample), phase="final")))
            for sample in [state] if state else sample_states():
                backlog, repaired = repair(sample, self._live)
                if misfit := self._solver.misfit(backlog.problem):
                    if state:
                        raise self._unfit(misfit)
                    continue
                search = self._new_search(backlog, repaired, deadline=math.inf, iterations=WARM_UP_MOVES)
                search.bound, search.workers = -math.inf, 1
                search.population = Population.of(backlog, [repaired.solution]).carried_to(backlog, repaired.solution)
                if len(backlog.problem.tasks):
                    self._solver.search(search, self._parameters)
            self._finished(*repair(sample_states()[0]))

    def prepare(self, state: State) -> None:
        """Read a state ahead of time, so that the next call has to read only what has changed since."""
        self._live.orders(state)

    def repair(
        self,
        state: State,
        following: Schedule | None = None,
        *,
        describe: bool = True,
        start: Plan | None = None,
        keep_times: bool = False,
    ) -> Schedule:
        """Return the plan in force, or `following`, made feasible with as few changes as it takes.

        Without `describe` it has no `changes` and no `orders`, which is much quicker on a large shop. With
        `keep_times`, the times of `following` stand if they still can, even where work could start sooner.
        `start` is from `time_repair`, which has settled the times, so it goes with neither of the two.
        """
        if start and (following or keep_times):
            raise InputError("start: its times are settled, so `following` and `keep_times` cannot be given with it")
        plan = start or repaired_plan(state, self._live, following, keep_times=keep_times)
        return schedule_of(plan, "repair", describe)

    def time_repair(self, state: State) -> Plan:
        """Work out the repair's times, but make no schedule yet.

        The result's `queue(machine)` lists one machine's operations. Give it as `start` to `repair` or `improve`, with
        the same state, and they do not work it out again.
        """
        return repaired_plan(state, self._live)

    def right_shift(self, state: State) -> Schedule:
        """Return the plan in force with work only delayed, and new orders at the end of the queues."""
        return schedule_of(repaired_plan(state, self._live, choose=False), "repair")

    def improve(
        self,
        state: State,
        budget: float = 1.0,
        *,
        iterations: int | None = None,
        stop: threading.Event | None = None,
        hold: int = 0,
        on_improved: Callable[[Schedule], None] | None = None,
        on_gain: Callable[[float], None] | None = None,
        describe: bool = True,
        start: Plan | None = None,
        cancel: bool = False,
    ) -> Schedule:
        """Return the best schedule found in `budget` seconds or `iterations` moves per worker; at worst the repair.

        `on_gain` is told the total of every new best, the first included, and must be quick. `describe` is as for
        `repair`. What begins within `hold` seconds is frozen. With `cancel`, a search that is stopped raises
        `CancelledError` and spends no time on a schedule.
        """
        if not 0 <= budget < math.inf:
            raise InputError(f"budget: {budget} is not a number of seconds from 0 up")
        began = time.perf_counter()

        def raise_if_cancelled() -> None:
            if cancel and stop and stop.is_set():
                raise CancelledError

        backlog, repaired = backlog_of(start or self.time_repair(state), hold)
        raise_if_cancelled()
        if misfit := self._solver.misfit(backlog.problem):
            raise self._unfit(misfit)
        closing = min(len(backlog.problem.tasks) * CLOSING_SECONDS_PER_TASK, MOST_CLOSING_SHARE * budget)
        deadline = began + budget - closing
        search = self._new_search(backlog, repaired, deadline, iterations, margin(state))
        search.stop = stop or search.stop
        if search.stop.is_set():
            raise_if_cancelled()
            return backlog.schedule(self._finished(backlog, repaired), "final", describe)
        search.population = self._population.carried_to(backlog, repaired.solution)
        worthwhile = _worthwhile(search.best.score, least_gain(state))
        if on_improved:
            search.on_best = throttled(
                lambda best: on_improved(
                    backlog.schedule(_better_by_objective(backlog, search, best, repaired), "improved", describe)
                ),
                worthwhile,
            )
        if self._solver.keeps_own_best and not search.warm:
            search.best, worthwhile = Scored(INFEASIBLE, repaired.solution), INFEASIBLE
        if on_gain:
            tell_gains(search, on_gain, state.shop.timebase.unit)
        if not search.solved and _leaves_a_choice(backlog.problem, repaired):
            self._solver.search(search, self._parameters)
        search.on_best = None  # it points back at the search, whose arrays would wait for the garbage collector
        self._population = Population.of(backlog, search.population)
        self.moves, self.infeasible = search.moves, search.infeasible
        raise_if_cancelled()
        gained = math.isfinite(search.best.score.cost) and search.best.score <= worthwhile
        best = _better_by_objective(backlog, search, search.best, repaired) if gained else repaired
        best = self._finished(backlog, best)
        raise_if_cancelled()
        return _with_bound(backlog.schedule(best, "final", describe), backlog, search)

    def _finished(self, backlog: Backlog, best: Scored) -> Scored:
        """Return the plan that closes a search, with no needless waiting. A paper's method keeps its own times."""
        if self._solver.keeps_own_best:
            return best
        return best._replace(solution=without_needless_waiting(backlog.problem, best))

    def _new_search(
        self, backlog: Backlog, repaired: Scored, deadline: float, iterations: int | None, margin: float = 0
    ) -> Search:
        problem = with_margin(backlog.problem, margin)
        bound, makespan_bound = lower_bound(problem)
        return Search(
            problem,
            repaired if problem is backlog.problem else evaluate(problem, repaired.solution),
            partial(evaluate, problem),
            deadline,
            iterations,
            seed=self._seed + backlog.state.version,
            workers=self._workers,
            bound=bound,
            makespan_bound=makespan_bound,
            warm=has_plan(problem),
        )

    def _unfit(self, reason: str) -> InputError:
        return InputError(f"the solver {self._name!r} does not fit this shop: {reason}")


def _leaves_a_choice(problem: Problem, repaired: Scored) -> bool:
    """Tell whether there is anything to search: not if each task has one machine and starts where it is pinned."""
    tasks = problem.tasks
    if not len(tasks):
        return False
    if len(repaired.solution.sequence) < len(problem.modes) or (tasks["pin"] == NO_TIME).any():
        return True
    return bool((timetable_of(problem, repaired.solution).start[: len(tasks)] != tasks["pin"]).any())


def _worthwhile(score: Score, gain: float) -> Score:
    """Return the worst score that is worth a change of plan. A score that breaks fewer limits always is."""
    return score._replace(cost=score.cost * (1 - gain), makespan=NEVER)


def _better_by_objective(backlog: Backlog, search: Search, best: Scored, repaired: Scored) -> Scored:
    """Return `best` or the repair, whichever is better by the objective alone, without margin or near prices."""
    plain = without_near_prices(backlog.problem)
    if search.problem is plain:
        return best
    if search.problem is not backlog.problem:
        best = evaluate(backlog.problem, best.solution)
    timetable = new_timetable(plain)
    return min(best, repaired, key=lambda scored: score_of(plain, scored.solution, timetable))


def _with_bound(schedule: Schedule, backlog: Backlog, search: Search) -> Schedule:
    if not backlog.encoded.remaining.whole:  # the search's bound does not cover plans that leave out other orders
        return replace(schedule, bound=0)
    bound = search.bound if search.problem is backlog.problem else lower_bound(backlog.problem)[0]
    return replace(schedule, bound=min(schedule.objective.total, round(bound / backlog.state.shop.timebase.unit, 6)))


def usable_cores() -> int:
    """Return how many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
