"""Keeps what was learned in step with routings that change, as they do when an estimate is taken over."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

from msgspec.structs import replace

from ..model.factory import Product, Step
from ..model.state import LearnedTimes, Ratios, State
from .corrections import product_of, standard_step
from .timings import Timing

Routings = Mapping[tuple[str, str, str], Step]
"""Steps with the routing's times, by product, route and step."""

_COMPARED = 20  # of the latest runs


def routings_of(state: State) -> Routings:
    """List the steps of the shop's products, and those of the parts that its orders name, each from the latest order."""
    of_parts = {
        (product, route.id, step.id): standard_step(step)
        for entry in (*state.closed.values(), *state.orders.values())
        if entry.order.product is None and (product := product_of(entry.order))
        for route in entry.order.routes
        for step in route.steps
    }
    return of_parts | _steps_of(state.shop.products)


def against_present_routings(timings: Iterable[Timing], routings: Routings) -> list[Timing]:
    """Compare past runs with today's standard where that fits them better than the one that they had.

    Such a standard was corrected, and must not be corrected again. Any other new standard is taken to be for a new
    process, and the ratio of the past carries over to it.
    """
    timings = list(timings)
    changed: defaultdict[tuple[str, str, str, str], list[tuple[int, Timing]]] = defaultdict(list)
    for place, one in enumerate(timings):
        step = routings.get((one.product, one.route, one.step))
        if step and one.run and one.worked and one.machine in step.machines:
            if (run := step.duration(one.machine, one.units)) not in (0, one.run):
                changed[one.product, one.route, one.step, one.machine].append((place, replace(one, run=run)))
    for found in changed.values():
        if sum(_misfit(new) - _misfit(timings[place]) for place, new in found[-_COMPARED:]) < 0:
            for place, new in found:
                timings[place] = new
    return timings


def without_edited_standards(
    learned: LearnedTimes, before: Mapping[str, Product], after: Mapping[str, Product]
) -> LearnedTimes:
    """Let each run time that was edited stand as it is written, until it has been estimated again."""
    old, standards = _steps_of(before), dict(learned.standards)
    for key, step in _steps_of(after).items():
        was, product = old.get(key), key[0]
        for machine, time in step.machines.items():
            ratios = learned.ratios(product, step.id, machine)
            if ratios.run != 1 and (was is None or (was.machines.get(machine), was.fixed) != (time, step.fixed)):
                steps = standards[product] = dict(standards.get(product, {}))
                steps[step.id] = steps.get(step.id, {}) | {machine: Ratios(1, ratios.setup)}
    return replace(learned, standards=standards)


def corrected_times(step: Step, machine: str, ratio: float, usual_run: float) -> tuple[float, int]:
    """Give the time per unit and the `fixed` time that make a run of the usual standard length `ratio` times as long.

    All machines of a step share `fixed`. So where there are several, the time per unit takes the whole correction if
    it can.
    """
    per_unit, by_units = step.machines[machine], usual_run - step.fixed
    if len(step.machines) > 1 and per_unit and by_units > 0 and ratio * usual_run > step.fixed:
        return per_unit * (ratio * usual_run - step.fixed) / by_units, step.fixed
    return per_unit * ratio, round(step.fixed * ratio)


def _steps_of(products: Mapping[str, Product]) -> dict[tuple[str, str, str], Step]:
    return {
        (name, route.id, step.id): step
        for name, one in products.items()
        for route in one.routes
        for step in route.steps
    }


def _misfit(timing: Timing) -> float:
    return abs(math.log(timing.worked / (timing.run + timing.setup)))
