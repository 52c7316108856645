"""Leaves rules out of a problem, so that a quicker method can try it. A rule then costs only where it binds."""

from collections.abc import Callable

import numpy as np

from ...plan.rows.task_rows import copied
from ...problem import FORBIDDEN, NEVER, NONE, Problem, Rules
from ..features import EQUIPMENT, Feature

BAN_SECONDS = 2**30


def _without_supplies(problem: Problem) -> Problem:
    tasks, modes = copied(problem.tasks), copied(problem.modes)
    tasks["first_need"], tasks["end_need"], modes["calendar"], modes["setup_calendar"] = 0, 0, NONE, NONE
    return problem._replace(tasks=tasks, modes=modes, needs=problem.needs[:0])


def _without_people(problem: Problem) -> Problem:
    return problem._replace(rules=problem.rules._replace(people=Rules().people, roles=Rules().roles))


def _without_equipment(problem: Problem) -> Problem:
    return problem._replace(rules=problem.rules._replace(equipment=Rules().equipment, conditions=Rules().conditions))


def _without_time_limits(problem: Problem) -> Problem:
    tasks, orders = copied(problem.tasks), problem.orders.copy()
    tasks["latest"], orders["deadline"] = NEVER, NEVER
    return problem._replace(tasks=tasks, orders=orders)


def _without_tardiness(problem: Problem) -> Problem:
    orders = problem.orders.copy()
    orders["tardiness"] = 0
    return problem._replace(orders=orders)


def _without_waits(problem: Problem) -> Problem:
    tasks = copied(problem.tasks)
    tasks["max_wait"] = NEVER
    return problem._replace(tasks=tasks)


def _without_change_cost(problem: Problem) -> Problem:
    tasks, header = copied(problem.tasks), problem.header.copy()
    tasks["old_machine"], tasks["shift"], tasks["reassign"], tasks["reorder"] = NONE, 0, 0, 0
    header["shift"], header["reassign"] = 0, 0
    return problem._replace(tasks=tasks, header=header)


def _without_bans(problem: Problem) -> Problem:
    """Let a forbidden changeover only take very long: more than all the work together."""
    banned = (problem.setup_flags & FORBIDDEN) != 0
    long = min(BAN_SECONDS, int(problem.modes["duration"].sum()) + int(problem.setups.max()))
    setups = np.where(banned, np.int32(long), problem.setups)
    return problem._replace(setups=setups, setup_flags=np.where(banned, np.uint8(0), problem.setup_flags))


_OMISSIONS: dict[Feature, Callable[[Problem], Problem]] = {
    Feature.CREWS: _without_supplies,
    Feature.MATERIALS: _without_supplies,
    Feature.TIME_LIMITS: _without_time_limits,
    Feature.TARDINESS: _without_tardiness,
    Feature.WAITS: _without_waits,
    Feature.CHANGE_COST: _without_change_cost,
    Feature.FORBIDDEN_CHANGEOVERS: _without_bans,
    Feature.PEOPLE: _without_people,
    **dict.fromkeys(EQUIPMENT, _without_equipment),
}


def without(problem: Problem, features: Feature) -> Problem:
    """Return the problem with those features left out. Each must be one that can be."""
    for omit in dict.fromkeys(_OMISSIONS[feature] for feature in features):
        problem = omit(problem)
    return problem
