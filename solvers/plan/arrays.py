"""Joins the orders' rows into a `Problem`: counts become indices, and instants become times from now."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from math import gcd

import numpy as np

from retakt.shop.measures.objective import disruption, order_terms, running_cost, weighed
from retakt.shop.measures.stability import idles_to_keep_starts
from retakt.shop.model.schedule import Operation

from ..problem import HEADER, MODE, NEED, NEVER, NO_TIME, NONE, ORDER, ROUTE, TASK, Array, Problem
from .availability import machine_rows, supplies
from .calendar_rows import calendar_rows
from .open_order import DATES, PLACE, FixedWork, OpenOrder, places_of, rows_by_task
from .prices import price_changes
from .remaining import Remaining
from .task_rows import AMOUNT, joined

TaskKey = tuple[str, str, str]
"""Order, route and step: what a task is from one problem to the next."""


@dataclass(frozen=True)
class Encoded:
    """A problem, and what its indices stand for."""

    problem: Problem
    orders: list[OpenOrder]  # by order
    dates: Array  # of DATES, by order
    places: Array  # of PLACE, by task: in the plan in force
    kept_machine: Array  # by task: in the plan that is followed, or NONE

    @cached_property
    def keys(self) -> list[TaskKey]:
        """By task."""
        return [
            (order.entry.order.id, route.id, step.id)
            for order in self.orders
            for route, steps, _ in order.choices.candidates
            for step in steps
        ]

    @cached_property
    def kept(self) -> list[Operation | None]:
        """By task: its row in the plan in force."""
        return list(chain.from_iterable([order.kept for order in self.orders]))


def encode(
    remaining: Remaining,
    following: Mapping[str, Sequence[Operation]] | None = None,
    in_setup: Sequence[FixedWork] = (),
) -> Encoded:
    """`following` has, by order, a plan to stand in for the one in force. `in_setup` is among the tasks."""
    state, live, orders = remaining.state, remaining.live, list(remaining.to_plan.values())
    rows, fixed = [order.choices.rows for order in orders], remaining.running + remaining.frozen
    tasks, modes = joined(TASK, [row.tasks for row in rows]), joined(MODE, [row.modes for row in rows])
    needs, amounts = joined(NEED, [row.needs for row in rows]), joined(AMOUNT, [row.amounts for row in rows])
    dates, places = joined(DATES, [each.dates for each in orders]), joined(PLACE, [each.places for each in orders])
    followed = places
    if following is not None:
        plans = (rows_by_task(order.choices, following.get(name, ())) for name, order in remaining.to_plan.items())
        followed = joined(PLACE, [places_of(live.numbering, plan) for plan in plans])

    order_rows, routes = _number(orders, tasks)
    links = _link(remaining, order_rows, dates)
    _write_dates(remaining, order_rows, dates)
    _write_times(state.now, tasks, routes, dates, followed)
    old_places = joined(PLACE, [order.old_places for order in orders])
    price_changes(remaining, tasks, old_places, _stake(remaining, routes, dates, places))
    machines = machine_rows(state, live.numbering, remaining.families_left, fixed, in_setup)
    pauses, pause_index, calendars = calendar_rows(state, live.numbering, live.pauses, remaining.horizon, machines)
    resources, levels = supplies(state, needs, amounts["amount"], fixed, in_setup)
    problem = Problem(
        header=_header(remaining, fixed, tasks, modes, dates),
        orders=order_rows,
        routes=routes,
        tasks=tasks,
        modes=modes,
        machines=machines,
        setups=live.numbering.setups.times,
        setup_flags=live.numbering.setups.flags,
        setup_places=live.numbering.setups.places,
        pauses=pauses,
        pause_index=pause_index,
        calendars=calendars,
        links=links,
        needs=needs,
        resources=resources,
        levels=levels,
    )
    return Encoded(problem, orders, dates, places, followed["machine"].astype(np.int32))


def _slices(rows: Array, name: str, counts: Array | Sequence[int]) -> None:
    """Set `first_<name>` and `end_<name>` of rows that own so many each, one row's after the other's."""
    ends = np.cumsum(counts, dtype=np.int32)
    rows[f"first_{name}"], rows[f"end_{name}"] = ends - np.asarray(counts, np.int32), ends


def _number(orders: list[OpenOrder], tasks: Array) -> tuple[Array, Array]:
    """The rows of the orders and the routes. Ties the tasks to those, to each other, and to their modes and needs."""
    lengths_by_order = [order.choices.lengths for order in orders]
    lengths = np.fromiter(chain.from_iterable(lengths_by_order), np.int32)
    counts = np.fromiter(map(len, lengths_by_order), np.int32)
    order_rows, routes = np.zeros(len(orders), ORDER), np.zeros(len(lengths), ROUTE)
    _slices(order_rows, "route", counts)
    _slices(routes, "task", lengths)
    _slices(tasks, "mode", tasks["end_mode"].copy())
    _slices(tasks, "need", tasks["end_need"].copy())
    routes["order"] = np.repeat(np.arange(len(orders)), counts)
    tasks["order"], tasks["route"] = np.repeat(routes["order"], lengths), np.repeat(np.arange(len(routes)), lengths)
    tasks["previous"], tasks["next"] = np.arange(-1, len(tasks) - 1), np.arange(1, len(tasks) + 1)
    tasks["previous"][routes["first_task"]] = tasks["next"][routes["end_task"] - 1] = NONE
    return order_rows, routes


def _link(remaining: Remaining, order_rows: Array, dates: Array) -> Array:
    """Tie orders to those they wait for. What is fixed of these only makes them ready later."""
    waiting = [(number, order) for number, order in enumerate(remaining.to_plan.values()) if order.waits_for]
    if not waiting:
        return np.zeros(0, np.int32)
    index, pairs, earliest = {name: number for number, name in enumerate(remaining.to_plan)}, [], dates["earliest"]
    for number, order in waiting:
        for name in order.waits_for:
            if name in index:
                pairs.append((number, index[name]))
            if (other := remaining.orders.get(name)) and other.fixed:
                earliest[number] = max(earliest[number], *(operation.end for operation in other.fixed))
    later, sooner = np.array(pairs, np.int32).reshape(-1, 2).T
    _slices(order_rows, "before", np.bincount(later, minlength=len(order_rows)))
    _slices(order_rows, "after", np.bincount(sooner, minlength=len(order_rows)))
    order_rows["first_after"] += len(pairs)
    order_rows["end_after"] += len(pairs)
    return np.concatenate((sooner, later[np.argsort(sooner, kind="stable")]))


def _from_now(instants: Array, now: int, blank: int) -> Array:
    return np.where(instants == blank, blank, instants - now)


def _write_dates(remaining: Remaining, order_rows: Array, dates: Array) -> None:
    now, weights = remaining.state.now, remaining.weights
    order_rows["due"] = np.where(dates["due"] == NO_TIME, 0, dates["due"] - now)
    order_rows["deadline"] = _from_now(dates["deadline"], now, NEVER)
    order_rows["tardiness"] = dates["tardiness"] * weights.tardiness
    order_rows["earliness"] = dates["earliness"] * weights.earliness
    order_rows["late"] = dates["tardiness"] * weights.late * remaining.state.shop.timebase.unit
    order_rows["flow"] = (dates["release"] < NEVER) * weights.flow


def _write_times(now: int, tasks: Array, routes: Array, dates: Array, followed: Array) -> None:
    first, order = routes["first_task"], routes["order"]
    tasks["earliest"][first] = np.maximum(dates["earliest"] - now, 0)[order]
    tasks["latest"][first] = _from_now(dates["latest"], now, NEVER)[order]
    tasks["last_parts"][first] = np.where(dates["last_parts"] > now, dates["last_parts"] - now, NO_TIME)[order]
    pinned = np.flatnonzero(tasks["pin"] != NO_TIME)
    tasks["pin"][pinned] = np.maximum(tasks["pin"][pinned] - now, 0)
    tasks["kept_start"] = _from_now(followed["start"], now, NO_TIME)
    tasks["kept_setup_start"] = _from_now(followed["setup_start"], now, NO_TIME)


def _stake(remaining: Remaining, routes: Array, dates: Array, places: Array) -> float:
    """What the plan in force costs in lateness and setups, as far as its tasks go."""
    weights, ends = remaining.weights, places["end"][routes["end_task"] - 1]
    dated = dates[routes["order"][ends != NO_TIME]]
    late = ends[ends != NO_TIME] - dated["due"]
    costs = np.where(late > 0, weights.tardiness * dated["tardiness"], -weights.earliness * dated["earliness"]) * late
    setups = weights.setup and weights.setup * np.maximum(places["setup"], 0).sum()
    return float(costs.sum() + setups) / remaining.state.shop.timebase.unit


def _header(remaining: Remaining, fixed: Sequence[FixedWork], tasks: Array, modes: Array, dates: Array) -> Array:
    state, weights, header = remaining.state, remaining.weights, np.zeros(1, HEADER)
    setups = remaining.live.numbering.setups
    header["makespan"], header["setup"] = weights.makespan, weights.setup
    if state.baseline:
        header["shift"], header["reassign"] = weights.shift, weights.reassign * state.shop.timebase.unit
    header["may_idle"] = idles_to_keep_starts(state)
    until_release = np.maximum(dates["release"][dates["release"] < NEVER] - state.now, 0)
    header["fixed_cost"] = _fixed_cost(remaining) - weights.flow * until_release.sum()
    header["fixed_end"] = max([0, *(operation.end - state.now for operation, _ in fixed)])
    header["horizon"] = remaining.horizon
    durations = np.concatenate((modes["duration"], tasks["setup"][tasks["setup"] > 0]))
    header["grain"] = _grain(durations, setups.grain) or 1
    header["named_families"] = len(setups.families)
    return header


def _grain(durations: Array, grain: int) -> int:
    """A few of them mostly settle it, and a remainder is much cheaper than a greatest common divisor."""
    grain = gcd(grain, *durations[:64].tolist())
    uneven = durations[durations // grain * grain != durations] if grain else durations
    return gcd(grain, int(np.gcd.reduce(uneven)))


def _fixed_cost(remaining: Remaining) -> float:
    """The cost of the frozen work, and of the orders that have no task left."""
    state, (setup, cost) = remaining.state, frozen_setup_and_cost(remaining)
    shift, reassign = disruption(state, (operation for operation, _ in remaining.frozen))
    ends = {
        name: max(operation.end for operation in order.fixed)
        for name, order in remaining.without_tasks.items()
        if order.fixed and not (order.choices.candidates or order.choices.reason)
    }
    terms = order_terms(state, ends)
    unit = state.shop.timebase.unit
    return unit * weighed(remaining.weights, unit, terms, setup=setup, shift=shift, reassign=reassign, cost=cost).total


def frozen_setup_and_cost(remaining: Remaining) -> tuple[int, float]:
    """The terms `setup` and `cost`, in seconds, of the frozen work that has not begun. A batch counts once."""
    runs: dict[Hashable, list[Operation]] = {}
    for operation, _ in remaining.frozen:
        if operation.state == "planned":
            runs.setdefault((operation.machine, operation.batch or (operation.order, operation.step)), []).append(
                operation
            )
    setup = sum(run[0].setup for run in runs.values())
    return setup, sum(running_cost(remaining.state, run, run[0].setup) for run in runs.values())
