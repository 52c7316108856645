"""Keeps a choice of routes within the materials."""

import numpy as np

from ..problem import CONSUMES, PRODUCES, Array, Problem


def covered_routes(problem: Problem, wished: Array) -> Array:
    """Return a route for each order: the wished one as far as the materials cover it, and otherwise its first.

    The first routes of all orders are always covered together, because `plan.shortage` puts such routes first.
    """
    first, needs, tasks = problem.orders["first_route"], problem.needs, problem.tasks
    if np.array_equal(wished, first) or not (needs["kind"] == CONSUMES).any():
        return wished
    route = np.repeat(tasks["route"], tasks["end_need"] - tasks["first_need"])
    units = needs["units"] * ((needs["kind"] == PRODUCES).astype(np.int64) - (needs["kind"] == CONSUMES))

    def left_by(routes: Array) -> Array:
        left, taken = problem.levels["units"][problem.resources["end_level"] - 1], np.isin(route, routes)
        np.add.at(left, needs["resource"][taken], units[taken])
        return left

    left = left_by(first)
    # The floor may have overdrawn a stock. That is no reason to change a route unless some work takes from it.
    is_taken = np.isin(np.arange(len(left)), needs["resource"][needs["kind"] == CONSUMES])
    least = np.where(is_taken, np.minimum(left, 0), np.iinfo(np.int64).min)
    if (left_by(wished) >= least).all():
        return wished
    flows = np.zeros((len(problem.routes), len(left)), np.int64)
    np.add.at(flows, (route, needs["resource"]), units)
    chosen = first.astype(wished.dtype)
    for order in np.flatnonzero(wished != first).tolist():
        after = left + flows[wished[order]] - flows[first[order]]
        if (after >= least).all():
            chosen[order], left = wished[order], after
    return chosen
