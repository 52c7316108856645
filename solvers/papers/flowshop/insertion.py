"""Inserts an order at its best place, and builds the randomised NEH heuristic on that (Pereira 2011, Figure 4)."""

from typing import Literal

import numpy as np
from msgspec import Struct

from ...kernels.compiler import kernel, routine
from ...problem import Array
from ..common import shapes
from ..common.decoder import KEPT, TRIAL, Decoder, append_routes, clear, copy_schedule, out_of_budget, sequence_cost
from ..common.dispatching import Jobs, dispatch, jobs_of
from ..common.encodings import OrderSequence
from ..common.permutations import move
from ..common.run import MethodRun, Probability, method_solver
from .rules import RULES


class NehParameters(Struct, frozen=True):
    """Holds the parameters of `neh`. The paper's Table 12 matches an `alpha` of 0, which makes it deterministic."""

    rule: Literal["spt", "lpt", "edd", "erd", "mst", "wspt", "wlpt"] = "mst"
    alpha: Probability | None = 0.0  # the share of the list to draw from; None: by the number of orders


@routine
def reinsert(decoder: Decoder, sequence: Array, length: int, place: int, cost: float) -> float:
    """Move the order at `place` to its best place among the first `length`, which cost `cost`. Return the new cost."""
    last, best_place = length - 1, place
    move(sequence, place, last)
    clear(decoder, KEPT)
    for position in range(length):
        if position != place:
            copy_schedule(decoder, KEPT, TRIAL)
            append_routes(decoder, TRIAL, sequence, last, length, np.inf)
            trial = append_routes(decoder, TRIAL, sequence, position, last, cost)
            if trial < cost:
                best_place, cost = position, trial
        if append_routes(decoder, KEPT, sequence, position, position + 1, cost) >= cost:
            break
    move(sequence, last, best_place)
    return cost


@kernel
def insert_each(decoder: Decoder, sequence: Array, placed: int) -> float:
    """Insert each order after the first `placed` at its best place, in turn, and return the cost."""
    cost = np.inf
    for length in range(min(placed + 1, len(sequence)), len(sequence) + 1):
        if out_of_budget(decoder):
            return np.inf
        cost = reinsert(decoder, sequence, length, length - 1, sequence_cost(decoder, sequence, length))
    return cost


def neh(run: MethodRun, jobs: Jobs, rule: str, alpha: float | None) -> tuple[Array, float]:
    """Build a sequence by NEH, and return it with its cost. If time runs out, the remaining orders are appended."""
    listed = dispatch(jobs, RULES[rule], run.random).tolist()[::-1]
    if alpha is None:
        alpha = 0.6 if len(listed) <= 20 else 0.4 if len(listed) <= 50 else 0.2
    reach = np.maximum(1, (alpha * np.arange(len(listed), 0, -1)).astype(int))
    drawn = np.array([listed.pop(-1 - place) for place in run.random.integers(reach).tolist()], np.int32)
    return drawn, insert_each(run.decoder, drawn, 0)


def _construct(run: MethodRun, parameters: NehParameters) -> None:
    run.offer(*neh(run, jobs_of(run.problem), parameters.rule, parameters.alpha))


SOLVERS = {
    "neh": method_solver(
        "NEH: insert the orders one by one, each at its best place",
        shapes.ONE_ROUTE,
        OrderSequence,
        _construct,
        NehParameters(),
    )
}
