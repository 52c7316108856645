"""Cuts a problem into periods for the Lagrangian relaxation, and converts the result back to seconds."""

from typing import NamedTuple

import numpy as np

from ...problem import NEVER, NONE, WORK, Array, Problem, task_of_modes
from .multipliers import CHOICE, GOAL, MODE_SPAN, USE, Relaxation

USUAL_WAIT = 0.45
"""The expected wait between two steps, in mean durations."""
DEADLINE_WEIGHT = 10
"""A deadline weighs this many times the highest tardiness weight."""


class RoughPlan(NamedTuple):
    """The result of the relaxation: each order's route, the approximate time of each task, and the machines' prices."""

    route: Array  # by order
    middle: Array  # by task: about when it is half done
    extra_price: (
        Array  # by mode: its price beyond that of the task's cheapest, in seconds of an average order's lateness
    )


def new_relaxation(problem: Problem, period: float, periods: int, setup: float) -> Relaxation:
    """Make the relaxation with that many periods of that length. `setup` is the setup that a task can expect."""
    tasks, modes, machines = problem.tasks, problem.modes, problem.machines
    task_of, machine = task_of_modes(problem), machines[modes["machine"]]
    capacity = np.concatenate([_open_time(problem, period, periods), _spare_crews(problem, period, periods)])
    stretch = 1 / np.where(_works_shifts(problem), np.maximum(capacity[: len(machines)].max(axis=1), 0.05), 1)
    work, stretch = (modes["duration"] + setup) / period, stretch[modes["machine"]]
    spans = np.zeros(len(modes), MODE_SPAN)
    spans["periods"] = np.clip(np.round(work * stretch), 1, periods - 1)
    passing = np.where(modes["first_lot"] == NONE, modes["duration"], modes["first_lot"]) * stretch
    passing += tasks["lag"][task_of] + USUAL_WAIT * modes["duration"].mean()
    # Rounded up and down in turn, so that many short steps still add up to their time.
    spans["advance"] = np.clip(passing / period + (task_of * 0.618) % 1, 0, periods - 1)
    share = np.where(machine["batch"] > 0, tasks["size"][task_of] / np.maximum(machine["batch"], 1e-9), 1)
    uses, spans["end_use"] = _uses(problem, work * share * ~machine["unlimited"], modes["duration"] / period)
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


def _works_shifts(problem: Problem) -> Array:
    return problem.machines["end_pause"] - problem.machines["first_pause"] > 2


def _open_time(problem: Problem, period: float, periods: int) -> Array:
    """Return the share of each period that each machine works.

    Shifts are spread evenly, as work does not fit periods.
    """
    edges, shares = np.arange(periods + 1) * period, np.ones((len(problem.machines), periods))
    for index in np.flatnonzero(problem.machines["end_pause"] > problem.machines["first_pause"]):
        pauses = problem.pauses[problem.machines["first_pause"][index] : problem.machines["end_pause"][index]]
        begin, end = np.minimum(pauses["begin"], edges[-1]), np.minimum(pauses["end"], edges[-1])
        closed = np.cumsum(end - begin)
        corners = np.column_stack([begin, end]).ravel(), np.column_stack([closed - (end - begin), closed]).ravel()
        shares[index] -= np.diff(np.interp(edges, *corners)) / period
    shares = np.where(_works_shifts(problem)[:, None], shares.mean(axis=1, keepdims=True), shares)
    return shares * np.clip((edges[1:] - problem.machines["free"][:, None]) / period, 0, 1)


def _crew_sizes(problem: Problem) -> Array:
    if not len(problem.resources):
        return np.zeros(0)
    return np.maximum(np.maximum.reduceat(problem.levels["units"], problem.resources["first_level"]), 1)


def _spare_crews(problem: Problem, period: float, periods: int) -> Array:
    shares, middles = np.zeros((len(problem.resources), periods)), (np.arange(periods) + 0.5) * period
    for index, (first, end) in enumerate(problem.resources.tolist()):
        levels = problem.levels[first:end]
        shares[index] = np.maximum(levels["units"][np.searchsorted(levels["begin"], middles) - 1], 0)
    return shares / _crew_sizes(problem)[:, None]


def _uses(problem: Problem, machine_time: Array, crew_time: Array) -> tuple[Array, Array]:
    """Return the machine and crews that each mode uses, with the periods it takes of each, and the end of its slice."""
    tasks, task_of, modes = problem.tasks, task_of_modes(problem), np.arange(len(problem.modes))
    counts = (tasks["end_need"] - tasks["first_need"])[task_of]
    mode = np.repeat(modes, counts)
    needs = problem.needs[
        np.repeat(tasks["first_need"][task_of] - np.cumsum(counts) + counts, counts) + np.arange(len(mode))
    ]
    mode, needs = mode[needs["kind"] == WORK], needs[needs["kind"] == WORK]
    uses, owners = np.zeros(len(modes) + len(mode), USE), np.concatenate([modes, mode])
    uses["row"] = np.concatenate([problem.modes["machine"], len(problem.machines) + needs["resource"]])
    uses["rate"] = np.concatenate(
        [machine_time, crew_time[mode] * needs["units"] / _crew_sizes(problem)[needs["resource"]]]
    )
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
