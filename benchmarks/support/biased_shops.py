"""Four shops with hidden bias, noise, breakdowns, and arrivals that load the true bottleneck to a given share."""

from collections import Counter
from itertools import cycle, islice
from pathlib import Path

from msgspec.structs import replace

from retakt.shop.formats.load import load_shop
from retakt.shop.learning.corrections import product_of
from retakt.shop.model.calendars import WEEK
from retakt.shop.model.factory import Weights
from retakt.shop.model.working_time import working_time
from retakt.simulator.factory.scenario import Arrivals, Breakdowns, Scenario, Scheduler
from retakt.simulator.generators.true_times import Bias, TrueTimes
from retakt.simulator.policies.local import opening_state

ROOT = Path(__file__).parent.parent.parent
SHOPS = {
    "works-300": ROOT.parent / "shared/cases/works-300.json",
    "jobshop": ROOT / "config/scenarios/jobshop/shop.yaml",
    "flowshop": ROOT / "config/scenarios/flowshop/shop.yaml",
    "routes": ROOT / "config/scenarios/routes/shop.yaml",
}
WRONG = Bias(runs=(0.7, 1.5), setups=(0.7, 1.5))
RUSH_SHARE, NOISE, MOVES = 0.1, 0.2, 1000
_FIRST_ORDERS, _ORDERS_TO_BALANCE = 10, 300


def shop_of(path):
    """Return the shop as a make-to-order plant, in which only tardiness counts and materials never run out."""
    shop = load_shop(path)
    materials = {name: replace(material, stock=1e9) for name, material in shop.materials.items()}
    return replace(shop, materials=materials, objective=Weights(tardiness=1))


def scenario_of(shop, bias, orders, changes_at=None):
    """Return a scenario in which about so many orders arrive.

    After `changes_at` of them, the true times are drawn anew.
    """
    state = opening_state(shop)
    truths = [(TrueTimes(replace(bias, changes_after=1), state), state.now + later) for later in (0, 1)]
    every = max(_bottleneck(state, *truth) for truth in truths[: 2 if changes_at else 1])
    # Crews and batches leave machines waiting, and nights and weekends count in a lead time.
    load, lead_time, rush_time = (0.62, (4, 10), (3, 5)) if shop.calendars else (0.88, (2.5, 6), (1.5, 2.5))
    every /= load
    return Scenario(
        length=round(orders * every),
        noise=NOISE,
        bias=replace(bias, changes_after=changes_at and round(changes_at * every)),
        breakdowns=Breakdowns(every=round(75 * every), repair=round(1.5 * every)),
        arrivals=(
            Arrivals(every=round(every / (1 - RUSH_SHARE)), lead_time=lead_time),
            Arrivals(name="rush", every=round(every / RUSH_SHARE), lead_time=rush_time, tardiness_weight=8),
        ),
        scheduler=Scheduler(iterations=MOVES),
    )


def with_few_orders(state):
    """Return the floor with only its first orders, so that it starts near its steady state."""
    kept = {name: entry for name, entry in islice(state.orders.items(), _FIRST_ORDERS) if not entry.order.after}
    return replace(state, orders=kept)


def _bottleneck(state, truth, now):
    """Return the time that one order takes of the busiest machine or crew, if work goes where the load is least."""
    shop, load = state.shop, Counter()
    hours = {name: working_time(state, name).worked(state.now, state.now + WEEK) / WEEK for name in shop.machines}

    def with_route(order, route):
        after = load.copy()
        for step in route.steps:
            setups = {name: shop.setup_time(name, "", step) * truth.setup_ratio(name) for name in step.machines}
            runs = {
                name: step.duration(name, order.quantity) * truth.run_ratio(product_of(order), step.id, name, now)
                for name in step.machines
            }
            taken = {name: (runs[name] + setups[name]) * _share(shop, name, step, order) for name in runs}
            name = min(taken, key=lambda name: after[name] + 3 * taken[name] / hours[name])
            after[name] += taken[name] / hours[name]
            for needs, time in ((step.needs, runs[name]), (step.setup_needs, setups[name])):
                for crew, units in needs.items():
                    after[crew] += time * units / shop.resources[crew].capacity / hours[name]
        return after

    for order in islice(cycle(shop.orders.values()), _ORDERS_TO_BALANCE):
        load = min(
            (with_route(order, route) for route in order.routes), key=lambda one: sum(t**4 for t in one.values())
        )
    return max(load.values()) / _ORDERS_TO_BALANCE


def _share(shop, name, step, order):
    """Return the share of the machine that the order takes. Batches are taken to be half full."""
    machine = shop.machines[name]
    return 0 if machine.unlimited else min(2 * step.size * order.quantity / machine.batch, 1) if machine.batch else 1
