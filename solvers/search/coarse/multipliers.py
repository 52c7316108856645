"""Prices machine time by an augmented Lagrangian relaxation, which also gives a rough plan.

Time is cut into periods. Each order in turn takes the route, machines and periods that cost it least, lateness
included. A period's price, its Lagrangian multiplier, rises while demand for it exceeds its capacity.
"""

from typing import NamedTuple

import numpy as np

from ...kernels.compiler import inline, kernel
from ...problem import NONE, Array, Float32, Int32, Problem, Record, Records

FLOW_TIME_SHARE = 0.01
"""An order pays this share of its tardiness weight for all time until its end, so that it has a reason to be early."""


class UseRecord(Record):
    """The share of a machine or a crew that a mode takes in each of its periods."""

    row: Int32
    rate: Float32


USE = UseRecord.dtype()


class ModeSpanRecord(Record):
    """How many periods a mode takes, after how many the next step may start, and what it uses."""

    periods: Int32
    advance: Int32
    first_use: Int32
    end_use: Int32


MODE_SPAN = ModeSpanRecord.dtype()


class GoalRecord(Record):
    """An order's release and due date in periods, and its weights for being late and early."""

    ready: Int32
    due: Float32
    late: Float32
    early: Float32


GOAL = GoalRecord.dtype()


class ChoiceRecord(Record):
    """The mode and period that a task has last chosen, and a weighted sum of its earlier periods."""

    mode: Int32
    period: Int32
    mean: Float32
    share: Float32


CHOICE = ChoiceRecord.dtype()


class Relaxation(NamedTuple):
    """The arrays of the relaxation.

    Rows are the machines and then the crews. Times are in periods, and a row has room for twice their number.
    """

    uses: Records[UseRecord]
    spans: Records[ModeSpanRecord]  # by mode
    goals: Records[GoalRecord]  # by order
    choices: Records[ChoiceRecord]  # by task
    excess: Array  # by row and period: demand less capacity
    multipliers: Array  # the multiplier, which is the price when there is no excess
    price_sums: Array  # the running sum of the prices
    values: Array  # by task of one order and period: the least cost of the rest of its route, from then on
    costs: Array  # scratch, by period


@inline
def _reprice(relaxation: Relaxation, row: int, penalty: float) -> None:
    periods, total = len(relaxation.costs), np.float32(0)
    multipliers, excess, price_sums = relaxation.multipliers[row], relaxation.excess[row], relaxation.price_sums[row]
    for period in range(periods):
        price_sums[np.uint64(period)] = total
        total += max(np.float32(0), multipliers[np.uint64(period)] + np.float32(penalty) * excess[np.uint64(period)])
    for period in range(periods, 2 * periods):
        price_sums[np.uint64(period)] = total


@inline
def _book(relaxation: Relaxation, first: int, end: int, sign: float, penalty: float) -> None:
    for task in range(first, end):
        choice = relaxation.choices[task]
        if choice.mode != NONE:
            span = relaxation.spans[choice.mode]
            for use in relaxation.uses[span.first_use : span.end_use]:
                for period in range(choice.period, min(choice.period + span.periods, len(relaxation.costs))):
                    relaxation.excess[use.row, period] += sign * use.rate
                _reprice(relaxation, use.row, penalty)


@inline
def _mode_costs(relaxation: Relaxation, mode: int, rest: Array, low: int, high: int) -> None:
    """Fill `costs` for those periods with the cost of starting then in that mode, plus the least cost of the rest."""
    span, costs = relaxation.spans[mode], relaxation.costs
    for period in range(low, high):
        costs[np.uint64(period)] = rest[np.uint64(period + span.advance)]
    for use in relaxation.uses[span.first_use : span.end_use]:
        price_sums, rate, periods = relaxation.price_sums[use.row], use.rate, span.periods
        for period in range(low, high):
            costs[np.uint64(period)] += rate * (price_sums[np.uint64(period + periods)] - price_sums[np.uint64(period)])


