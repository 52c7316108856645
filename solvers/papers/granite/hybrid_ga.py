"""Implements the hybrid genetic algorithm of Abreu and Prata, Algorithms 1 to 4."""

from typing import Annotated, Literal, NamedTuple

import numpy as np
from msgspec import Meta, Struct

from ...kernels.compiler import kernel, routine
from ...kernels.random import random_below
from ...problem import NONE, Array
from ..common import shapes
from ..common.decoder import Decoder, decode_all, out_of_budget, sequence_cost
from ..common.encodings import OrderSequence
from ..common.operators import GenePool, accepted, chance, extremes, new_population, put, random_other, tournament
from ..common.permutations import cycle_crossover, order_crossover, partially_matched_crossover, random_stretch, swap
from ..common.run import Count, MethodRun, Probability, Size, method_solver
from .two_opt import anneal, two_opt

CROSSOVERS = ("cx", "ox", "pmx")
CX, OX, PMX = range(3)
REPLACEMENTS = ("annealing", "standard", "hill-climbing")
ANNEALING, STANDARD, HILL_CLIMBING = range(3)
BATCH = 50
"""After this many generations the best is recorded, and a restart or a local search may follow."""


class HybridParameters(Struct, frozen=True):
    """Holds the parameters of `hybrid-ga`. The defaults are from Table V, or ours where the paper gives none."""

    population: Size = 100
    generations: Count = 15_000
    crossover: Literal["cx", "ox", "pmx"] = "cx"
    replacement: Literal["annealing", "standard", "hill-climbing"] = "annealing"
    mutation_rate: Probability = 0.5
    temperature: Annotated[float, Meta(gt=0, le=1e12)] = 1e6
    cooling: Probability = 0.9995
    restart_after: Count = 3000  # generations with no new best
    local_searches: Annotated[int, Meta(ge=0, le=1000)] = 3
    annealing_steps: Count = 15_000


class GenerationParameters(NamedTuple):
    """Holds the parameters of a generation in a form that kernels can take."""

    crossover: int
    replacement: int
    mutation_rate: float
    cooling: float


@routine
def replaced(generator: Array, costs: Array, father: int, mother: int, cost: float, scheme: int, heat: float) -> int:
    """Return the member that a child of this cost replaces, or NONE, by one of the three schemes of Table IV."""
    rise = cost - min(costs[father], costs[mother])
    if scheme == HILL_CLIMBING:
        return NONE if rise >= 0 else father if costs[father] > costs[mother] else mother
    return extremes(costs)[1] if scheme == STANDARD or accepted(generator, rise, heat) else NONE


@kernel
def _evolve(
    decoder: Decoder, population: GenePool, count: int, settings: GenerationParameters, heat: float, scratch: Array
) -> float:
    """Make `count` generations of one child each, and return the temperature they end at."""
    generator, routes, child, where = decoder.generator, decoder.problem.routes, scratch[0], scratch[1]
    for _ in range(count):
        if out_of_budget(decoder):
            break
        father, mother = tournament(generator, population.costs), tournament(generator, population.costs)
        first, second = population.genes[father], population.genes[mother]
        begin, end = random_stretch(generator, len(child))
        if settings.crossover == CX:
            cycle_crossover(routes, first, second, child, where)
        elif settings.crossover == OX:
            order_crossover(routes, first, second, begin, end, child, where)
        else:
            partially_matched_crossover(routes, first, second, begin, end, child, where)
        if chance(generator, settings.mutation_rate):
            place = random_below(generator, len(child))
            swap(child, place, random_other(generator, len(child), place))
        cost = sequence_cost(decoder, child, len(child))
        member = replaced(generator, population.costs, father, mother, cost, settings.replacement, heat)
        if member != NONE:
            put(population, member, child, cost)
        heat *= settings.cooling
    return heat


def _improve_each(run: MethodRun, population: GenePool, first_improvement: bool) -> None:
    """Apply 2-opt to every member, the best first in case time runs out. Identical members are searched once."""
    searched: dict[bytes, int] = {}
    for member in population.costs.argsort(kind="stable"):
        genes, costs = population.genes, population.costs
        twin = searched.setdefault(genes[member].tobytes(), member)
        if twin == member:
            costs[member] = two_opt(run.decoder, genes[member], costs[member], first_improvement)
        else:
            genes[member], costs[member] = genes[twin], costs[twin]
        run.offer(genes[member], costs[member])


def _restarted(run: MethodRun, size: int) -> GenePool:
    population = new_population(run.encoding.random(run.random, size))
    decode_all(run.decoder, population)
    _improve_each(run, population, first_improvement=True)
    run.keep_best_in(population)
    return population


def _generations(run: MethodRun, population: GenePool, parameters: HybridParameters) -> GenePool:
    crossover, replacement = CROSSOVERS.index(parameters.crossover), REPLACEMENTS.index(parameters.replacement)
    settings = GenerationParameters(crossover, replacement, parameters.mutation_rate, parameters.cooling)
    # The paper's temperature is in its own unit of time, of which all durations are multiples.
    heat = first_heat = parameters.temperature * run.problem.header[0]["grain"]
    total, scratch = parameters.generations, population.genes[:2].copy()
    search_every = total / (parameters.local_searches + 1)
    record, last_gain = run.best_cost, 0
    for batch in run.steps(most=-(-total // BATCH)):
        before, done = (batch - 1) * BATCH, min(batch * BATCH, total)
        heat = _evolve(run.decoder, population, done - before, settings, heat, scratch)
        run.offer_best(population)
        if run.best_cost < record:
            record, last_gain = run.best_cost, done
        elif done - last_gain >= parameters.restart_after:
            population, heat, last_gain = _restarted(run, parameters.population), first_heat, done
        if done < total and done // search_every > before // search_every:
            _improve_each(run, population, first_improvement=True)
    return population


def hybrid_ga(run: MethodRun, parameters: HybridParameters) -> GenePool:
    """Run 2-opt, the generations and a final annealing. Each phase gets a share of the limit, however short it is."""
    population = run.population(parameters.population)
    decode_all(run.decoder, population)
    run.allow(0.4)
    _improve_each(run, population, first_improvement=False)
    run.allow(0.8)
    population = _generations(run, population, parameters)
    run.allow(1.0)
    best, current, cost = np.array(run.best), np.array(run.best), run.best_cost
    run.offer(best, anneal(run.decoder, best, cost, parameters.annealing_steps, 0.01 * cost, current))
    return population


SOLVERS = {
    "hybrid-ga": method_solver(
        "GA over the sequence of orders, with annealed replacement, restarts and 2-opt",
        shapes.ONE_STEP,
        OrderSequence,
        hybrid_ga,
        HybridParameters(),
    )
}
