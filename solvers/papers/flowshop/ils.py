"""Implements the iterated local search over the sequence of orders of Pereira (2011), Figures 5 and 6."""

import numpy as np

from ...kernels.compiler import kernel
from ...kernels.random import random_below
from ..common import shapes
from ..common.decoder import Decoder, decode_all, out_of_budget, sequence_cost
from ..common.dispatching import jobs_of
from ..common.encodings import OrderSequence
from ..common.operators import GenePool, new_population, put
from ..common.permutations import swap
from ..common.run import Few, MethodRun, Probability, method_solver
from .insertion import NehParameters, neh, reinsert

CURRENT, BEST = 0, 1


class IlsParameters(NehParameters, frozen=True):
    """Holds the parameters of `ils`."""

    alpha: Probability | None = None
    swaps: Few = 15  # of neighbours, in a perturbation


@kernel
def _sweep(decoder: Decoder, pair: GenePool, failures: int, swaps: int) -> int:
    """Move each order to its best place, and perturb the sequence when stuck. Return the count of failures in a row."""
    current, best, costs = pair.genes[CURRENT], pair.genes[BEST], pair.costs
    count = len(current)
    for turn in range(count):
        if out_of_budget(decoder):
            break
        place = 0
        while current[place] != best[turn]:
            place += 1
        cost = reinsert(decoder, current, count, place, costs[CURRENT])
        failures = 0 if cost < costs[CURRENT] else failures + 1
        costs[CURRENT] = cost
        if failures >= count:
            put(pair, CURRENT, best, costs[BEST])
            for _ in range(swaps):
                place = random_below(decoder.generator, count - 1)
                swap(current, place, min(place + 1, count - 1))
            costs[CURRENT], failures = sequence_cost(decoder, current, count), 0
        if costs[CURRENT] < costs[BEST]:
            put(pair, BEST, current, costs[CURRENT])
    return failures


def iterated_local_search(run: MethodRun, parameters: IlsParameters) -> None:
    """Improve a sequence by reinsertion until the limit, starting from NEH or from the best of the last search."""
    sequences = run.carried or [neh(run, jobs_of(run.problem), parameters.rule, parameters.alpha)[0]]
    starts = new_population(np.array(sequences))
    decode_all(run.decoder, starts)
    run.offer_best(starts)
    pair = GenePool(np.array([run.best, run.best]), np.full(2, run.best_cost))
    failures = 0
    for _ in run.steps():
        failures = _sweep(run.decoder, pair, failures, parameters.swaps)
        run.offer_best(pair)


SOLVERS = {
    "ils": method_solver(
        "iterated local search by insertion, from NEH",
        shapes.ONE_ROUTE,
        OrderSequence,
        iterated_local_search,
        IlsParameters(),
    )
}
