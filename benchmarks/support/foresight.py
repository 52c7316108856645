"""Solves a simulated day as one shop with all its events known beforehand, as a yardstick for rescheduling.

It knows every arrival, breakdown, cancellation and true duration. It is spared the holds, and what the floor begins
for an order that is then cancelled, and may set up for an order before that arrives. It is a search, and so no proof.
"""

from msgspec.structs import replace

from retakt.shop.floor import initial_state
from retakt.shop.model.factory import Order
from retakt.simulator.factory.day import Day
from retakt.simulator.factory.outcome import DayFigures
from retakt.simulator.policies.local import Trial
from retakt.solvers.planner import Planner

EFFORT = 40
"""Its moves, over those of one re-solve."""


def with_foresight(trial: Trial) -> DayFigures:
    """Return the day's figures under foresight. Only the cost and its terms are filled in."""
    day, shop, begin = trial.day(), trial.state.shop, trial.state.now
    arrivals = [*((begin, entry.order) for entry in trial.state.orders.values()), *day.arrivals]
    orders = [_as_it_will_be(day, order, at) for at, order in arrivals if day.cancellation(order, at) is None]
    machines = {
        name: replace(machine, downtime=(*machine.downtime, *((each.begin, each.end) for each in day.outages(name))))
        for name, machine in shop.machines.items()
    }
    known = initial_state(replace(shop, machines=machines, orders={order.id: order for order in orders}), begin)
    terms = Planner(workers=1).improve(known, iterations=EFFORT * trial.scenario.scheduler.iterations).objective
    return DayFigures(
        cost=terms.total,
        makespan=terms.makespan,
        tardiness=terms.tardiness,
        earliness=terms.earliness,
        setup=terms.setup,
        on_time=None,
        utilisation=0,
        moved=0,
        disruptions=0,
        finished=len(orders),
        cancelled=len(arrivals) - len(orders),
        unfinished=0,
    )


def _as_it_will_be(day: Day, order: Order, arrival: int) -> Order:
    """Return the order with its true durations.

    A hold is left out, since only steps that have not begun wait for it.
    """

    def paced(step):
        pace = day.pace(order.id, step.id)
        times = {machine: time * pace for machine, time in step.machines.items()}
        return replace(step, machines=times, fixed=round(step.fixed * pace))

    routes = tuple(replace(route, steps=tuple(map(paced, route.steps))) for route in order.routes)
    return replace(order, routes=routes, release=max(arrival, order.release or arrival))
