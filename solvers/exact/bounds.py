"""Lower bounds that take milliseconds and hold for every objective, rule, choice of routes and floor state."""

from collections.abc import Iterator

import numpy as np

from ..plan.arrays import common_grain
from ..problem import NEVER, Array, Problem, shortest_durations
from .relaxation import USAGE, WINDOW, load_bound, time_orders_alone

_MODE_VISITS = 300_000
"""The number of modes that may be looked at for the bounds on groups of machines, and again for machine prices."""
_PRICE_ROUNDS = 300


def lower_bound(problem: Problem) -> tuple[float, int]:
    """Return a cost and a makespan that no solution can go below."""
    header = problem.header[0]
    cost, makespan = float(header["fixed_cost"]), int(header["fixed_end"])
    if len(problem.tasks):
        order_cost, windows, last_end = _orders_alone(problem)
        loads = [_priced_bound(problem, windows, group, 0)[0] for group in _busiest_groups(problem)]
        loads.append(_relaxed_bound(problem, windows)[0])
        step = time_step(problem)
        cost, makespan = cost + order_cost, max(makespan, -(-max(last_end, *loads) // step) * step)
    return cost + float(header["makespan"]) * makespan, makespan


def machine_prices(problem: Problem) -> Array:
    """Return what a second of each machine's time is worth to the makespan. The scarcest machine gets 1."""
    prices = _relaxed_bound(problem, _orders_alone(problem)[1])[1]
    prices[np.bincount(problem.modes["machine"], minlength=len(prices)) == 0] = 0
    return prices / (prices.max() or 1)


def time_step(problem: Problem, *others: Array) -> int:
    """Return the greatest common divisor of the durations, lags, fixed times and `others`. Setups are left out."""
    tasks, modes, pauses = problem.tasks, problem.modes, problem.pauses
    if (step := common_grain(modes["duration"])) == 1:
        return 1
    parts = [modes["first_lot"].clip(0), modes["last_lot"].clip(0), problem.machines["free"]]
    parts += [tasks["earliest"], tasks["last_parts"], tasks["lag"], tasks["pin"]]
    times = np.abs(np.concatenate([*parts, pauses["begin"], pauses["end"], *others]))
    return max(1, common_grain(times[times < NEVER], step))


def _orders_alone(problem: Problem) -> tuple[float, Array, int]:
    """Time each order as if it had the shop to itself. Return their cost, the tasks' windows and the last end."""
    tasks, orders = np.zeros(len(problem.tasks), WINDOW), np.zeros(len(problem.orders), WINDOW)
    cost = time_orders_alone(problem, tasks, orders)
    return cost, tasks, int(orders["head"].max())


def _priced_bound(problem: Problem, windows: Array, first_prices: Array, rounds: int) -> tuple[int, Array]:
    machines, prices = np.zeros(len(first_prices), USAGE), np.zeros(len(first_prices))
    machines["price"] = first_prices
    stride = min(1 + len(problem.modes) * rounds // _MODE_VISITS // 2, 1 + len(problem.orders) // 20)
    return load_bound(problem, windows, machines, rounds, stride, prices), prices


def _relaxed_bound(problem: Problem, windows: Array) -> tuple[int, Array]:
    has_choice = len(problem.modes) > len(problem.tasks) or len(problem.routes) > len(problem.orders)
    rounds = _PRICE_ROUNDS if has_choice else 0
    return _priced_bound(problem, windows, np.ones(len(problem.machines)), rounds)


def _busiest_groups(problem: Problem) -> Iterator[Array]:
    """Yield each set of machines that tasks choose from as prices of 0 and 1, the most loaded set first."""
    first, end = problem.tasks["first_mode"], problem.tasks["end_mode"]
    machines = problem.modes["machine"]
    # A sum of random keys identifies a set. If two sums collide, one set is skipped and the bound still holds.
    keys = np.random.default_rng(0).integers(2**40, size=len(problem.machines))
    _, examples, group = np.unique(np.add.reduceat(keys[machines], first), return_index=True, return_inverse=True)
    work = np.bincount(group, shortest_durations(problem) / (end - first))
    for task in examples[np.argsort(-work)[: min(40, max(4, _MODE_VISITS // len(machines)))]]:
        prices = np.zeros(len(problem.machines))
        prices[machines[first[task] : end[task]]] = 1
        yield prices