@inline
def _value_route(problem: Problem, relaxation: Relaxation, route: int, offset: int) -> None:
    periods, spec = len(relaxation.costs), problem.routes[route]
    goal, rest = relaxation.goals[spec.order], relaxation.values[len(relaxation.values) - 1]
    for task in range(spec.end_task - 1, spec.first_task - 1, -1):
        value = relaxation.values[task - offset]
        for period in range(goal.ready, periods):
            value[np.uint64(period)] = np.inf
        for mode in range(problem.tasks[task].first_mode, problem.tasks[task].end_mode):
            _mode_costs(relaxation, mode, rest, goal.ready, periods)
            for period in range(goal.ready, periods):
                cost, known = relaxation.costs[np.uint64(period)], value[np.uint64(period)]
                value[np.uint64(period)] = cost if cost < known else known
        least = value[periods - 1]
        for period in range(periods, 2 * periods):
            value[np.uint64(period)] = least + goal.late * np.float32(period + 1 - periods)
        for period in range(periods - 1, goal.ready - 1, -1):
            cost = value[np.uint64(period)]
            least = cost if cost < least else least
            value[np.uint64(period)] = least
        rest = value


@inline
def _follow(problem: Problem, relaxation: Relaxation, route: int, offset: int, memory: float) -> None:
    """Choose the modes and periods that `values` shows to be cheapest. Of equally cheap periods, take the last."""
    spec, last = problem.routes[route], len(relaxation.costs) - 1
    period = relaxation.goals[spec.order].ready
    for task in range(spec.first_task, spec.end_task):
        value, choice, least = relaxation.values[task - offset], relaxation.choices[task], np.inf
        rest = relaxation.values[task + 1 - offset if task + 1 < spec.end_task else len(relaxation.values) - 1]
        period = min(period, last)
        while period < last and value[period + 1] <= value[period]:
            period += 1
        for mode in range(problem.tasks[task].first_mode, problem.tasks[task].end_mode):
            _mode_costs(relaxation, mode, rest, period, period + 1)
            if relaxation.costs[period] < least:
                choice.mode, least = mode, relaxation.costs[period]
        choice.period, choice.mean, choice.share = (
            period,
            choice.mean + (1 - memory) * period,
            choice.share + 1 - memory,
        )
        period += relaxation.spans[choice.mode].advance


@kernel
def update_multipliers(
    problem: Problem, relaxation: Relaxation, orders: Array, penalty: float, step: float, memory: float
) -> None:
    """Let each of those orders choose its route, machines and periods again, and then take a subgradient step."""
    for row in range(len(relaxation.multipliers)):
        _reprice(relaxation, row, penalty)
    for index in orders:
        order, goal, best, least = problem.orders[index], relaxation.goals[index], NONE, np.inf
        first, end = problem.routes[order.first_route].first_task, problem.routes[order.end_route - 1].end_task
        _book(relaxation, first, end, -1.0, penalty)
        finish = relaxation.values[len(relaxation.values) - 1]
        for period in range(len(finish)):
            off = np.float32(period) - goal.due
            finish[np.uint64(period)] = (
                max(goal.late * off, -goal.early * off) + np.float32(FLOW_TIME_SHARE) * goal.late * off
            )
        for route in range(order.first_route, order.end_route):
            _value_route(problem, relaxation, route, first)
            if relaxation.values[problem.routes[route].first_task - first, goal.ready] < least:
                best, least = route, relaxation.values[problem.routes[route].first_task - first, goal.ready]
        for choice in relaxation.choices[first:end]:
            choice.mode, choice.mean, choice.share = NONE, choice.mean * memory, choice.share * memory
        _follow(problem, relaxation, best, first, memory)
        _book(relaxation, first, end, 1.0, penalty)
    for row in range(len(relaxation.multipliers)):
        for period in range(len(relaxation.costs)):
            relaxation.multipliers[row, period] = max(
                0.0, relaxation.multipliers[row, period] + step * relaxation.excess[row, period]
            )
