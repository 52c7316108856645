"""Implements the binary genetic algorithm with a dynamic seed of Cruz and Pereira, Algorithm 1.

The seed is a schedule, given as the queue of each machine. A set bit exchanges two neighbours in a queue.
"""

from typing import Literal, NamedTuple

import numpy as np
from msgspec import Struct

from ...kernels.compiler import kernel, routine
from ...kernels.random import random_below
from ...problem import Array
from ..common import shapes
from ..common.decoder import Decoder, out_of_budget
from ..common.operators import (
    GenePool,
    chance,
    copy_genes,
    extremes,
    new_population,
    one_point_crossover,
    put,
    roulette,
)
from ..common.permutations import swap
from ..common.run import Count, MethodRun, Probability, Size, method_solver
from .queues import MachineQueues, QueueGraph, longest_path


class DsgaParameters(Struct, frozen=True):
    """Holds the parameters of `dsga`. The defaults are from Table 1, except two that the paper does not give."""

    seed_rule: Literal["fifo", "fifo-spt", "fifo-lpt", "infeasible"] = "fifo-lpt"
    population: Size = 10
    set_bits: Probability = 0.2  # their share in the random members that a round begins with
    keep_seed: bool = False  # puts the seed into the population: worse on the paper's shops, better on large ones
    replacement: Probability = 0.9
    crossover_rate: Probability = 0.9
    mutation_rate: Probability = 0.01  # per bit
    patience: Count = 25  # inner generations with no new best
    rounds: Count = 200  # outer generations


class Inner(NamedTuple):
    """Holds the parameters of the inner GA in a form that kernels can take."""

    crossover_rate: float
    mutation_rate: float
    patience: int


def first_seed(encoding: MachineQueues, rule: str) -> Array:
    """Return the initial queues.

    FIFO puts all first steps before second ones, and so on; `infeasible` reverses that.
    """
    problem = encoding.problem
    step = np.arange(len(problem.tasks)) - problem.routes["first_task"][problem.tasks["route"]]
    duration = problem.modes["duration"][problem.tasks["first_mode"]]
    sequence = np.lexsort(({"fifo-spt": 1, "fifo-lpt": -1}.get(rule, 0) * duration, step))
    return encoding.queued(sequence[::-1] if rule == "infeasible" else sequence)


@routine
def _permute(graph: QueueGraph, seed: Array, bits: Array, queues: Array) -> None:
    """Write the seed into `queues`, with the exchanges that the bits select. The last bit of each queue is unused."""
    copy_genes(seed, queues)
    for machine in range(len(graph.head)):
        for place in range(graph.first[machine], graph.first[machine + 1] - 1):
            if bits[place]:
                swap(queues, place, place + 1)


@routine
def _fitness(decoder: Decoder, graph: QueueGraph, seed: Array, bits: Array, queues: Array) -> float:
    _permute(graph, seed, bits, queues)
    return longest_path(decoder, graph, queues)


@routine
def _same(first: Array, second: Array) -> bool:
    bit = 0
    while bit < len(first) and first[bit] == second[bit]:
        bit += 1
    return bit == len(first)


@kernel
def _inner_ga(
    decoder: Decoder, graph: QueueGraph, seed: Array, members: GenePool, children: GenePool, inner: Inner, queues: Array
) -> float:
    """Run a steady-state GA around the seed, and return its best cost. If feasible, the best becomes the next seed."""
    generator, costs, length = decoder.generator, members.costs, len(seed)
    for member in range(len(costs)):
        costs[member] = _fitness(decoder, graph, seed, members.genes[member], queues)
    best_cost, idle = costs[extremes(costs)[0]], 0
    while idle < inner.patience and not out_of_budget(decoder):
        for member in range(len(children.costs)):
            bits = children.genes[member]
            father, mother = roulette(generator, costs), roulette(generator, costs)
            cut = random_below(generator, length) if chance(generator, inner.crossover_rate) else length
            one_point_crossover(members.genes[father], members.genes[mother], cut, bits)
            for bit in range(length):
                bits[bit] ^= chance(generator, inner.mutation_rate)
            if _same(bits, members.genes[father]):
                children.costs[member] = costs[father]
            elif _same(bits, members.genes[mother]):
                children.costs[member] = costs[mother]
            else:
                children.costs[member] = _fitness(decoder, graph, seed, bits, queues)
        idle += 1
        for member in range(len(children.costs)):
            cost, worst = children.costs[member], extremes(costs)[1]
            if cost <= costs[worst]:
                put(members, worst, children.genes[member], cost)
            if cost < best_cost:
                best_cost, idle = cost, 0
    if best_cost < np.inf:
        _permute(graph, seed, members.genes[extremes(costs)[0]], queues)
        copy_genes(queues, seed)
    return best_cost


def dynamic_seed_ga(run: MethodRun, parameters: DsgaParameters) -> None:
    """Run the inner GA in rounds. The seed is not in the population, so it can worsen and leave a local optimum."""
    graph, size, set_bits = run.encoding.graph, parameters.population, parameters.set_bits
    seeds = [first_seed(run.encoding, parameters.seed_rule), *run.carried]
    costs = [longest_path(run.decoder, graph, queues) for queues in seeds]
    seed = seeds[np.argmin(costs)].copy()
    if min(costs) < np.inf:
        run.offer(seed, min(costs))
    inner = Inner(parameters.crossover_rate, parameters.mutation_rate, parameters.patience)
    children = new_population(np.zeros((max(1, round(parameters.replacement * size)), len(seed))))
    for _ in run.steps(most=parameters.rounds):
        members = new_population(run.random.random((size, len(seed))) < set_bits)
        if parameters.keep_seed:
            members.genes[0] = 0
        cost = _inner_ga(run.decoder, graph, seed, members, children, inner, seed.copy())
        if cost < np.inf:
            run.offer(seed, cost)
        else:
            set_bits /= 2  # in a large shop, so many exchanges always close a cycle


SOLVERS = {
    "dsga": method_solver(
        "binary GA around a seed schedule that moves to its best result",
        shapes.JOB_SHOP,
        MachineQueues,
        dynamic_seed_ga,
        DsgaParameters(),
    )
}
