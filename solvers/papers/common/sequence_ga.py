"""Makes one generation of a genetic algorithm over sequences of orders, for `route-ga` and the two flow-shop GAs."""

from typing import NamedTuple

from ...kernels.compiler import kernel, routine
from ...kernels.random import random_below
from ...problem import Array
from .decoder import Decoder, sequence_cost
from .operators import GenePool, chance, copy_genes, put, random_other, tournament
from .permutations import move, order_crossover, similar_order_crossover

ONE_CUT, SJOX, SBOX = range(3)
INSERTION, OTHER_ROUTE = range(2)


class GaOperators(NamedTuple):
    """Names the crossover and the mutation to use, with their rates."""

    crossover: int
    crossover_rate: float
    mutation: int
    mutation_rate: float


@routine
def _mutate(decoder: Decoder, child: Array, mutation: int) -> None:
    place = random_below(decoder.generator, len(child))
    if mutation == INSERTION:
        move(child, place, random_other(decoder.generator, len(child), place))
    else:
        order = decoder.problem.orders[decoder.problem.routes[child[place]].order]
        first, count = order.first_route, order.end_route - order.first_route
        child[place] = first + random_other(decoder.generator, count, child[place] - first)


@kernel
def next_generation(
    decoder: Decoder, parents: GenePool, children: GenePool, operators: GaOperators, taken: Array
) -> None:
    """Replace the population by the children of pairs chosen by tournament."""
    generator, routes = decoder.generator, decoder.problem.routes
    size, length = parents.genes.shape
    for pair in range(0, size, 2):
        first = parents.genes[tournament(generator, parents.costs)]
        second = parents.genes[tournament(generator, parents.costs)]
        crossed, cut = chance(generator, operators.crossover_rate), 1 + random_below(generator, length - 1)
        for member in range(pair, min(pair + 2, size)):
            child = children.genes[member]
            if not crossed:
                copy_genes(first, child)
            elif operators.crossover == ONE_CUT:
                order_crossover(routes, first, second, 0, cut, child, taken)
            else:
                similar_order_crossover(routes, first, second, cut, operators.crossover == SBOX, child, taken)
            if chance(generator, operators.mutation_rate):
                _mutate(decoder, child, operators.mutation)
            children.costs[member] = sequence_cost(decoder, child, length)
            first, second = second, first
    for member in range(size):
        put(parents, member, children.genes[member], children.costs[member])
