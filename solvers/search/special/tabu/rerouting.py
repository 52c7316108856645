"""Changes of route for the tabu search, which itself only moves tasks. They are drawn to even out machine loads."""

import numpy as np

from ....problem import NONE, Array, Problem, Records, RouteRecord, Solution, task_of_modes
from .relinking import Member, in_time_order

_CANDIDATES = 64
_NOISE = 0.2  # in typical durations


def has_route_choice(problem: Problem) -> bool:
    """Tell whether some order has more than one route."""
    return len(problem.routes) > len(problem.orders)


def rerouted(problem: Problem, member: Member, prices: Array, random: np.random.Generator) -> Solution:
    """Return the member's solution with a few orders on other routes, at about the same times."""
    routes, modes = problem.routes, problem.modes
    mode, middle = member.solution.mode.copy(), member.middle.copy()
    taken = mode[routes["first_task"]] != NONE
    new = random.permutation(np.flatnonzero(~taken))[:_CANDIDATES]
    old = np.flatnonzero(taken)[routes["order"][new]]
    joining, joining_route = _tasks_of(routes[new])
    leaving, leaving_route = _tasks_of(routes[old])
    new_mode = _cheap_modes(problem, prices, random)

    change = np.zeros((len(new), len(problem.machines)))
    np.add.at(change, (joining_route, modes["machine"][new_mode[joining]]), modes["duration"][new_mode[joining]])
    np.subtract.at(change, (leaving_route, modes["machine"][mode[leaving]]), modes["duration"][mode[leaving]])
    typical = max(1.0, modes["duration"][mode[leaving]].mean())
    for chosen in _even_out(member.busy / typical, change / typical, old, random):
        left, joined = leaving[leaving_route == chosen], joining[joining_route == chosen]
        mode[left], mode[joined] = NONE, new_mode[joined]
        middle[joined] = np.interp(np.linspace(0, 1, len(joined)), np.linspace(0, 1, len(left)), middle[left])
    return in_time_order(mode, middle)


def _tasks_of(routes: Records[RouteRecord]) -> tuple[Array, Array]:
    """Return all tasks of the routes, and for each the position of its route."""
    sizes = routes["end_task"] - routes["first_task"]
    position = np.repeat(np.arange(len(routes)), sizes)
    return np.arange(len(position)) + (routes["first_task"] - np.cumsum(sizes) + sizes)[position], position


def _cheap_modes(problem: Problem, prices: Array, random: np.random.Generator) -> Array:
    tasks, modes = problem.tasks, problem.modes
    if len(modes) == len(tasks):
        return tasks["first_mode"]
    owner = task_of_modes(problem)
    cost = prices[modes["machine"]] * modes["duration"] * random.uniform(1, 1.5, len(modes))
    return np.lexsort((cost, owner))[tasks["first_mode"]]


def _even_out(busy: Array, change: Array, order: Array, random: np.random.Generator) -> list[int]:
    """Choose rows of `change` to add to `busy`, one per order: at least one, and more while the soft maximum falls."""
    chosen: list[int] = []
    barred, peak = np.zeros(len(change), np.bool_), np.logaddexp.reduce(busy)
    while not barred.all():
        peaks = np.where(barred, np.inf, np.logaddexp.reduce(busy + change, axis=1))
        row = int(np.argmin(peaks - _NOISE * random.gumbel(size=len(peaks))))
        if chosen and peaks[row] >= peak:
            break
        chosen.append(row)
        busy, peak, barred = busy + change[row], peaks[row], barred | (order == order[row])
    return chosen
