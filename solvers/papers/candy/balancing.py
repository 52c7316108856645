"""Computes the cost of an assignment of orders to machines, and improves it locally (Pereira et al., section 2.1).

`tasks` gives each gene's task (see `assignment.Assignment`).
"""

import numpy as np

from ...kernels.compiler import inline, routine
from ...kernels.random import random_below
from ...problem import NEVER, NONE, Array
from ...timing.placement import mode_on
from ..common.decoder import KEPT, TRIAL, Decoder, append_task, clear, copy_schedule, cost_so_far, out_of_budget
from ..common.operators import accepted, copy_genes

FIRST_TEMPERATURE = 0.05
"""Annealing starts at this share of the cost, and cools to a hundredth of that."""


@routine
def assignment_cost(decoder: Decoder, tasks: Array, modes: Array) -> float:
    """Decode the assignment into the TRIAL schedule and return its cost, or infinity if the budget is used up."""
    if out_of_budget(decoder):
        return np.inf
    clear(decoder, TRIAL)
    for gene in range(len(tasks)):
        task = tasks[gene]
        append_task(decoder, TRIAL, task, modes[gene], modes[gene] + 1, decoder.problem.tasks[task].earliest)
    decoder.counter[0].placed += len(tasks)
    return cost_so_far(decoder, TRIAL)


@inline
def random_mode(decoder: Decoder, task: int) -> int:
    """Return the mode of a random machine that can do the task."""
    spec = decoder.problem.tasks[task]
    return spec.first_mode + random_below(decoder.generator, spec.end_mode - spec.first_mode)


@routine
def exchange_machines(decoder: Decoder, tasks: Array, modes: Array, cost: float) -> float:
    """Swap a random order's machine with each other order's until the cost falls (the paper's 2-opt).

    Return the cost.
    """
    problem, count = decoder.problem, len(tasks)
    gene = random_below(decoder.generator, count)
    for distance in range(1, count):
        other = (gene + distance) % count
        own, others = modes[gene], modes[other]
        taken = mode_on(problem, tasks[gene], problem.modes[others].machine)
        given = mode_on(problem, tasks[other], problem.modes[own].machine)
        if taken != NONE and given != NONE and taken != own:
            modes[gene], modes[other] = taken, given
            trial = assignment_cost(decoder, tasks, modes)
            if trial < cost:
                return trial
            modes[gene], modes[other] = own, others
    return cost


@routine
def _off_the_bottleneck(decoder: Decoder, tasks: Array, modes: Array) -> tuple[int, int]:
    """Choose a random order on the machine that ends last in KEPT, and the other mode in which it would end first."""
    problem, ends = decoder.problem, decoder.ends[KEPT]
    gene, latest, seen = 0, -1, 0
    for candidate in range(len(tasks)):
        free = ends[problem.modes[modes[candidate]].machine].free
        if free >= latest:
            seen = seen + 1 if free == latest else 1
            latest = free
            if random_below(decoder.generator, seen) == 0:
                gene = candidate
    best, best_end = modes[gene], NEVER
    for mode in range(problem.tasks[tasks[gene]].first_mode, problem.tasks[tasks[gene]].end_mode):
        end = ends[problem.modes[mode].machine].free + problem.modes[mode].duration
        if mode != modes[gene] and end < best_end:
            best, best_end = mode, end
    return gene, best


@routine
def anneal_and_balance(
    decoder: Decoder, tasks: Array, best: Array, best_cost: float, steps: int, modes: Array
) -> float:
    """Anneal by moving orders off the bottleneck, and leave the best assignment in `best`, which was decoded last."""
    cost, temperature, cooling = best_cost, FIRST_TEMPERATURE * best_cost, 0.01 ** (1 / steps)
    copy_genes(best, modes)
    copy_schedule(decoder, TRIAL, KEPT)
    for _ in range(steps):
        if out_of_budget(decoder):
            break
        gene, mode = _off_the_bottleneck(decoder, tasks, modes)
        before, modes[gene] = modes[gene], mode
        trial = assignment_cost(decoder, tasks, modes)
        if accepted(decoder.generator, trial - cost, temperature):
            cost = trial
            copy_schedule(decoder, TRIAL, KEPT)
        else:
            modes[gene] = before
        if cost < best_cost:
            copy_genes(modes, best)
            best_cost = cost
        temperature *= cooling
    return best_cost
