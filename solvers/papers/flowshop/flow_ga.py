"""Implements the genetic algorithms of Pereira (2011), with and without local search (Figures 7, 8 and 12)."""

from typing import Literal

import numpy as np
from msgspec import Struct

from ...registry import Solver
from ..common import shapes
from ..common.decoder import decode_all
from ..common.dispatching import jobs_of
from ..common.encodings import OrderSequence
from ..common.operators import GenePool, new_population
from ..common.run import Few, MethodRun, Probability, Size, method_solver
from ..common.sequence_ga import INSERTION, SBOX, SJOX, GaOperators, next_generation
from .insertion import insert_each, neh

SEED_RULES = ("mst", "edd", "wspt", "spt")


class FlowGaParameters(Struct, frozen=True):
    """Holds the parameters of `flow-ga`, with the values of section 5.3.4."""

    population: Size = 50
    crossover: Literal["sjox", "sbox"] = "sjox"
    crossover_rate: Probability = 0.8
    mutation_rate: Probability = 0.2
    alpha: Probability | None = None  # as for `neh`


class LocalSearchParameters(FlowGaParameters, frozen=True):
    """Holds the parameters of `flow-ga-ls`, with the values of section 5.3.5."""

    search_rate: Probability = 0.05
    removed: Few = 6


def _first_population(run: MethodRun, parameters: FlowGaParameters) -> GenePool:
    """Build the initial population, in at most half the limit.

    NEH makes a tenth of it with each of four rules. The rest comes from the last search, or is random.
    """
    population, jobs = run.population(parameters.population), jobs_of(run.problem)
    run.allow(0.5)
    for step in run.steps(most=len(SEED_RULES) * max(1, parameters.population // 10)):
        sequence, cost = neh(run, jobs, SEED_RULES[(step - 1) % len(SEED_RULES)], parameters.alpha)
        run.offer(sequence, cost)
        population.genes[-step] = sequence
    run.allow(1.0)
    decode_all(run.decoder, population)
    return population


def _destroy_and_rebuild(run: MethodRun, population: GenePool, parameters: LocalSearchParameters) -> None:
    length = population.genes.shape[1]
    for member in np.flatnonzero(run.random.random(parameters.population) < parameters.search_rate):
        removed = run.random.permutation(length)[: parameters.removed]
        kept = np.ones(length, bool)
        kept[removed] = False
        rebuilt = np.concatenate((population.genes[member][kept], population.genes[member][removed]))
        cost = insert_each(run.decoder, rebuilt, length - len(removed))
        if cost < population.costs[member]:
            population.genes[member], population.costs[member] = rebuilt, cost


def genetic_algorithm(run: MethodRun, parameters: FlowGaParameters) -> GenePool:
    """Make generations until the limit. The children replace their parents, the best included."""
    crossover = SJOX if parameters.crossover == "sjox" else SBOX
    operators = GaOperators(crossover, parameters.crossover_rate, INSERTION, parameters.mutation_rate)
    population = _first_population(run, parameters)
    children, taken = new_population(population.genes), population.genes[0].copy()
    run.offer_best(population)
    for _ in run.steps():
        next_generation(run.decoder, population, children, operators, taken)
        if isinstance(parameters, LocalSearchParameters):
            _destroy_and_rebuild(run, population, parameters)
        run.offer_best(population)
    return population


def _solver(summary: str, parameters: FlowGaParameters) -> Solver:
    return method_solver(summary, shapes.ONE_ROUTE, OrderSequence, genetic_algorithm, parameters)


SOLVERS = {
    "flow-ga": _solver("GA over the sequence of orders, seeded by NEH", FlowGaParameters()),
    "flow-ga-ls": _solver("the same, with some children partly destroyed and rebuilt", LocalSearchParameters()),
}
