"""Wraps the annealing of an activity list in the interface that `cooling` runs."""

from dataclasses import replace

import numpy as np

from ....problem import NEVER, NONE, Array, Problem, Solution
from ....run import Worker
from ....timing.evaluation import timetable_of
from ...features import SETUPS, Feature, has
from ...parameters import PARAMETERS, Tuning
from ...scales import Scales
from ..cooling import Prices, shares_by_gain
from . import moves
from .loop import anneal
from .state import MOST_UNITS, new_task_list, unit_counts

ENTRIES_PER_MOVE = 8
"""Timing so many entries counts as one of a search's moves."""
WHEEL_SIZE = 200


def fits(problem: Problem) -> bool:
    """Tell whether the crews are small enough for this method, which tracks each of their units separately."""
    return bool(np.delete(unit_counts(problem)[1], problem.rules.people["resource"]).sum() <= MOST_UNITS)


class TaskListAnnealer:
    """Holds one worker's activity list, and anneals it."""

    def __init__(self, worker: Worker, scales: Scales) -> None:
        self._generator, problem, parameters = worker.generator, worker.search.problem, PARAMETERS.task_list
        self.tuning, self._problem, self._plan = _tuning(problem), problem, new_task_list(problem)
        self._control = control = self._plan.control[0]
        control["mean_duration"], _, control["makespan_weight"] = scales
        felt = len(self._plan.sequence) / parameters.tasks_per_delay_felt
        felt = min(max(felt, parameters.least_delay_felt), parameters.most_delay_felt)
        control["delay_felt"], control["gain_felt"] = felt, parameters.gain_felt
        control["slack_price"] = scales.makespan_weight or parameters.slack_price * felt * scales.urgency
        control["longest_shift"] = parameters.longest_shift * scales.duration if len(problem.pauses) else NEVER
        control["service_price"] = parameters.service_price * scales.cost
        control["critical_share"] = parameters.critical_share
        control["trace_after"] = 1 + len(self._plan.sequence) // parameters.tasks_per_trace
        staffing = self._plan.roster.staffing[0]
        staffing["asked_first"], staffing["versatility"] = (
            parameters.kept_person * scales.duration,
            parameters.versatility * scales.duration,
        )
        staffing["idleness"] = 1
        self._keeps_order = has(problem, Feature.PEOPLE)
        self._usual_shares = _usual_shares(problem)
        self._wheel = np.flatnonzero(self._usual_shares)

    @property
    def _is_stuck(self) -> bool:
        """Whether the list that was loaded has no timing, as when a crew is large enough only for a while."""
        return bool(self._control["best_energy"] == np.inf)

    def load(self, solution: Solution) -> None:
        """Make the solution the present one, with its tasks in order of start. `adjust` then times it."""
        plan, problem, tasks = self._plan, self._problem, self._problem.tasks[solution.sequence]
        timetable, count = timetable_of(problem, solution), len(plan.sequence)
        first_entries = np.append(0, plan.last_entries[:-1] + 1)
        own = first_entries[tasks["order"]] + solution.sequence - problem.routes["first_task"][tasks["route"]]
        entries, modes = plan.entries[:count], solution.mode[solution.sequence]
        entries["task"], entries["machine"], entries["duration"], entries["hold"], entries["cost"] = NONE, NONE, 0, 0, 0
        entries["task"][own], entries["mode"][own], entries["family"][own] = solution.sequence, modes, tasks["family"]
        entries["machine"][own], entries["duration"][own] = (
            problem.modes["machine"][modes],
            problem.modes["duration"][modes],
        )
        entries["joins"][own] = timetable.batch[solution.sequence] != solution.sequence
        waits = (tasks["max_wait"] < NEVER) | (
            (problem.orders["earliness"][tasks["order"]] > 0) & (tasks["next"] == NONE)
        )
        entries["hold"][own] = solution.hold[solution.sequence] * waits
        entries["people"][own], entries["services"][own] = (
            timetable.trail["people"][solution.sequence],
            solution.services[solution.sequence],
        )
        # An idle entry stands just behind its order's last step.
        turn = np.zeros(count, np.int64)
        by_start = np.argsort(timetable.start[solution.sequence], kind="stable")
        turn[own if self._keeps_order else own[by_start]] = np.arange(len(own))
        turn = turn[np.maximum.accumulate(np.where(entries["task"] != NONE, np.arange(count), 0))]
        plan.sequence[:] = plan.old_sequence[:] = np.argsort(turn, kind="stable")
        plan.present[:], plan.block_ends[:] = plan.entries, 0
        self._control["cost"], self._loaded = 0, solution

    def best(self) -> Solution:
        """Return the best solution since the last `adjust`. Each task may start no sooner than it does there."""
        if self._is_stuck:
            return self._loaded
        entries, count = self._plan.best[self._plan.best_sequence], len(self._problem.tasks)
        heads = self._plan.places["position"].copy()
        heads[self._plan.best_sequence] = np.arange(len(entries))
        entries = entries[entries["task"] != NONE]
        entries = entries[np.argsort(heads[entries["head"]], kind="stable")]
        # A member has now moved up to its batch, perhaps past work that it waits for.
        if not (self._keeps_order and _follows_what_it_waits_for(self._problem, entries["task"])):
            entries = entries[np.lexsort((heads[entries["head"]], entries["end"] > entries["start"], entries["start"]))]
        sequence = entries["task"].copy()
        solution = Solution.prompt(sequence, np.full(count, NONE, np.int32))
        solution.mode[sequence], solution.hold[sequence] = entries["mode"], entries["start"]
        solution.joins[sequence[1:]] = np.diff(entries["head"]) == 0
        solution.setup_hold[sequence] = np.maximum(entries["setup_start"], 0)
        solution.people[sequence], solution.services[sequence] = entries["people"], entries["services"]
        return solution

    def adjust(self, prices: Prices) -> None:
        """Set new penalties, time the whole list again, and favour the kinds of move that have lately gained most."""
        control, kinds = self._control, self._plan.neighbourhoods[: len(self._usual_shares)]
        control["limit_price"], control["changeover_price"] = prices.limit, prices.changeover
        control["order_pull"], control["work_price"], control["best_energy"] = prices.order_pull, prices.work, np.inf
        anneal(self._problem, self._plan, 0, self._wheel, self._generator)
        if self._is_stuck and self._plan.steps["may_switch"].any():
            # Tasks that took other machines as they were timed may have run into a deadlock.
            self._plan.steps["may_switch"] = False
            anneal(self._problem, self._plan, 0, self._wheel, self._generator)
        shares = self._usual_shares * shares_by_gain(kinds, self._usual_shares > 0)
        shares[moves.SORT] = PARAMETERS.task_list.sorting * shares.sum()
        self._wheel = np.repeat(np.arange(len(shares)), np.ceil(shares * WHEEL_SIZE / shares.sum()).astype(np.int64))

    def step(self, temperature: float, count: int) -> int:
        """Anneal for about that many of a search's moves, and return how many it took."""
        if self._is_stuck:
            return count
        self._control["temperature"] = temperature
        effort = anneal(self._problem, self._plan, count * ENTRIES_PER_MOVE, self._wheel, self._generator)
        return effort // ENTRIES_PER_MOVE


