"""Provides moves and crossovers for sequences of orders.

A gene is a route, and so identifies its order too. `taken` and `where` are scratch arrays with an entry for each order.
"""

from ...kernels.compiler import inline, routine
from ...kernels.random import random_below
from ...problem import NONE, Array, Records, RouteRecord
from .operators import copy_genes


@inline
def swap(sequence: Array, first: int, second: int) -> None:
    """Exchange the genes at two places."""
    sequence[first], sequence[second] = sequence[second], sequence[first]


@routine
def move(sequence: Array, source: int, target: int) -> None:
    """Take the gene at `source` out, and insert it so that it stands at `target`."""
    step = 1 if source < target else -1
    while source != target:
        swap(sequence, source, source + step)
        source += step


@routine
def reverse(sequence: Array, first: int, last: int) -> None:
    """Reverse the genes from `first` to `last`, both included."""
    while first < last:
        swap(sequence, first, last)
        first, last = first + 1, last - 1


@inline
def random_stretch(generator: Array, length: int) -> tuple[int, int]:
    """Return the beginning and the exclusive end of a random part of a sequence."""
    first, second = random_below(generator, length), random_below(generator, length)
    return min(first, second), max(first, second) + 1


@routine
def _fill_in_order(routes: Records[RouteRecord], donor: Array, child: Array, taken: Array) -> None:
    """Fill the child's gaps with the orders it lacks, as they come in the donor."""
    for order in range(len(taken)):
        taken[order] = 0
    for gene in child:
        if gene != NONE:
            taken[routes[gene].order] = 1
    gap = 0
    for gene in donor:
        if not taken[routes[gene].order]:
            while child[gap] != NONE:
                gap += 1
            child[gap] = gene


@routine
def order_crossover(
    routes: Records[RouteRecord], first: Array, second: Array, begin: int, end: int, child: Array, taken: Array
) -> None:
    """Apply order crossover (OX): copy a part of the first parent, and fill the rest in the order of the second."""
    for place in range(len(child)):
        child[place] = first[place] if begin <= place < end else NONE
    _fill_in_order(routes, second, child, taken)


@routine
def similar_order_crossover(
    routes: Records[RouteRecord], first: Array, second: Array, cut: int, in_blocks: bool, child: Array, taken: Array
) -> None:
    """Apply similar job order crossover (SJOX), or with `in_blocks` similar block order crossover (SBOX).

    The child gets the genes that both parents have in the same place (for SBOX, only two or more in a row), the first
    parent's up to the cut, and the rest in the order of the second.
    """
    last = len(child) - 1
    for place in range(len(child)):
        in_block = (place > 0 and first[place - 1] == second[place - 1]) or (
            place < last and first[place + 1] == second[place + 1]
        )
        common = first[place] == second[place] and (in_block or not in_blocks)
        child[place] = first[place] if common or place < cut else NONE
    _fill_in_order(routes, second, child, taken)


@inline
def _locate(routes: Records[RouteRecord], sequence: Array, where: Array) -> None:
    for place in range(len(sequence)):
        where[routes[sequence[place]].order] = place


@routine
def partially_matched_crossover(
    routes: Records[RouteRecord], first: Array, second: Array, begin: int, end: int, child: Array, where: Array
) -> None:
    """Apply partially matched crossover (PMX): copy the second parent, and swap in a part of the first."""
    copy_genes(second, child)
    _locate(routes, child, where)
    for place in range(begin, end):
        other = where[routes[first[place]].order]
        swap(child, place, other)
        where[routes[child[other]].order] = other


@routine
def cycle_crossover(routes: Records[RouteRecord], first: Array, second: Array, child: Array, where: Array) -> None:
    """Apply cycle crossover (CX): copy the second parent, but take one cycle of places from the first."""
    copy_genes(second, child)
    _locate(routes, first, where)
    place = 0
    while place < len(child) - 1 and first[place] == second[place]:
        place += 1
    while child[place] != first[place]:
        child[place] = first[place]
        place = where[routes[second[place]].order]
