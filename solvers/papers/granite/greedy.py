"""Implements a weighted greedy rule, which Abreu and Prata propose in their conclusion but do not design.

SAPT and LAPT rank the orders once, by averages. This rule chooses one order at a time, by the time and the setup
that it would really have after the orders chosen so far.
"""

from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from ...kernels.compiler import kernel
from ...problem import Array
from ...timing.placement import changeover
from ..common import shapes
from ..common.decoder import KEPT, Decoder, append_routes, clear, out_of_budget
from ..common.dispatching import jobs_of
from ..common.encodings import OrderSequence
from ..common.permutations import move
from ..common.run import MethodRun, method_solver

Weight = Annotated[float, Meta(ge=0, le=1000)]


class GreedyWeights(Struct, frozen=True):
    """Holds the weights of the terms that adjust an order's end to give its priority index."""

    setup_weight: Weight = 1.0  # penalises its setup on the machine
    length_weight: Weight = 2.0  # favours a long mean time, so that long orders are not left to the end


@kernel
def _choose_each(decoder: Decoder, sequence: Array, credits: Array, setup_weight: float) -> float:
    """Fill each position with the order that has the least index. If time runs out, the rest keep their sequence."""
    problem, ends, cost = decoder.problem, decoder.ends[KEPT], np.inf
    clear(decoder, KEPT)
    for position in range(len(sequence)):
        if out_of_budget(decoder):
            return np.inf
        chosen, least = position, np.inf
        for candidate in range(position, len(sequence)):
            task = problem.routes[sequence[candidate]].first_task
            spec = problem.tasks[task]
            for mode in range(spec.first_mode, spec.end_mode):
                machine = problem.modes[mode].machine
                setup = changeover(problem, task, machine, ends[machine].family)[0]
                end = max(ends[machine].free + setup, spec.earliest) + problem.modes[mode].duration
                index = end + setup_weight * setup - credits[spec.order]
                if index < least:
                    chosen, least = candidate, index
        move(sequence, chosen, position)
        cost = append_routes(decoder, KEPT, sequence, position, position + 1, np.inf)
    return cost


def weighted_greedy(run: MethodRun, weights: GreedyWeights) -> None:
    """Build one sequence. As under the other rules, each order then goes to the machine that ends it first."""
    jobs = jobs_of(run.problem)
    sequence = jobs.route.astype(np.int32)
    run.offer(sequence, _choose_each(run.decoder, sequence, weights.length_weight * jobs.work, weights.setup_weight))


SOLVERS = {
    "weighted-greedy": method_solver(
        "rule: next, the order with the best weighted sum of its end, its setup and its length",
        shapes.ONE_STEP,
        OrderSequence,
        weighted_greedy,
        GreedyWeights(),
    )
}
