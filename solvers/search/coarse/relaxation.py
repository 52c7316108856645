"""Cuts a problem into periods for the Lagrangian relaxation, and converts the result back to seconds."""

from typing import NamedTuple

import numpy as np

from ...problem import NEVER, NONE, Array, Problem, task_of_modes
from .capacities import Capacity, crews, machine_time, people, works_shifts
from .multipliers import CHOICE, GOAL, MODE_SPAN, USE, Relaxation

USUAL_WAIT = 0.45
"""The expected wait between two steps, in mean durations."""
DEADLINE_WEIGHT = 10
"""A deadline weighs this many times the highest tardiness weight."""


class RoughPlan(NamedTuple):
    """The result of the relaxation: each order's route, the approximate time of each task, and the machines' prices."""

    route: Array  # by order
    middle: Array  # by task: about when it is half done
    extra_price: Array  # by mode: what it costs beyond the task's cheapest, in seconds of an average order's lateness


def new_relaxation(problem: Problem, period: float, periods: int, setup: float) -> Relaxation:
    """Make the relaxation with that many periods of that length. `setup` is the setup that a task can expect."""
    tasks, modes, machines = problem.tasks, problem.modes, problem.machines
    task_of, machine = task_of_modes(problem), machines[modes["machine"]]
    edges = np.arange(periods + 1) * period
    open_time, work = machine_time(problem, edges), modes["duration"] + setup
    stretch = 1 / np.where(works_shifts(problem), np.maximum(open_time.max(axis=1), 0.05), 1)[modes["machine"]]
    others = [*crews(problem, edges), *people(problem, edges, setup)]
    capacity = np.vstack([open_time, *(other.supply for other in others)])
    spans = np.zeros(len(modes), MODE_SPAN)
    spans["periods"] = np.clip(np.round(work * stretch / period), 1, periods - 1)
    passing = np.where(modes["first_lot"] == NONE, modes["duration"], modes["first_lot"]) * stretch
    passing += tasks["lag"][task_of] + USUAL_WAIT * modes["duration"].mean()
    # Rounded up and down in turn, so that many short steps still add up to their time.
    spans["advance"] = np.clip(passing / period + (task_of * 0.618) % 1, 0, periods - 1)
    share = np.where(machine["batch"] > 0, tasks["size"][task_of] / np.maximum(machine["batch"], 1e-9), 1)
    uses, spans["end_use"] = _uses(problem, work * share * ~machine["unlimited"], others, period)
    spans["first_use"][1:] = spans["end_use"][:-1]
    uses["rate"] /= np.repeat(spans["periods"], spans["end_use"] - spans["first_use"])
    choices, routes, orders = np.zeros(len(tasks), CHOICE), problem.routes, problem.orders
    choices["mode"] = NONE
    longest = (routes["end_task"][orders["end_route"] - 1] - routes["first_task"][orders["first_route"]]).max()
    return Relaxation(
        uses,
        spans,
        _goals(problem, period, periods),
        choices,
        -capacity.astype(np.float32),
        np.zeros(capacity.shape, np.float32),
        np.zeros((len(capacity), 2 * periods), np.float32),
        np.zeros((longest + 1, 2 * periods), np.float32),
        np.zeros(periods, np.float32),
    )


def rough_plan(problem: Problem, relaxation: Relaxation, period: float) -> RoughPlan:
    """Return each order's last chosen route, with the mean of the times that it has lately chosen."""
    choices, modes, task_of = relaxation.choices, problem.modes, task_of_modes(problem)
    middle = choices["mean"] / np.maximum(choices["share"], 1e-9) * period + modes["duration"][choices["mode"]] / 2
    periods, reach = len(relaxation.costs), max(1, len(relaxation.costs) // 20)
    at = np.minimum(middle[task_of] / period, periods - 1).astype(np.int64)
    low, high = np.maximum(at - reach, 0), np.minimum(at + reach, periods)
    extra_price = (
        (relaxation.price_sums[modes["machine"], high] - relaxation.price_sums[modes["machine"], low])
        / (high - low)
        * modes["duration"]
    )
    extra_price -= np.minimum.reduceat(extra_price, problem.tasks["first_mode"])[task_of]
    return RoughPlan(np.flatnonzero(choices["mode"][problem.routes["first_task"]] != NONE), middle, extra_price)


def _uses(problem: Problem, machine_seconds: Array, others: list[Capacity], period: float) -> tuple[Array, Array]:
    """Return the rows that each mode uses, with the periods that it takes of each, and the end of each mode's slice."""
    owners = np.concatenate([np.arange(len(problem.modes)), *(other.modes for other in others)])
    rows = (np.full(len(other.modes), row) for row, other in enumerate(others, len(problem.machines)))
    uses = np.zeros(len(owners), USE)
    uses["row"] = np.concatenate([problem.modes["machine"], *rows])
    uses["rate"] = np.concatenate([machine_seconds, *(other.demand for other in others)]) / period
    return uses[np.argsort(owners, kind="stable")], np.cumsum(np.bincount(owners))


def _goals(problem: Problem, period: float, periods: int) -> Array:
    """Return the orders' dates in periods, and their weights relative to the mean.

    An order that others wait for takes on their dates.
    """
    orders, goals = problem.orders, np.zeros(len(problem.orders), GOAL)
    routes = problem.routes[orders["first_route"]]
    length = np.append(0, np.cumsum(problem.modes["duration"][problem.tasks["first_mode"]] + problem.tasks["lag"]))
    length, ready = (
        length[routes["end_task"]] - length[routes["first_task"]],
        problem.tasks["earliest"][routes["first_task"]],
    )
    due = np.minimum(np.where(orders["tardiness"] > 0, orders["due"], NEVER), orders["deadline"])
    late = np.where(orders["deadline"] == due, DEADLINE_WEIGHT * orders["tardiness"].max(), orders["tardiness"]) * (
        due < NEVER
    )
    waiting = np.flatnonzero(orders["end_before"] > orders["first_before"])
    for order in waiting:
        before = problem.links[orders["first_before"][order] : orders["end_before"][order]]
        ready[order] = max(ready[order], (ready[before] + length[before]).max())
    for order in waiting[::-1]:
        before = problem.links[orders["first_before"][order] : orders["end_before"][order]]
        due[before], late[before] = (
            np.minimum(due[before], due[order] - length[order]),
            late[before] + late[order] / len(before),
        )
    average = orders["tardiness"].mean()
    goals["ready"], goals["due"] = (
        np.minimum(np.round(ready / period), periods - 1),
        np.clip(due / period, -periods, 2 * periods),
    )
    goals["late"], goals["early"] = late / average, orders["earliness"] / average
    return goals
