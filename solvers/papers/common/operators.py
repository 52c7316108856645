"""Provides populations, selection and acceptance, which work with any encoding."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.compiler import inline, routine
from ...kernels.random import random_below, random_share
from ...problem import Array


class GenePool(NamedTuple):
    """Holds a population in a form that kernels can take."""

    genes: Array  # int32, a row per member
    costs: Array  # infinite for a member that is infeasible, or that there was no time to decode


def new_population(genes: Array) -> GenePool:
    """Return a population with a copy of these genes. Every cost is infinite until the member is decoded."""
    return GenePool(np.array(genes, np.int32, order="C"), np.full(len(genes), np.inf))


@inline
def chance(generator: Array, probability: float) -> bool:
    """Return True with the given probability."""
    return random_share(generator) <= probability


@inline
def random_other(generator: Array, count: int, taken: int) -> int:
    """Return a random number below `count` other than `taken`, unless there is no other."""
    return (taken + 1 + random_below(generator, count - 1)) % count


@inline
def accepted(generator: Array, rise: float, temperature: float) -> bool:
    """Decide by the Metropolis rule whether to accept a move that raises the cost by `rise` at this temperature."""
    return rise <= 0 or math.exp(-rise / temperature) >= random_share(generator)


@routine
def copy_genes(source: Array, target: Array) -> None:
    """Copy genes one by one, since a kernel cannot assign a slice."""
    for gene in range(len(source)):
        target[gene] = source[gene]


@inline
def put(population: GenePool, member: int, genes: Array, cost: float) -> None:
    """Replace a member of the population by these genes and their cost."""
    copy_genes(genes, population.genes[member])
    population.costs[member] = cost


@routine
def extremes(costs: Array) -> tuple[int, int]:
    """Return the indices of the best member and the worst."""
    best = worst = 0
    for member in range(len(costs)):
        if costs[member] < costs[best]:
            best = member
        if costs[member] > costs[worst]:
            worst = member
    return best, worst


@routine
def tournament(generator: Array, costs: Array) -> int:
    """Draw two members at random, and return the index of the better."""
    first = random_below(generator, len(costs))
    second = random_other(generator, len(costs), first)
    return first if costs[first] <= costs[second] else second


@routine
def roulette(generator: Array, costs: Array) -> int:
    """Draw a member with a chance inverse to its cost. An infeasible one is drawn only if all are infeasible."""
    chosen, total = random_below(generator, len(costs)), 0.0
    for member in range(len(costs)):
        share = 1 / (1 + costs[member])
        total += share
        if share > 0 and chance(generator, share / total):
            chosen = member
    return chosen


@routine
def one_point_crossover(first: Array, second: Array, cut: int, child: Array) -> None:
    """Fill the child with the first parent's genes before the cut, and the second's from there on."""
    for gene in range(len(child)):
        child[gene] = first[gene] if gene < cut else second[gene]
