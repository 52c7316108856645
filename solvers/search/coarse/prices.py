"""Prices machine time by an augmented Lagrangian relaxation, which also gives a rough plan.

Time is cut into periods. Each order in turn takes the route, machines and periods that cost it least, lateness
included. A period's price, its Lagrangian multiplier, rises while demand for it exceeds its capacity.
"""

from typing import NamedTuple

import numpy as np

from ...kernels.compiler import inline, kernel
from ...problem import NONE, Array, Problem, record

HASTE = 0.01
"""An order pays this share of its tardiness weight for all time until its end, so that it has a reason to be early."""

USE = record(row=np.int32, rate=np.float32)  # the share of a machine or crew that a mode takes in each of its periods
OFFER = record(periods=np.int32, advance=np.int32, first_use=np.int32, end_use=np.int32)
GOAL = record(ready=np.int32, due=np.float32, late=np.float32, early=np.float32)
CHOICE = record(mode=np.int32, period=np.int32, mean=np.float32, share=np.float32)


class Market(NamedTuple):
    """The arrays of the relaxation.

    Rows are the machines and then the crews. Times are in periods, and a row has room for twice their number.
    """

    uses: Array
    offers: Array  # by mode
    goals: Array  # by order
    choices: Array  # by task
    excess: Array  # by row and period: demand less capacity
    base: Array  # the multiplier, which is the price when there is no excess
    paid: Array  # the running sum of the prices
    values: Array  # by task of one order and period: the least cost of the rest of its route, from then on
    costs: Array  # scratch, by period


@inline
def _reprice(market: Market, row: int, stiffness: float) -> None:
    periods, total = len(market.costs), np.float32(0)
    base, excess, paid = market.base[row], market.excess[row], market.paid[row]
    for period in range(periods):
        paid[np.uint64(period)] = total
        total += max(np.float32(0), base[np.uint64(period)] + np.float32(stiffness) * excess[np.uint64(period)])
    for period in range(periods, 2 * periods):
        paid[np.uint64(period)] = total


@inline
def _book(market: Market, first: int, end: int, sign: float, stiffness: float) -> None:
    for task in range(first, end):
        choice = market.choices[task]
        if choice.mode != NONE:
            offer = market.offers[choice.mode]
            for use in market.uses[offer.first_use : offer.end_use]:
                for period in range(choice.period, min(choice.period + offer.periods, len(market.costs))):
                    market.excess[use.row, period] += sign * use.rate
                _reprice(market, use.row, stiffness)


@inline
def _offer_costs(market: Market, mode: int, rest: Array, low: int, high: int) -> None:
    """Fill `costs` for those periods with the cost of starting then in that mode, plus the least cost of the rest."""
    offer, costs = market.offers[mode], market.costs
    for period in range(low, high):
        costs[np.uint64(period)] = rest[np.uint64(period + offer.advance)]
    for use in market.uses[offer.first_use : offer.end_use]:
        paid, rate, periods = market.paid[use.row], use.rate, offer.periods
        for period in range(low, high):
            costs[np.uint64(period)] += rate * (paid[np.uint64(period + periods)] - paid[np.uint64(period)])


@inline
def _value_route(problem: Problem, market: Market, route: int, offset: int) -> None:
    periods, spec = len(market.costs), problem.routes[route]
    goal, rest = market.goals[spec.order], market.values[len(market.values) - 1]
    for task in range(spec.end_task - 1, spec.first_task - 1, -1):
        value = market.values[task - offset]
        for period in range(goal.ready, periods):
            value[np.uint64(period)] = np.inf
        for mode in range(problem.tasks[task].first_mode, problem.tasks[task].end_mode):
            _offer_costs(market, mode, rest, goal.ready, periods)
            for period in range(goal.ready, periods):
                cost, known = market.costs[np.uint64(period)], value[np.uint64(period)]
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
def _follow(problem: Problem, market: Market, route: int, offset: int, memory: float) -> None:
    """Choose the modes and periods that `values` shows to be cheapest. Of equally cheap periods, take the last."""
    spec, last = problem.routes[route], len(market.costs) - 1
    period = market.goals[spec.order].ready
    for task in range(spec.first_task, spec.end_task):
        value, choice, least = market.values[task - offset], market.choices[task], np.inf
        rest = market.values[task + 1 - offset if task + 1 < spec.end_task else len(market.values) - 1]
        period = min(period, last)
        while period < last and value[period + 1] <= value[period]:
            period += 1
        for mode in range(problem.tasks[task].first_mode, problem.tasks[task].end_mode):
            _offer_costs(market, mode, rest, period, period + 1)
            if market.costs[period] < least:
                choice.mode, least = mode, market.costs[period]
        choice.period, choice.mean, choice.share = (
            period,
            choice.mean + (1 - memory) * period,
            choice.share + 1 - memory,
        )
        period += market.offers[choice.mode].advance


@kernel
def bid(problem: Problem, market: Market, orders: Array, stiffness: float, step: float, memory: float) -> None:
    """Let each of those orders choose its route, machines and periods again, and then take a subgradient step."""
    for row in range(len(market.base)):
        _reprice(market, row, stiffness)
    for index in orders:
        order, goal, best, least = problem.orders[index], market.goals[index], NONE, np.inf
        first, end = problem.routes[order.first_route].first_task, problem.routes[order.end_route - 1].end_task
        _book(market, first, end, -1.0, stiffness)
        finish = market.values[len(market.values) - 1]
        for period in range(len(finish)):
            off = np.float32(period) - goal.due
            finish[np.uint64(period)] = max(goal.late * off, -goal.early * off) + np.float32(HASTE) * goal.late * off
        for route in range(order.first_route, order.end_route):
            _value_route(problem, market, route, first)
            if market.values[problem.routes[route].first_task - first, goal.ready] < least:
                best, least = route, market.values[problem.routes[route].first_task - first, goal.ready]
        for choice in market.choices[first:end]:
            choice.mode, choice.mean, choice.share = NONE, choice.mean * memory, choice.share * memory
        _follow(problem, market, best, first, memory)
        _book(market, first, end, 1.0, stiffness)
    for row in range(len(market.base)):
        for period in range(len(market.costs)):
            market.base[row, period] = max(0.0, market.base[row, period] + step * market.excess[row, period])
