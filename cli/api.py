"""Defines the functions of the Python API that combine the shop model with the planner."""

import time
from collections.abc import Mapping
from typing import Any

from retakt.shop import floor
from retakt.shop.formats.documents.event_document import parse_event
from retakt.shop.model.factory import Shop
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import Progress, State
from retakt.solvers.planner import Planner
from retakt.solvers.registry import DEFAULT_SOLVER


def initial_state(shop: Shop, *, progress: Progress = "assumed") -> State:
    """Return the state of the floor at the shop's start, with every order open and no plan.

    With `progress="reported"` only reports start and finish work; otherwise the floor follows the plan.
    """
    now = int(time.time()) if shop.start is None else shop.start
    return floor.with_memory(floor.initial_state(shop, now, progress))


def apply(state: State, event: Mapping[str, Any]) -> State:
    """Return the state after an event, which is given as it would be sent over MQTT.

    Raises `EventError` if the event is refused. The clock moves to the event's `time`. Ids are not checked for repeats.
    """
    return floor.apply(state, parse_event(dict(event), state.shop))


def replan(
    state: State,
    budget: float = 1.0,
    *,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    solver: str = DEFAULT_SOLVER,
    parameters: Mapping[str, Any] | None = None,
) -> Schedule:
    """Search for `budget` seconds, and return the best schedule found for this state.

    The options are those of `retakt solve`; `parameters` is its `--set`. To replan many times, use a `Planner`, which
    starts each search from the solutions of the last.
    """
    planner = Planner(solver, workers, seed, parameters)
    planner.warm_up(state=state)
    return planner.improve(state, budget, iterations=iterations)


def solve(shop: Shop, budget: float = 1.0, **options: Any) -> Schedule:
    """Make a first schedule for the shop. It takes the same options as `replan`."""
    return replan(initial_state(shop), budget, **options)
