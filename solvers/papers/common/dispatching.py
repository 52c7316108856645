"""Schedules by a dispatching rule, which sorts the orders once. Each step then gets the machine that ends it first."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...problem import Array, Problem
from ...registry import Solver
from ...run import Search
from ...timing.stock import in_stock_order
from .encodings import OrderSequence
from .shapes import ANY_ROUTING, Shape


class Jobs(NamedTuple):
    """Holds the values by which rules sort the orders.

    Of several routes, an order takes the one with the least work.
    """

    problem: Problem
    route: Array
    work: Array  # the sum over its steps of the mean time on their machines
    release: Array
    due: Array  # infinite for an order with none
    tardiness: Array
    earliness: Array


def jobs_of(problem: Problem) -> Jobs:
    """Compute the route, work, release, due date and weights of each order."""
    tasks, orders = problem.tasks, problem.orders
    durations = np.concatenate(([0.0], np.cumsum(problem.modes["duration"], dtype=float)))
    first, end = tasks["first_mode"], tasks["end_mode"]
    work = np.bincount(tasks["route"], (durations[end] - durations[first]) / (end - first))
    route = np.lexsort((work, problem.routes["order"]))[orders["first_route"]]
    release = tasks["earliest"][problem.routes["first_task"][route]]
    undated = (orders["due"] == 0) & (orders["tardiness"] == 0) & (orders["earliness"] == 0)
    due = np.where(undated, np.inf, orders["due"])
    return Jobs(problem, route, work[route], release, due, orders["tardiness"], orders["earliness"])


class PriorityRule(NamedTuple):
    """Defines a dispatching rule by the key with which it sorts the orders."""

    summary: str
    key: Callable[[Jobs, np.random.Generator], Array]  # the least goes first
    shape: Shape = ANY_ROUTING


def dispatch(jobs: Jobs, rule: PriorityRule, random: np.random.Generator) -> Array:
    """Return the orders' routes, sorted by the rule.

    Ties go by arrival, and no order precedes one that it waits for.
    """
    orders, links = jobs.problem.orders, jobs.problem.links
    rank = rule.key(jobs, random).argsort(kind="stable").argsort()
    for order in np.flatnonzero(orders["end_before"] > orders["first_before"]):
        rank[order] = max(rank[order], rank[links[orders["first_before"][order] : orders["end_before"][order]]].max())
    return jobs.route[rank.argsort(kind="stable")].astype(np.int32)


def rule_solver(rule: PriorityRule) -> Solver:
    """Return a solver that builds one schedule by this rule."""

    def search_with(search: Search, _: Any) -> None:
        routes = dispatch(jobs_of(search.problem), rule, np.random.default_rng(search.seed))
        search.offer(in_stock_order(search.problem, OrderSequence(search.problem).solution(routes)))
        search.moves += 1

    return Solver(f"rule: {rule.summary}", rule.shape.words, search_with, misfit=rule.shape.misfit, keeps_own_best=True)
