"""Improves a sequence of orders by 2-opt or annealing, the two local searches of the hybrid GA."""

from ...kernels.compiler import kernel
from ...kernels.random import random_below
from ...problem import Array
from ..common.decoder import KEPT, TRIAL, Decoder, append_routes, clear, copy_schedule, out_of_budget, sequence_cost
from ..common.operators import accepted, copy_genes, random_other
from ..common.permutations import move, reverse


@kernel
def two_opt(decoder: Decoder, sequence: Array, cost: float, first_improvement: bool) -> float:
    """Reverse the stretch that lowers the cost most, or the first found that lowers it. Returns the cost."""
    length = len(sequence)
    best_first = best_last = 0
    clear(decoder, KEPT)
    for first in range(length - 1):
        for last in range(first + 1, length):
            copy_schedule(decoder, KEPT, TRIAL)
            append_routes(decoder, TRIAL, sequence, last, first - 1, cost)
            trial = append_routes(decoder, TRIAL, sequence, last + 1, length, cost)
            if trial < cost:
                best_first, best_last, cost = first, last, trial
                if first_improvement:
                    break
        if (first_improvement and best_last) or append_routes(decoder, KEPT, sequence, first, first + 1, cost) >= cost:
            break
    reverse(sequence, best_first, best_last)
    return cost


@kernel
def anneal(decoder: Decoder, best: Array, best_cost: float, steps: int, temperature: float, current: Array) -> float:
    """Anneal by random insertions down to a hundredth of the temperature, and leave the best sequence in `best`."""
    generator, length = decoder.generator, len(best)
    cost, cooling = best_cost, 0.01 ** (1 / steps)
    copy_genes(best, current)
    for _ in range(steps):
        if out_of_budget(decoder):
            break
        source = random_below(generator, length)
        target = random_other(generator, length, source)
        move(current, source, target)
        trial = sequence_cost(decoder, current, length)
        if accepted(generator, trial - cost, temperature):
            cost = trial
        else:
            move(current, target, source)
        if cost < best_cost:
            copy_genes(current, best)
            best_cost = cost
        temperature *= cooling
    return best_cost
