"""Estimates how likely each order is to be on time, by simulating the plan many times without rescheduling."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from retakt.shop.model.factory import Order, Shop
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State
from retakt.shop.model.timebase import FOREVER

from ..factory.plant import Factory, queues_of
from ..factory.scenario import Incidence, Scenario
from ..generators.true_times import Bias
from ..studies.pool import run_tasks
from .local import Trial

_RUNS_A_TASK = 25


class OrderRisk(NamedTuple):
    """An instant is None where the order does not finish."""

    order: str
    due: int | None  # or its deadline, if that is sooner
    planned: int | None
    on_time: float | None  # None without a due date
    p50: int | None
    p90: int | None


def order_risks(
    state: State,
    plan: Schedule,
    scenario: Scenario,
    runs: int,
    seed: int = 0,
    workers: int = 1,
    on_done: Callable[[int], None] | None = None,
) -> list[OrderRisk]:
    """Estimate each open order's chances under `plan`, and list the least likely to be on time first."""
    # New orders would have no place in the plan, and a cancelled order has no finish to speak of.
    scenario = replace(scenario, arrivals=(), cancellations=Incidence(), length=None)
    trials = [Trial(state, plan, scenario, seed + run) for run in range(runs)]
    ends: dict[str, list[int]] = {name: [] for name, entry in state.orders.items() if not entry.cancelled}
    batches = [trials[first : first + _RUNS_A_TASK] for first in range(0, runs, _RUNS_A_TASK)]
    for batch in run_tasks(_finishes, batches, workers):
        for name, found in ends.items():
            found.extend(finishes[name] for finishes in batch)
        if on_done:
            on_done(len(batch))
    stuck = {entry.order for entry in plan.unscheduled}
    planned = {operation.order: operation.end for operation in plan.operations if operation.order not in stuck}
    risks = [
        _risk(name, _wanted_by(state.orders[name].order), planned.get(name), sorted(found))
        for name, found in ends.items()
    ]
    return sorted(risks, key=lambda risk: (risk.on_time is None, risk.on_time, risk.due, risk.p50 or FOREVER))


def nothing_goes_wrong(scenario: Scenario, shop: Shop) -> bool:
    """Return whether the scenario has no disruptions, so that every run would equal the plan."""
    rates = (scenario.breakdowns, *scenario.breakdowns.machines.values())
    fails = any(rate.every for rate in rates) or any(machine.mtbf for machine in shop.machines.values())
    waits = scenario.delays or scenario.absences or scenario.illnesses or scenario.late_receipts or scenario.pauses
    mishaps = scenario.scrap.share or scenario.rework.share or scenario.out_of_sequence.share
    return not (fails or scenario.noise or scenario.bias != Bias() or waits or mishaps)


def _finishes(trials: Sequence[Trial]) -> list[dict[str, int]]:
    state, plan = trials[0].state, trials[0].plan
    queues = queues_of(plan, state.shop.machines)
    keep_times = _idle_time_is_meant(state)
    found = []
    for trial in trials:
        factory = Factory(state, trial.day(), keep_times=keep_times)
        factory.receive(queues, 0, plan.services)
        while factory.advance():
            pass
        ends = {name: None if job.scrapped else job.finished for name, job in factory.jobs.items()}
        found.append({name: FOREVER if end is None else end for name, end in ends.items()})
    return found


def _wanted_by(order: Order) -> int | None:
    return min((instant for instant in (order.due, order.deadline) if instant is not None), default=None)


def _idle_time_is_meant(state: State) -> bool:
    """Return whether the plan may wait on purpose. If not, work moves up after an early finish."""
    shop, entries = state.shop, state.orders.values()
    early_costs = shop.objective.earliness and any(entry.order.earliness_weight for entry in entries)
    steps = (step for entry in entries for route in entry.order.routes for step in route.steps)
    waits = any(step.max_wait is not None or step.people or step.setup_people for step in steps)
    return bool(early_costs or shop.resources or shop.materials or waits or any(entry.pins for entry in entries))


def _risk(order: str, due: int | None, planned: int | None, ends: list[int]) -> OrderRisk:
    def reached_by(share: float) -> int | None:
        end = ends[math.ceil(share * len(ends)) - 1]
        return end if end < FOREVER else None

    on_time = None if due is None else sum(end <= due for end in ends) / len(ends)
    return OrderRisk(order, due, planned, on_time, reached_by(0.5), reached_by(0.9))
