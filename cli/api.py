"""The functions of the Python API that join several parts."""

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
    """The floor at the shop's start, with every order open and no plan.

    With `progress="reported"` only reports start and finish work; otherwise the floor follows the plan.
    """
    now = int(time.time()) if shop.start is None else shop.start
    return floor.with_memory(floor.initial_state(shop, now, progress))


def apply(state: State, event: Mapping[str, Any]) -> State:
    """The floor after an event, written as on MQTT. Raises `EventError` if it is refused.

    The clock moves to the event's `time`. Ids are not checked for repeats.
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
    """The best schedule found for the floor as it is. A `Planner` does the same, and stays warm between calls.

    The options are those of `retakt solve`; `parameters` is its `--set`.
    """
    planner = Planner(solver, workers, seed, parameters)
    planner.warm_up(state=state)
    return planner.improve(state, budget, iterations=iterations)


def solve(shop: Shop, budget: float = 1.0, **options: Any) -> Schedule:
    """A first schedule for the shop. Takes the options of `replan`."""
    return replan(initial_state(shop), budget, **options)
