"""Implements the genetic algorithm over the sequence and the routes of orders of Kato et al., section 5.

Replanning needs no code here, because routes through an inactive machine are not in the problem that it is given.
"""

from msgspec import Struct

from ..common import shapes
from ..common.decoder import decode_all
from ..common.encodings import OrderSequence
from ..common.operators import GenePool, new_population
from ..common.run import Count, MethodRun, Probability, Size, method_solver
from ..common.sequence_ga import ONE_CUT, OTHER_ROUTE, GaOperators, next_generation


class RouteGaParameters(Struct, frozen=True):
    """Holds the parameters of `route-ga`. The paper gives no values, so the defaults are ours."""

    population: Size = 100
    crossover_rate: Probability = 0.8
    mutation_rate: Probability = 0.2
    patience: Count = 100  # generations with no new best


def route_ga(run: MethodRun, parameters: RouteGaParameters) -> GenePool:
    """Make generations, keeping the best, until `patience` of them in a row bring no new one."""
    operators = GaOperators(ONE_CUT, parameters.crossover_rate, OTHER_ROUTE, parameters.mutation_rate)
    population = run.population(parameters.population)
    children, taken = new_population(population.genes), population.genes[0].copy()
    decode_all(run.decoder, population)
    run.offer_best(population)
    for _ in run.steps(patience=parameters.patience):
        next_generation(run.decoder, population, children, operators, taken)
        run.offer_best(population)
        run.keep_best_in(population)
    return population


SOLVERS = {
    "route-ga": method_solver(
        "GA over the sequence of orders and the route of each",
        shapes.ROUTES,
        OrderSequence,
        route_ga,
        RouteGaParameters(),
    )
}
