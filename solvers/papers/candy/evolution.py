"""Assigns orders to machines by a genetic algorithm or differential evolution (Pereira et al., section 3).

Each method has three variants: plain, with 2-opt, and with annealing and load balancing.
"""

from typing import Annotated, NamedTuple

from msgspec import Meta, Struct
from msgspec.structs import asdict

from ...kernels.compiler import inline, kernel, routine
from ...kernels.random import random_below
from ...problem import NONE, Array
from ...registry import Solver
from ...timing.placement import mode_on
from ..common import shapes
from ..common.decoder import Decoder, out_of_budget
from ..common.operators import GenePool, chance, new_population, one_point_crossover, put, tournament
from ..common.run import Count, MethodRun, Probability, Size, method_solver
from .assignment import Assignment
from .balancing import anneal_and_balance, assignment_cost, exchange_machines, random_mode


class Evolution(Struct, frozen=True):
    """Holds the parameters that all six variants share, from Table 2."""

    population: Size = 100
    crossover_rate: Probability = 0.8
    patience: Count = 100  # generations with no new best


class Ga(Evolution, frozen=True):
    """Holds the parameters of `ga`."""

    mutation_rate: Probability = 0.03  # per gene


class GaTwoOpt(Evolution, frozen=True):
    """Holds the parameters of `ga-2opt`."""

    search_rate: Probability = 0.03  # the share of children that get a local search, in place of mutation


class GaBalance(GaTwoOpt, frozen=True):
    """Holds the parameters of `ga-sa-lb`."""

    annealing_steps: Count = 120


class De(Evolution, frozen=True):
    """Holds the parameters of `de`."""

    weight: Annotated[float, Meta(ge=0, le=2)] = 0.8


class DeTwoOpt(De, frozen=True):
    """Holds the parameters of `de-2opt`."""

    search_rate: Probability = 0.2  # of the trial vectors


class DeBalance(DeTwoOpt, frozen=True):
    """Holds the parameters of `de-sa-lb`."""

    annealing_steps: Count = 120


class Variation(NamedTuple):
    """Holds the parameters in a form that kernels can take. Those that a variant does not use are 0."""

    differential: bool
    crossover_rate: float
    mutation_rate: float = 0.0
    weight: float = 0.0
    search_rate: float = 0.0
    annealing_steps: int = 0


@routine
def _genetic_child(decoder: Decoder, tasks: Array, parents: GenePool, variation: Variation, child: Array) -> None:
    generator = decoder.generator
    first = parents.genes[tournament(generator, parents.costs)]
    second = parents.genes[tournament(generator, parents.costs)]
    crossed = chance(generator, variation.crossover_rate)
    one_point_crossover(first, second, 1 + random_below(generator, len(child) - 1) if crossed else len(child), child)
    for gene in range(len(child) if variation.mutation_rate else 0):
        if chance(generator, variation.mutation_rate):
            child[gene] = random_mode(decoder, tasks[gene])


@inline
def _random_member_except(generator: Array, size: int, first: int, second: int, third: int) -> int:
    while True:
        member = random_below(generator, size)
        if member != first and member != second and member != third:
            return member


@routine
def _trial_vector(
    decoder: Decoder, tasks: Array, parents: GenePool, target: int, variation: Variation, child: Array
) -> None:
    """Build a trial vector from machine numbers by equations 1 and 2.

    An ineligible machine is replaced by the target's.
    """
    generator, modes, size = decoder.generator, decoder.problem.modes, len(parents.costs)
    alpha = _random_member_except(generator, size, target, target, target)
    beta = _random_member_except(generator, size, target, alpha, alpha)
    gamma = _random_member_except(generator, size, target, alpha, beta)
    for gene in range(len(child)):
        genes, mode = parents.genes[:, gene], NONE
        if chance(generator, variation.crossover_rate):
            difference = modes[genes[beta]].machine - modes[genes[gamma]].machine
            machine = modes[genes[alpha]].machine + round(variation.weight * difference)
            mode = mode_on(decoder.problem, tasks[gene], machine)
        child[gene] = genes[target] if mode == NONE else mode


@kernel
def _decode_all(decoder: Decoder, tasks: Array, population: GenePool) -> None:
    for member in range(len(population.costs)):
        population.costs[member] = assignment_cost(decoder, tasks, population.genes[member])


@kernel
def _generation(
    decoder: Decoder, tasks: Array, parents: GenePool, children: GenePool, variation: Variation, scratch: Array
) -> None:
    """Make one generation.

    The GA's children replace their parents; a trial vector replaces its target only if better.
    """
    for member in range(len(parents.costs)):
        child = children.genes[member]
        if out_of_budget(decoder):
            return
        if variation.differential:
            _trial_vector(decoder, tasks, parents, member, variation, child)
        else:
            _genetic_child(decoder, tasks, parents, variation, child)
        cost = assignment_cost(decoder, tasks, child)
        if chance(decoder.generator, variation.search_rate):
            if variation.annealing_steps:
                cost = anneal_and_balance(decoder, tasks, child, cost, variation.annealing_steps, scratch)
            else:
                cost = exchange_machines(decoder, tasks, child, cost)
        children.costs[member] = cost
    for member in range(len(parents.costs)):
        if not variation.differential or children.costs[member] < parents.costs[member]:
            put(parents, member, children.genes[member], children.costs[member])


def evolve(run: MethodRun, parameters: Evolution) -> GenePool:
    """Make generations until `patience` of them in a row bring no new best."""
    rates = {name: value for name, value in asdict(parameters).items() if name in Variation._fields}
    variation = Variation(isinstance(parameters, De), **rates)
    tasks, population = run.encoding.tasks, run.population(parameters.population)
    children, scratch = new_population(population.genes), population.genes[0].copy()
    _decode_all(run.decoder, tasks, population)
    run.offer_best(population)
    for _ in run.steps(patience=parameters.patience):
        _generation(run.decoder, tasks, population, children, variation, scratch)
        run.offer_best(children)
        run.keep_best_in(population)
    return population


def _solver(summary: str, parameters: Evolution) -> Solver:
    return method_solver(summary, shapes.ONE_STEP, Assignment, evolve, parameters)


SOLVERS = {
    "ga": _solver("GA on the machine of each order", Ga()),
    "de": _solver("differential evolution on the machine of each order", De()),
    "ga-2opt": _solver("ga, with trades of machines in place of mutation", GaTwoOpt()),
    "de-2opt": _solver("de, with trades of machines", DeTwoOpt()),
    "ga-sa-lb": _solver("ga, with annealing and load balancing in place of mutation", GaBalance()),
    "de-sa-lb": _solver("de, with annealing and load balancing", DeBalance()),
}
