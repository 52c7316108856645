"""Relaxations of the problem, from which lower bounds and machine prices follow.

Setups, resources, materials and limits are left out: they only ever delay work. Overlap, batches and unlimited
machines let it end sooner, so they must be in.
"""

import math

from ..kernels.compiler import inline, kernel, routine
from ..problem import NEVER, NONE, Array, Float64, Int64, Problem, Record, Records
from ..timing.placement import first_parts, first_pause_after, span_in, start_for_parts


class WindowRecord(Record):
    """The time window of a task or an order: no work starts before `head`, and `tail` must pass after it."""

    head: Int64
    tail: Int64


WINDOW = WindowRecord.dtype()


class UsageRecord(Record):
    """A machine's time window, its price, and the load that the prices give it."""

    head: Int64
    tail: Int64
    price: Float64
    load: Float64
    excess: Float64


USAGE = UsageRecord.dtype()

_LONGEST_PLAN = 2**40
_ROUNDING = 1e-8  # sizes are real numbers, so a batch may be a hair over its capacity


@inline
def _time_route(problem: Problem, tasks: Records[WindowRecord], route: int, released: int) -> tuple[int, float]:
    """Set the heads of a route's tasks. Returns its first end, and the least that its work and its changes cost."""
    first, cost = problem.routes[route].first_task, 0.0
    ready, last_parts, end = released, problem.tasks[first].last_parts, released
    for at in range(first, problem.routes[route].end_task):
        task = problem.tasks[at]
        ready = max(ready, task.earliest, task.pin)
        start, end, passed_on, moved, price = NEVER, NEVER, NEVER, True, math.inf
        for mode in range(task.first_mode, task.end_mode):
            way = problem.modes[mode]
            earliest = max(ready, problem.machines[way.machine].free, start_for_parts(problem, mode, ready, last_parts))
            begins, ends = span_in(problem, way.machine, way.calendar, earliest, way.duration, task.interruptible)
            start, end, moved = min(start, begins), min(end, ends), moved and way.machine != task.old_machine
            passed_on = min(passed_on, first_parts(problem, at, mode, begins, ends))
            price = min(price, problem.machines[way.machine].price * _load(problem, at, mode))
        tasks[at].head, ready, last_parts, cost = start, passed_on, end + task.lag, cost + price
        if task.old_machine != NONE:
            cost += task.reassign * moved + task.shift * max(0, start - task.old_start)
    return end, cost


@inline
def _tail_route(problem: Problem, tasks: Records[WindowRecord], route: int, tail: int) -> int:
    """Set the tails of a route's tasks, given that of its last. Returns the least time from its start on."""
    first, last = problem.routes[route].first_task, problem.routes[route].end_task - 1
    after_start = after_parts = tail  # from the start of the task in hand, and from the arrival of its last parts
    for at in range(last, first - 1, -1):
        task = problem.tasks[at]
        lag, overlapped = task.lag * (at < last), False
        whole, last_lot, to_next = NEVER, NEVER, NEVER
        for mode in range(task.first_mode, task.end_mode):
            way = problem.modes[mode]
            overlaps = at < last and way.first_lot != NONE
            whole, last_lot = min(whole, way.duration), min(last_lot, way.duration, max(0, way.last_lot))
            to_next = min(to_next, min(way.first_lot, way.duration) if overlaps else way.duration)
            overlapped |= overlaps
        tasks[at].tail = lag + (after_parts if overlapped else after_start)
        after_start = max(whole + tasks[at].tail, to_next + lag + after_start)
        after_parts = last_lot + tasks[at].tail
    return after_start


@kernel
def time_orders_alone(problem: Problem, tasks: Records[WindowRecord], orders: Records[WindowRecord]) -> float:
    """Fill in the windows of the tasks, and each order's first end as its `head`. Returns the least they cost."""
    total = 0.0
    for index in range(len(problem.orders)):
        order, released = problem.orders[index], 0
        for link in range(order.first_before, order.end_before):
            released = max(released, orders[problem.links[link]].head)
        orders[index].head, least = NEVER, math.inf
        for route in range(order.first_route, order.end_route):
            end, cost = _time_route(problem, tasks, route, released)
            cost += order.tardiness * max(0, end - order.due) + order.late * (end > order.due) + order.flow * end
            orders[index].head, least = min(orders[index].head, end), min(least, cost)
        total += least
    for index in range(len(problem.orders) - 1, -1, -1):
        order, waiting = problem.orders[index], 0
        for link in range(order.first_after, order.end_after):
            waiting = max(waiting, orders[problem.links[link]].tail)
        orders[index].tail = NEVER
        for route in range(order.first_route, order.end_route):
            orders[index].tail = min(orders[index].tail, _tail_route(problem, tasks, route, waiting))
    return total


