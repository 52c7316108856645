"""Defines the kinds of shop that the papers' encodings can express.

A shop that fits before its work begins fits at any later moment, unless an order of another shape arrives.
"""

from collections.abc import Callable
from typing import NamedTuple

from ...plant_rules import has_rule, refusal, rules_left_out
from ...problem import Problem


class Shape(NamedTuple):
    """Describes a kind of shop, and tests whether a problem is of that kind."""

    words: str
    misfit: Callable[[Problem], str | None]  # why a problem is not of this kind


DISPATCHABLE = ("needs", "after", "resource.calendar", "unlimited", "transfer", "materials")
"""The timing code keeps these rules for any sequence. Batches and limits need decisions that no paper makes."""


def _any_routing(problem: Problem) -> str | None:
    if has_rule(problem, "materials") and len(problem.routes) > len(problem.orders):
        return "it cannot take `materials` with a choice of routes: the shortest may be one that the stock cannot cover"
    return refusal(problem, DISPATCHABLE)


def _one_route(problem: Problem) -> str | None:
    choice = len(problem.routes) > len(problem.orders)
    return refusal(problem) or ("some orders have a choice of routes" if choice else None)


def _one_step(problem: Problem) -> str | None:
    several = len(problem.tasks) > len(problem.routes)
    return _one_route(problem) or ("some orders have several steps" if several else None)


def _job_shop(problem: Problem) -> str | None:
    choice = len(problem.modes) > len(problem.tasks)
    return _one_route(problem) or ("some steps have a choice of machines" if choice else None)


ANY_ROUTING = Shape(f"any routing; {rules_left_out(DISPATCHABLE)}", _any_routing)
ROUTES = Shape(f"alternative routes; {rules_left_out()}", refusal)
ONE_ROUTE = Shape(f"one route per order; {rules_left_out()}", _one_route)
ONE_STEP = Shape(f"parallel machines: one route of one step per order; {rules_left_out()}", _one_step)
JOB_SHOP = Shape(f"job shops: one route per order, one machine per step; {rules_left_out()}", _job_shop)
