"""Ruin and recreate, as `cooling` runs it."""

import numpy as np

from ....problem import NEVER, Problem, Solution
from ....run import Worker
from ....timing.evaluation import timetable_of
from ...parameters import PARAMETERS
from ...scales import Scales
from ..cooling import Prices, shares_by_gain
from .bookings import BOOKING, new_bookings
from .loading import load, reprice_all, solution_of
from .loop import ruin_and_recreate
from .pricing import CONTROL, TOTALS, Progress
from .removal import (
    AT_RANDOM,
    BY_DUE_DATE,
    BY_START,
    COMPETING_ORDERS,
    MOST_REROUTED,
    NEARBY_RUNS,
    NEIGHBOURHOOD,
    TIME_WINDOW,
)
from .slots import SLOT

NEIGHBOURHOODS = [
    (COMPETING_ORDERS, 1, BY_START),
    *((COMPETING_ORDERS, size, ordering) for size in (2, 5) for ordering in (BY_START, BY_DUE_DATE, AT_RANDOM)),
    (COMPETING_ORDERS, 12, AT_RANDOM),
    *((NEARBY_RUNS, size, BY_START) for size in (2, 6, 14)),
    *((TIME_WINDOW, size, BY_START) for size in (12, 40, 150)),
]
MOVES_PER_SLOT = 2
"""Searching for one slot counts as so many of a search's moves."""


def new_progress(problem: Problem, scales: Scales) -> Progress:
    """Make the state of a search that has no guidance and no temperature."""
    count = len(problem.tasks)
    control, slot = np.zeros(1, CONTROL), np.zeros(1, SLOT)
    control["mean_duration"], _, control["makespan_weight"] = scales
    slot["seconds_per_cost"] = 1 / scales.urgency
    slot["too_late"], slot["forbidden_score"] = NEVER, 1e4 * scales.duration
    neighbourhoods = np.array([(*kind, 1, 0, 0) for kind in NEIGHBOURHOODS], NEIGHBOURHOOD)
    return Progress(
        control,
        np.zeros(3, TOTALS),
        np.zeros(count, BOOKING),
        np.zeros(count, np.int32),
        neighbourhoods,
        slot,
        np.zeros(MOST_REROUTED, np.int64),
        np.zeros(count, np.int32),
        np.zeros(len(problem.resources), np.int64),
    )


class Reinserter:
    """One worker's timetable."""

    def __init__(self, worker: Worker, scales: Scales) -> None:
        self._generator, self._problem, parameters = worker.generator, worker.search.problem, PARAMETERS.reinsertion
        self.tuning = parameters.tuning
        self._plan, self._progress = new_bookings(self._problem), new_progress(self._problem, scales)
        self._control = control = self._progress.control[0]
        control["load_weight"], control["noise"] = parameters.load_weight, parameters.noise
        control["keeping_share"] = parameters.keeping_share
        control["work_pull"] = parameters.work_pull * scales.urgency / scales.duration

    def load(self, solution: Solution) -> None:
        """Make the solution the present one."""
        timetable = timetable_of(self._problem, solution)
        load(self._problem, self._plan, self._progress, solution, timetable)
        self._control["pace"] = timetable.end[solution.sequence].max() / len(solution.sequence)

    def adjust(self, prices: Prices) -> None:
        """Take new prices, and favour the neighbourhoods that have lately gained most."""
        control, kinds = self._control, self._progress.neighbourhoods
        control["limit_price"], control["changeover_price"] = prices.limit, prices.changeover
        control["order_pull"], control["work_price"] = prices.order_pull, prices.work
        reprice_all(self._problem, self._plan, self._progress)
        # A large move is drawn less often, so that it does not take all the effort.
        shares = shares_by_gain(kinds, kinds["size"] > 0) / (kinds["size"] + 5) ** 0.7
        kinds["until"] = np.cumsum(shares) / shares.sum()
        kinds["until"][-1] = 1

    def step(self, temperature: float, count: int) -> int:
        """Search for about that many of a search's moves, and return how many it took."""
        self._control["temperature"], effort = temperature, max(1, count // MOVES_PER_SLOT)
        return MOVES_PER_SLOT * ruin_and_recreate(self._problem, self._plan, self._progress, effort, self._generator)

    def best(self) -> Solution:
        """Return the best solution since the last `adjust`."""
        return solution_of(self._progress.best)