def _follows_what_it_waits_for(problem: Problem, sequence: Array) -> bool:
    """Tell whether each task comes after the step before it, and each order after those that it waits for."""
    tasks, orders, places = problem.tasks[["order", "previous"]][sequence], problem.orders, np.arange(len(sequence))
    position = np.full(len(problem.tasks) + 1, NONE)  # the last entry is for no task
    position[sequence] = places
    first, last = np.full(len(orders), len(sequence)), np.zeros(len(orders), np.int64)
    np.minimum.at(first, tasks["order"], places)
    np.maximum.at(last, tasks["order"], places)
    later = np.repeat(np.arange(len(orders)), orders["end_before"] - orders["first_before"])
    sooner = problem.links[: len(later)]
    return bool((position[tasks["previous"]] < places).all() and (last[sooner] < first[later]).all())


def _tuning(problem: Problem) -> Tuning:
    parameters, blocking = PARAMETERS.task_list, float((problem.tasks["previous_blocks"] > 0).mean()) ** 2
    hot, cold = 1 + parameters.blocking_hot * blocking, 1 + parameters.blocking_cold * blocking
    return replace(parameters.tuning, hot=hot * parameters.tuning.hot, cold=cold * parameters.tuning.cold)


def _usual_shares(problem: Problem) -> Array:
    header, tasks = problem.header[0], problem.tasks
    flexible, replanning = len(problem.modes) > len(tasks), has(problem, Feature.CHANGE_COST)
    routed, batches = len(tasks) > len(problem.routes) or len(problem.links) > 0, has(problem, Feature.BATCHES)
    shares = np.zeros(moves.SORT + 1)
    shares[moves.PASS], shares[moves.SHIFT], shares[moves.SWAP] = 3, 2, 2
    shares[moves.TRANSFER] = 2 * flexible
    shares[moves.JOIN] = shares[moves.RUN] = 2 if batches else has(problem, SETUPS)
    shares[moves.ORDER] = shares[moves.TWO_ORDERS] = routed
    shares[moves.ROUTE] = 4 * (len(problem.routes) > len(problem.orders))
    shares[moves.HOLD] = has(problem, Feature.EARLINESS | Feature.WAITS) or (replanning and header["may_idle"])
    shares[moves.RESTORE], shares[moves.SERVICE] = replanning, has(problem, Feature.SERVICES)
    return shares
