"""The methods that the default solver has, with the rules and terms that each handles."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ..problem import Problem
from ..run import Search, Worker
from .coarse.dispatching import price, suits_prices, try_dispatching
from .features import EQUIPMENT, LIMITS, SETUPS, SUPPLIES, TERMS, Feature, has
from .general.cooling import anneal
from .general.order_list import method as order_list
from .general.reinsertion.method import Reinserter
from .general.task_list import method as task_list
from .graph import method as graph_search
from .graph.annealing.cooling import polish
from .graph.memetic import evolution
from .graph.memetic.network import fits_network
from .parameters import PARAMETERS
from .special.ejection import cooling as ejection
from .special.one_machine import rounds as one_machine
from .special.projects import generations as projects
from .special.tabu import climbing as tabu

MOST_NETWORK_TASKS = 500


class Method(NamedTuple):
    """A way of searching."""

    name: str
    search: Callable[[Search], None]
    handles: Feature
    omits: Feature = Feature(0)  # it may be tried without these, for as long as its plans keep them anyway
    fits: Callable[[Problem], bool] = lambda problem: True
    polish: Callable[[Search], None] | None = None  # how it goes on from a good plan, if not by `search`
    leads: bool = False  # where it handles the whole problem, no later method is worth a trial


def _dispatch(search: Search) -> None:
    def work(worker: Worker) -> None:
        try_dispatching(worker, 1.0)

    if search.is_warm_up and suits_prices(search.problem):
        price(Worker(search, 0), 0.0)
    search.run(work)


def _polish_on_graph(search: Search) -> None:
    search.run(polish)


def _anneal_task_list(search: Search, heat: float = 1.0) -> None:
    alone = has(search.problem, _STAFF_AND_EQUIPMENT)
    anneal((task_list.TaskListAnnealer,) if alone else (task_list.TaskListAnnealer, Reinserter), search, heat)


def _ruin_and_recreate(search: Search, heat: float = 1.0) -> None:
    anneal((Reinserter, task_list.TaskListAnnealer) if task_list.fits(search.problem) else (Reinserter,), search, heat)


def _counts_makespan(problem: Problem) -> bool:
    return has(problem, Feature.MAKESPAN)


def _suits_crew_network(problem: Problem) -> bool:
    size = len(problem.orders) * len(problem.tasks) / len(problem.routes)
    return has(problem, Feature.CREWS) and size <= MOST_NETWORK_TASKS and fits_network(problem)


_QUEUES = Feature.SETUP_TABLES | Feature.PAUSES | Feature.PINS | Feature.MAKESPAN | Feature.CHANGE_COST
_STAFF_AND_EQUIPMENT = Feature.PEOPLE | EQUIPMENT
_SELDOM_BINDING = Feature.WAITS | Feature.FORBIDDEN_CHANGEOVERS | SUPPLIES | _STAFF_AND_EQUIPMENT
_ROUTES = SETUPS | Feature.PAUSES | Feature.OVERLAP | Feature.UNLIMITED_MACHINES | TERMS
_WHOLE_PLANT = _ROUTES | LIMITS | SUPPLIES | Feature.OVERLAP_WITH_PAUSES | Feature.ASSEMBLY | Feature.BATCHES

METHODS = (
    Method(
        "ejection chains",
        ejection.search,
        handles=_QUEUES,
        omits=_SELDOM_BINDING | Feature.TARDINESS | Feature.TIME_LIMITS,
        fits=lambda problem: _counts_makespan(problem) and ejection.fits(problem),
        leads=True,
    ),
    Method(
        "tabu search",
        tabu.search,
        handles=_QUEUES | Feature.STEP_SETUPS | Feature.TIME_LIMITS,
        omits=_SELDOM_BINDING | Feature.TARDINESS,
        fits=_counts_makespan,
        leads=True,
    ),
    Method(
        "one machine",
        one_machine.search,
        handles=_QUEUES | Feature.STEP_SETUPS | Feature.TARDINESS | Feature.EARLINESS | Feature.SETUP_COST,
        omits=_SELDOM_BINDING | Feature.TIME_LIMITS,
        fits=one_machine.fits,
        leads=True,
    ),
    Method(
        "graph",
        graph_search.search,
        handles=(_ROUTES | LIMITS | Feature.ASSEMBLY) & ~Feature.WAITS,
        omits=Feature.WAITS | SUPPLIES | _STAFF_AND_EQUIPMENT,
        polish=_polish_on_graph,
        leads=True,
    ),
    Method(
        "projects",
        projects.search,
        handles=Feature.MAKESPAN | Feature.CREWS | Feature.ASSEMBLY,
        omits=Feature.WAITS | Feature.TARDINESS | Feature.TIME_LIMITS | Feature.CHANGE_COST,
        fits=lambda problem: _counts_makespan(problem) and projects.fits(problem),
    ),
    Method(
        "crew network",
        evolution.search,
        handles=evolution.NETWORK_FEATURES,
        omits=Feature.WAITS | Feature.TIME_LIMITS | Feature.CHANGE_COST,
        fits=_suits_crew_network,
    ),
    Method(
        "task list",
        _anneal_task_list,
        handles=_WHOLE_PLANT | _STAFF_AND_EQUIPMENT,
        fits=task_list.fits,
        polish=partial(_anneal_task_list, heat=PARAMETERS.polishing_heat),
    ),
    Method(
        "ruin and recreate",
        _ruin_and_recreate,
        handles=_WHOLE_PLANT,
        polish=partial(_ruin_and_recreate, heat=PARAMETERS.polishing_heat),
    ),
)
"""The methods that move single tasks, the quickest first."""

DISPATCHING = Method("dispatching rules", _dispatch, handles=_WHOLE_PLANT | _STAFF_AND_EQUIPMENT)
"""It gives the others their start, and is all that is left for a problem that none of them fits."""

WHOLE_ORDERS = Method(
    "order list",
    partial(anneal, (order_list.OrderListAnnealer,)),
    handles=_ROUTES | LIMITS | Feature.OVERLAP_WITH_PAUSES,
    omits=SUPPLIES | _STAFF_AND_EQUIPMENT,
)
