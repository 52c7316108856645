"""Which rules and terms a problem has. A method names those that it handles, and is given no problem with another."""

from collections.abc import Callable
from enum import Flag, auto

import numpy as np

from ..plant_rules import has_rule
from ..problem import CONSUMES, FORBIDDEN, NEVER, NO_TIME, NONE, Problem


class Feature(Flag):
    """What a problem may have beyond routes, lags, releases and a choice of machines."""

    SETUP_TABLES = auto()
    STEP_SETUPS = auto()
    FORBIDDEN_CHANGEOVERS = auto()
    PAUSES = auto()
    OVERLAP = auto()
    OVERLAP_WITH_PAUSES = auto()
    ASSEMBLY = auto()  # orders that wait for others
    UNLIMITED_MACHINES = auto()
    BATCHES = auto()
    CREWS = auto()
    MATERIALS = auto()
    WAITS = auto()  # `max_wait`
    TIME_LIMITS = auto()  # deadlines, and waits that are already running
    PINS = auto()
    PEOPLE = auto()
    BLOCKING = auto()
    FEEDS = auto()
    TOOLS = auto()  # mounted ones
    SERVICES = auto()
    MAKESPAN = auto()
    TARDINESS = auto()
    EARLINESS = auto()
    SETUP_COST = auto()
    LATE_ORDERS = auto()
    FLOW_TIME = auto()
    MACHINE_COST = auto()
    CHANGE_COST = auto()  # there is an old plan, and changing it costs something


SETUPS = Feature.SETUP_TABLES | Feature.STEP_SETUPS
SUPPLIES = Feature.CREWS | Feature.MATERIALS
EQUIPMENT = Feature.BLOCKING | Feature.FEEDS | Feature.TOOLS | Feature.SERVICES
LIMITS = Feature.FORBIDDEN_CHANGEOVERS | Feature.WAITS | Feature.TIME_LIMITS | Feature.PINS
DUE_DATES = Feature.TARDINESS | Feature.EARLINESS | Feature.LATE_ORDERS
TERMS = (
    DUE_DATES | Feature.MAKESPAN | Feature.SETUP_COST | Feature.FLOW_TIME | Feature.MACHINE_COST | Feature.CHANGE_COST
)

_TESTS: dict[Feature, Callable[[Problem], object]] = {
    Feature.SETUP_TABLES: lambda problem: problem.setups.any(),
    Feature.STEP_SETUPS: lambda problem: (problem.tasks["setup"] != NONE).any(),
    Feature.FORBIDDEN_CHANGEOVERS: lambda problem: problem.setup_flags.max(initial=0) >= FORBIDDEN,
    Feature.PAUSES: lambda problem: len(problem.pauses),
    Feature.OVERLAP: lambda problem: problem.modes["first_lot"].max() >= 0 or problem.tasks["last_parts"].max() >= 0,
    Feature.OVERLAP_WITH_PAUSES: lambda problem: has(problem, Feature.PAUSES) and has(problem, Feature.OVERLAP),
    Feature.ASSEMBLY: lambda problem: len(problem.links),
    Feature.UNLIMITED_MACHINES: lambda problem: _is_used(problem, problem.machines["unlimited"]),
    Feature.BATCHES: lambda problem: _is_used(problem, problem.machines["batch"] > 0),
    Feature.CREWS: lambda problem: (problem.needs["kind"] < CONSUMES).any(),
    Feature.MATERIALS: lambda problem: (problem.needs["kind"] >= CONSUMES).any(),
    Feature.WAITS: lambda problem: (problem.tasks["max_wait"] < NEVER).any(),
    Feature.TIME_LIMITS: lambda problem: min(problem.orders["deadline"].min(), problem.tasks["latest"].min()) < NEVER,
    Feature.PINS: lambda problem: (problem.tasks["pin"] != NO_TIME).any(),
    Feature.PEOPLE: lambda problem: has_rule(problem, "people"),
    Feature.BLOCKING: lambda problem: has_rule(problem, "blocks"),
    Feature.FEEDS: lambda problem: has_rule(problem, "feeds"),
    Feature.TOOLS: lambda problem: has_rule(problem, "mounted"),
    Feature.SERVICES: lambda problem: has_rule(problem, "service"),
    Feature.MAKESPAN: lambda problem: problem.header[0]["makespan"],
    Feature.TARDINESS: lambda problem: problem.orders["tardiness"].any(),
    Feature.EARLINESS: lambda problem: problem.orders["earliness"].any(),
    Feature.SETUP_COST: lambda problem: problem.header[0]["setup"] and has(problem, SETUPS),
    Feature.LATE_ORDERS: lambda problem: problem.orders["late"].any(),
    Feature.FLOW_TIME: lambda problem: problem.orders["flow"].any(),
    Feature.MACHINE_COST: lambda problem: problem.machines["price"].any(),
    Feature.CHANGE_COST: lambda problem: (
        problem.header[0]["shift"] + problem.header[0]["reassign"] > 0 and (problem.tasks["old_machine"] != NONE).any()
    ),
}


def _is_used(problem: Problem, machines: np.ndarray) -> bool:
    return bool(machines.any() and machines[problem.modes["machine"]].any())


def has(problem: Problem, features: Feature) -> bool:
    """Tell whether the problem, which must have a task, has any of those features."""
    return any(_TESTS[feature](problem) for feature in features)


def features_of(problem: Problem) -> Feature:
    """Return all the features that the problem has."""
    return Feature(sum(feature.value for feature in Feature if has(problem, feature)))


def has_one_queue(problem: Problem) -> bool:
    """Tell whether each order is one step, and all are on the same machine."""
    machines = problem.modes["machine"]
    return len(machines) == len(problem.orders) and bool((machines == machines[:1]).all())


def is_mostly_planned(problem: Problem) -> bool:
    """Tell whether most orders are in the plan in force, which is then a better start than any rule's."""
    planned = problem.tasks["kept_start"][problem.routes["first_task"]] != NO_TIME
    return bool(2 * planned.sum() > len(problem.orders))


def minds_earliness(problem: Problem) -> bool:
    """Tell whether being early costs enough to shape the plan."""
    return bool(problem.orders["earliness"].sum() > problem.orders["tardiness"].sum() / 5)