@inline
def _load(problem: Problem, task: int, mode: int) -> float:
    """Return the least machine time that the task uses in that mode. In a batch it is its share of a full batch."""
    capacity, duration = problem.machines[problem.modes[mode].machine].batch, problem.modes[mode].duration
    return (
        duration * min(1.0, problem.tasks[task].size / capacity) * (1 - _ROUNDING) if capacity > 0 else 1.0 * duration
    )


@routine
def _cheapest_work(problem: Problem, machines: Records[UsageRecord], first: int, stride: int) -> float:
    """Put each order on its cheapest route and machines, set the machines' loads, and return the price of the work.

    With a `stride` above 1 both are estimated from a sample of the orders.
    """
    total = 0.0
    for machine in range(len(machines)):
        machines[machine].load = 0.0
    for index in range(first, len(problem.orders), stride):
        order = problem.orders[index]
        least, cheapest = math.inf, order.first_route
        # The round after the last route goes over the cheapest again, to book its load.
        for turn in range(order.first_route + (order.end_route - order.first_route == 1), order.end_route + 1):
            route, price = problem.routes[cheapest if turn == order.end_route else turn], 0.0
            for task in range(route.first_task, route.end_task):
                lowest, chosen = math.inf, 0
                for mode in range(problem.tasks[task].first_mode, problem.tasks[task].end_mode):
                    offer = machines[problem.modes[mode].machine].price * _load(problem, task, mode)
                    if offer < lowest:
                        lowest, chosen = offer, mode
                price += lowest
                if turn == order.end_route:
                    machines[problem.modes[chosen].machine].load += stride * _load(problem, task, chosen)
                    total += stride * lowest
            if turn < order.end_route and price < least:
                least, cheapest = price, turn
    return total


@routine
def _capacity(problem: Problem, machines: Records[UsageRecord], makespan: int) -> float:
    """Return the price of all the working time within the machines' windows."""
    total = 0.0
    for machine in range(len(machines)):
        begin, end = machines[machine].head, makespan - machines[machine].tail
        if begin < end:
            worked, high = end - begin, problem.machines[machine].end_pause
            index = first_pause_after(problem.pauses, problem.machines[machine].first_pause, high, begin)
            while index < high and problem.pauses[index].begin < end:
                worked -= min(end, problem.pauses[index].end) - max(begin, problem.pauses[index].begin)
                index += 1
            total += machines[machine].price * worked
    return total


@kernel
def load_bound(
    problem: Problem,
    tasks: Records[WindowRecord],
    machines: Records[UsageRecord],
    rounds: int,
    stride: int,
    prices: Array,
) -> int:
    """Return the least makespan at which the machines' time is worth as much as the work, at the given prices.

    Any prices give a bound. Further `rounds` raise those of overloaded machines, which tends to the bound of the
    linear relaxation; each but the last looks at one order in `stride`. The best prices are left in `prices`.
    """
    for machine in range(len(machines)):
        machines[machine].head = machines[machine].tail = NEVER
        if problem.machines[machine].unlimited:
            machines[machine].price = 0.0
    for index in range(len(tasks)):
        task, counts = problem.tasks[index], True
        for mode in range(task.first_mode, task.end_mode):
            counts = counts and machines[problem.modes[mode].machine].price > 0
        for mode in range(task.first_mode, task.end_mode if counts else 0):
            usage = machines[problem.modes[mode].machine]
            usage.head = min(usage.head, max(tasks[index].head, problem.machines[problem.modes[mode].machine].free))
            usage.tail = min(usage.tail, tasks[index].tail)
    highest, work_at_best = -1.0, 0.0
    for turn in range(rounds + 1):
        stride = stride if turn < rounds else 1
        work = _cheapest_work(problem, machines, turn * 7919 % stride, stride)
        level, weight = work, 1e-300
        for usage in machines:
            if usage.head < NEVER:
                level += usage.price * (usage.head + usage.tail)
                weight += usage.price
        level /= weight
        if stride == 1 and level > highest:
            highest, work_at_best = level, work
            for machine in range(len(machines)):
                prices[machine] = machines[machine].price
        step = 0.7 * 0.01 ** (turn / (rounds + 1))
        for usage in machines:
            if usage.head < NEVER:
                excess = min(10.0, (usage.head + usage.load + usage.tail) / max(level, 1.0) - 1)
                # Smoothed, since a small change of price sends whole products to another machine.
                usage.excess = 0.8 * usage.excess + 0.2 * excess
                usage.price *= math.exp(step * usage.excess)
    for machine in range(len(machines)):
        machines[machine].price = prices[machine]
    low, high = 0, _LONGEST_PLAN
    while low < high:
        middle = (low + high) >> 1
        if _capacity(problem, machines, middle) >= work_at_best * (1 - 1e-11):
            high = middle
        else:
            low = middle + 1
    return low
