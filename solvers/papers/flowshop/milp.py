"""Solves the mixed-integer model of `linear_model` with HiGHS, starting from the schedule of the rule MST."""

import time
from importlib.util import find_spec
from typing import Any

import numpy as np

from retakt.shop.errors import InputError

from ...problem import Problem
from ...registry import Solver
from ...run import Search
from ..common import shapes
from ..common.dispatching import dispatch, jobs_of
from ..common.encodings import OrderSequence
from .linear_model import LinearModel, arc_count, arcs_in, build_model, solution_in
from .rules import RULES

MOST_ARCS = 20_000
"""With more arcs, HiGHS checks its time limit too rarely to keep a budget."""

MOVES_PER_NODE = 1000
"""A limit in iterations is divided by this to give a limit in branch-and-bound nodes."""


def _misfit(problem: Problem) -> str | None:
    if find_spec("highspy") is None:
        raise InputError("the solver 'milp' needs HiGHS: pip install highspy")
    if reason := shapes.ONE_ROUTE.misfit(problem):
        return reason
    if problem.orders["late"].any():
        return "its model has no term for `late` (the number of late orders)"
    if arc_count(problem) > MOST_ARCS:
        return f"its model would have {arc_count(problem):,} binary variables, and the limit is {MOST_ARCS:,}"
    return None


def loaded(model: LinearModel) -> Any:
    """Return a HiGHS instance that holds the model and prints nothing."""
    import highspy

    highs, arcs = highspy.Highs(), len(model.arcs)
    highs.silent()
    highs.addVars(len(model.costs), *np.array(model.variable_bounds, float).T.copy())
    highs.changeColsCost(len(model.costs), np.arange(len(model.costs), dtype=np.int32), np.array(model.costs, float))
    highs.changeColsIntegrality(arcs, np.arange(arcs, dtype=np.int32), np.ones(arcs, np.uint8))
    highs.changeObjectiveOffset(model.offset)
    variables, factors = np.array([term for row in model.rows for term in row], float).T.copy()
    starts = np.cumsum([0, *map(len, model.rows[:-1])], dtype=np.int32)
    least, most = np.array(model.row_bounds, float).T.copy()
    highs.addRows(len(starts), least, most, len(factors), starts, variables.astype(np.int32), factors)
    return highs


def _solve(search: Search, _: Any) -> None:
    problem = search.problem
    search.offer(OrderSequence(problem).solution(dispatch(jobs_of(problem), RULES["mst"], np.random.default_rng(0))))
    model = build_model(problem)
    highs, arcs = loaded(model), len(model.arcs)
    highs.setSolution(arcs, np.arange(arcs, dtype=np.int32), arcs_in(model, problem, search.best.solution))
    options: dict[str, float] = {"mip_rel_gap": 0.0, "random_seed": search.seed % 2**31}
    if search.iterations is None:
        options["time_limit"] = max(0.0, search.deadline - time.perf_counter())
    elif search.iterations < MOVES_PER_NODE:
        return
    else:
        options["mip_max_nodes"] = min(search.iterations // MOVES_PER_NODE, 2**31 - 1)
    for name, value in options.items():
        highs.setOptionValue(name, value)

    def improved(event: Any) -> None:
        search.offer(solution_in(model, problem, np.array(event.data_out.mip_solution)))

    highs.cbMipImprovingSolution.subscribe(improved)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(search.stop.is_set() or search.solved))
    highs.run()
    info = highs.getInfo()
    search.moves += MOVES_PER_NODE * max(0, info.mip_node_count)
    if highs.getSolution().value_valid:
        search.offer(solution_in(model, problem, np.array(highs.getSolution().col_value)))
    # The model knows nothing of pauses, and its objective holds the penalty for missed pins: either may void its bound.
    exact = not len(problem.pauses) and not search.best.score.pin_delay
    if info.valid and exact and np.isfinite(info.mip_dual_bound):
        proven = min(info.mip_dual_bound * problem.header[0]["grain"], search.best.score.cost)
        search.bound = max(search.bound, proven)


SOLVERS = {
    "milp": Solver(
        "the mixed-integer model, by HiGHS (needs the package highspy)",
        f"small shops with {shapes.ONE_ROUTE.words}",
        _solve,
        misfit=_misfit,
        keeps_own_best=True,
    )
}
