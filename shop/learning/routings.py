"""Keeps the estimates valid when a routing's times change, as when a planner copies an estimate into the routing."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

from msgspec.structs import replace

from ..model.factory import Step
from ..model.state import State
from .corrections import product_of, product_steps, standard_step
from .timings import Timing

Routings = Mapping[tuple[str, str, str], Step]
"""Steps with the routing's times, by product, route and step."""

_COMPARED = 20  # of the latest runs


def routings_of(state: State) -> Routings:
    """List the steps of the shop's products, and those that the latest order for each part has."""
    of_parts = {
        (product, route.id, step.id): standard_step(step)
        for entry in (*state.closed.values(), *state.orders.values())
        if entry.order.product is None and (product := product_of(entry.order))
        for route in entry.order.routes
        for step in route.steps
    }
    return of_parts | product_steps(state.shop.products)


def against_present_routings(timings: Iterable[Timing], routings: Routings) -> list[Timing]:
    """Return the timings, each with today's standard in place of its own where today's fits the past runs better.

    A standard that fits better is taken to be a correction, which must not be applied a second time. Any other new
    standard is taken to be for a new process, and the ratio of the past carries over to it.
    """
    timings = list(timings)
    changed: defaultdict[tuple[str, str, str, str], list[tuple[int, Timing]]] = defaultdict(list)
    for place, one in enumerate(timings):
        step = routings.get((one.product, one.route, one.step))
        run = step.duration(one.machine, one.units) if step and one.machine in step.machines else 0
        if one.run and one.worked and run not in (0, one.run):
            changed[one.product, one.route, one.step, one.machine].append((place, replace(one, run=run)))
    for found in changed.values():
        if sum(_misfit(new) - _misfit(timings[place]) for place, new in found[-_COMPARED:]) < 0:
            for place, new in found:
                timings[place] = new
    return timings


def corrected_times(step: Step, machine: str, ratio: float, usual_run: float) -> tuple[float, int]:
    """Return the time per unit and the `fixed` time that make a run of the usual length `ratio` times as long.

    All machines of a step share `fixed`. So where there are several, the time per unit takes the whole correction if
    it can.
    """
    per_unit, by_units = step.machines[machine], usual_run - step.fixed
    if len(step.machines) > 1 and per_unit and by_units > 0 and ratio * usual_run > step.fixed:
        return per_unit * (ratio * usual_run - step.fixed) / by_units, step.fixed
    return per_unit * ratio, round(step.fixed * ratio)


def _misfit(timing: Timing) -> float:
    return abs(math.log(timing.worked / (timing.run + timing.setup)))
