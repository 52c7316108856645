"""Joins the orders' rows into a `Problem`: counts become indices, and instants become times from now."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, compress
from math import gcd

import numpy as np
from msgspec.structs import replace

from retakt.shop.measures.objective import order_terms, weighed
from retakt.shop.measures.stability import idles_to_keep_starts
from retakt.shop.model.schedule import Operation, OperationTable, by_order

from ..problem import (
    HEADER,
    MODE,
    NEED,
    NEVER,
    NO_TIME,
    NONE,
    ORDER,
    ROUTE,
    TASK,
    Array,
    ModeRecord,
    OrderRecord,
    Problem,
    Record,
    Records,
    RouteRecord,
    TaskRecord,
)
from .prices import price_changes
from .remaining import Remaining
from .rows.availability import machine_rows, resource_rows, supplies
from .rows.batches import unite_batches_in_setup
from .rows.calendar_rows import calendar_rows
from .rows.open_order import DATES, LABELS, DatesRecord, OpenOrder
from .rows.slots import SLOT, EarlierPlan
from .rows.task_rows import AMOUNT, joined
from .rule_arrays import encode_rules

TaskKey = tuple[str, str, str]
"""The order, route and step of a task. Unlike its index, they stay the same from one problem to the next."""


@dataclass(frozen=True)
class Encoded:
    """A problem, and what its indices stand for."""

    remaining: Remaining
    problem: Problem
    orders: list[OpenOrder]  # by order
    dates: Records[DatesRecord]  # by order
    in_force: EarlierPlan
    kept_machine: Array  # by task: in the plan that is followed, or NONE
    numbers: dict[str, int]  # by id: the order's index
    frozen_tasks: Array  # these two have one entry for each of `remaining.frozen`
    frozen_modes: Array

    @property
    def machines(self) -> dict[str, int]:
        """The index of each machine."""
        return self.remaining.live.numbering.machines

    @cached_property
    def labels(self) -> Array:
        """A row of LABELS for each task."""
        return np.concatenate([np.empty((0, len(LABELS)), object), *(order.labels for order in self.orders)])

    def keys(self, tasks: Array | Sequence[int] | slice = slice(None)) -> list[TaskKey]:
        """Return the key of each of these tasks."""
        columns = (self.labels[tasks, LABELS.index(name)].tolist() for name in ("order", "route", "step"))
        return list(zip(*columns, strict=True))


def encode(remaining: Remaining, following: OperationTable | None = None) -> Encoded:
    """Make the problem. If `following` is given, it replaces the plan in force for all work that is not frozen."""
    state, live, orders = remaining.state, remaining.live, list(remaining.to_plan.values())
    in_setup = [work for work in remaining.frozen if work.operation.state == "setup"]
    rows, running = [order.choices.rows for order in orders], remaining.running
    tasks, modes = joined(TASK, [row.tasks for row in rows]), joined(MODE, [row.modes for row in rows])
    needs, amounts = joined(NEED, [row.needs for row in rows]), joined(AMOUNT, [row.amounts for row in rows])
    dates, slots = joined(DATES, [each.dates for each in orders]), joined(SLOT, [each.slots for each in orders])

    order_rows, lengths = np.zeros(len(orders), ORDER), [order.choices.lengths for order in orders]
    counts = np.fromiter(map(len, lengths), np.int32)
    routes = tie_together(order_rows, counts, np.fromiter(chain.from_iterable(lengths), np.int32), tasks)
    numbers = dict(zip(remaining.to_plan, range(len(orders)), strict=True))
    links = _link(remaining, numbers, order_rows, dates)
    edits: Mapping[int, Sequence[Operation]] = {
        number: order.entry.planned
        for number, (name, order) in enumerate(remaining.to_plan.items())
        if order.entry.planned is not state.plan.parts.get(name)
    }
    followed = in_force = EarlierPlan(live.slots, slots, tasks["order"], state.plan.table, edits)
    plans = {} if following is None else _behind_frozen_work(remaining, following)
    if following is not None:
        edits = {numbers[name]: plan for name, plan in plans.items()}
        followed = EarlierPlan(live.slots, slots, tasks["order"], following, edits)
    frozen, options = _frozen_tasks(remaining, plans, numbers, routes["first_task"][order_rows["first_route"]])
    frozen_modes = tasks["first_mode"][frozen] + options
    unite_batches_in_setup(live.numbering, zip(remaining.frozen, frozen, frozen_modes, strict=True), tasks, modes)
    _write_dates(remaining, order_rows, dates)
    _write_times(state.now, tasks, routes, dates, followed.places)
    old_places = live.slots.places(state.baseline.table, slots)
    price_changes(remaining, tasks, old_places, _cost_in_force(remaining, routes, dates, in_force.places), frozen)
    machines = machine_rows(state, live.numbering, remaining.families_left, running, in_setup)
    pauses, pause_index, calendars, duties = calendar_rows(
        state, live.numbering, live.pauses, remaining.horizon, machines
    )
    spare = supplies(state, needs, amounts["amount"], running, in_setup)
    staffed = None if following is None or not state.shop.people else {**following.by_order, **plans}
    rules = encode_rules(remaining, tasks, routes, machines, duties, spare, staffed)
    resources, levels = resource_rows(spare)
    problem = Problem(
        header=_header(remaining, tasks, modes, dates),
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
        rules=rules,
    )
    kept_machine = followed.places["machine"].astype(np.int32)
    return Encoded(remaining, problem, orders, dates, in_force, kept_machine, numbers, frozen, frozen_modes)


def _behind_frozen_work(remaining: Remaining, following: OperationTable) -> dict[str, Sequence[Operation]]:
    """Return a plan for each order with frozen steps.

    It is the frozen steps and then those of `following`, if its route begins with the same steps. Otherwise it is the
    order's plan in force.
    """
    plans, frozen_steps = dict[str, Sequence[Operation]](), by_order(operation for operation, _ in remaining.frozen)
    followed = by_order(compress(following, map(frozen_steps.__contains__, following.column("order"))))
    for name, frozen in frozen_steps.items():
        order, rows = remaining.to_plan[name], followed.get(name) or frozen
        ways, route, count = {way.route.id: way for way in order.choices.candidates}, rows[0].route, len(frozen)
        own, other = ways[frozen[0].route], ways.get(route)
        if other and min(len(own.steps), len(other.steps)) > count and own.opening(count) == other.opening(count):
            later = {step.id for step in other.steps[count:]}
            plans[name] = [replace(row, route=route) for row in frozen] + [row for row in rows if row.step in later]
        else:
            plans[name] = order.entry.planned
    return plans


def _frozen_tasks(
    remaining: Remaining, plans: Mapping[str, Sequence[Operation]], numbers: dict[str, int], first: Array
) -> Array:
    """Return the task of each frozen operation, and the place of its machine among that task's modes."""
    found, places = [], Counter[str]()
    for operation, _ in remaining.frozen:
        name, choices = operation.order, remaining.to_plan[operation.order].choices
        route = [way.route.id for way in choices.candidates].index((plans[name][0] if plans else operation).route)
        option = (
            choices.candidates[route].work[places[name]].option(remaining.live.numbering.machines[operation.machine])
        )
        found.append((first[numbers[name]] + sum(choices.lengths[:route]) + places[name], option))
        places[name] += 1
    return np.array(found, np.int32).reshape(-1, 2).T


def set_slices(rows: Records[Record], name: str, counts: Array | Sequence[int]) -> None:
    """Set `first_<name>` and `end_<name>`, so that the rows own consecutive slices of the given lengths."""
    ends = np.cumsum(counts, dtype=np.int32)
    rows[f"first_{name}"], rows[f"end_{name}"] = ends - np.asarray(counts, np.int32), ends


def tie_together(
    order_rows: Records[OrderRecord], counts: Array, lengths: Array, tasks: Records[TaskRecord]
) -> Records[RouteRecord]:
    """Return the routes' rows, given how many each order has and how long each is, and fill in all indices.

    The tasks' `end_mode` and `end_need` come in as counts.
    """
    routes = np.zeros(len(lengths), ROUTE)
    set_slices(order_rows, "route", counts)
    set_slices(routes, "task", lengths)
    set_slices(tasks, "mode", tasks["end_mode"].copy())
    set_slices(tasks, "need", tasks["end_need"].copy())
    routes["order"] = np.repeat(np.arange(len(counts)), counts)
    tasks["order"], tasks["route"] = np.repeat(routes["order"], lengths), np.repeat(np.arange(len(routes)), lengths)
    tasks["previous"], tasks["next"] = np.arange(-1, len(tasks) - 1), np.arange(1, len(tasks) + 1)
    tasks["previous"][routes["first_task"]] = tasks["next"][routes["end_task"] - 1] = NONE
    return routes


def _link(
    remaining: Remaining, numbers: dict[str, int], order_rows: Records[OrderRecord], dates: Records[DatesRecord]
) -> Array:
    """Link each order to those that it waits for. Their steps that have begun only delay its earliest start."""
    pairs, earliest = [], dates["earliest"]
    for number, order in enumerate(remaining.to_plan.values()):
        for name in order.waits_for:
            if name in numbers:
                pairs.append((number, numbers[name]))
            if (other := remaining.orders.get(name)) and other.begun:
                earliest[number] = max(earliest[number], *(operation.end for operation in other.begun))
    return set_links(order_rows, *np.array(pairs, np.int32).reshape(-1, 2).T)


def set_links(order_rows: Records[OrderRecord], later: Array, sooner: Array) -> Array:
    """Set the orders' slices of links, and return the links.

    Order `later[i]` waits for `sooner[i]`; `later` is sorted.
    """
    set_slices(order_rows, "before", np.bincount(later, minlength=len(order_rows)))
    set_slices(order_rows, "after", np.bincount(sooner, minlength=len(order_rows)))
    order_rows["first_after"] += len(later)
    order_rows["end_after"] += len(later)
    return np.concatenate((sooner, later[np.argsort(sooner, kind="stable")])).astype(np.int32)


def _from_now(instants: Array, now: int, blank: int) -> Array:
    return np.where(instants == blank, blank, instants - now)


def _write_dates(remaining: Remaining, order_rows: Records[OrderRecord], dates: Records[DatesRecord]) -> None:
    now, weights = remaining.state.now, remaining.weights
    order_rows["due"] = np.where(dates["due"] == NO_TIME, 0, dates["due"] - now)
    order_rows["deadline"] = _from_now(dates["deadline"], now, NEVER)
    order_rows["tardiness"] = dates["tardiness"] * weights.tardiness
    order_rows["earliness"] = dates["earliness"] * weights.earliness
    order_rows["late"] = dates["tardiness"] * weights.late * remaining.state.shop.timebase.unit
    order_rows["flow"] = weights.flow


def _write_times(
    now: int, tasks: Records[TaskRecord], routes: Records[RouteRecord], dates: Records[DatesRecord], followed: Array
) -> None:
    first, order = routes["first_task"], routes["order"]
    tasks["earliest"][first] = np.maximum(dates["earliest"] - now, 0)[order]
    tasks["latest"][first] = _from_now(dates["latest"], now, NEVER)[order]
    tasks["last_parts"][first] = np.where(dates["last_parts"] > now, dates["last_parts"] - now, NO_TIME)[order]
    pinned = np.flatnonzero(tasks["pin"] != NO_TIME)
    tasks["pin"][pinned] = np.maximum(tasks["pin"][pinned] - now, 0)
    tasks["kept_start"] = _from_now(followed["start"], now, NO_TIME)
    tasks["kept_setup_start"] = _from_now(followed["setup_start"], now, NO_TIME)


def _cost_in_force(
    remaining: Remaining, routes: Records[RouteRecord], dates: Records[DatesRecord], places: Array
) -> float:
    """Return what the tasks' lateness and setups cost in the plan in force."""
    weights, ends = remaining.weights, places["end"][routes["end_task"] - 1]
    dated = dates[routes["order"][ends != NO_TIME]]
    late = ends[ends != NO_TIME] - dated["due"]
    costs = np.where(late > 0, weights.tardiness * dated["tardiness"], -weights.earliness * dated["earliness"]) * late
    under_way = sum(operation.setup for operation, _ in remaining.frozen if operation.state == "setup")
    setups = weights.setup and weights.setup * (places["setup"].sum() - under_way)
    return float(costs.sum() + setups) / remaining.state.shop.timebase.unit


def _header(
    remaining: Remaining, tasks: Records[TaskRecord], modes: Records[ModeRecord], dates: Records[DatesRecord]
) -> Array:
    state, weights, header = remaining.state, remaining.weights, np.zeros(1, HEADER)
    setups = remaining.live.numbering.setups
    header["makespan"], header["setup"] = weights.makespan, weights.setup
    if state.baseline:
        header["shift"], header["reassign"] = weights.shift, weights.reassign * state.shop.timebase.unit
    header["may_idle"] = idles_to_keep_starts(state)
    until_release = np.maximum(dates["release"] - state.now, 0)
    header["fixed_cost"] = _fixed_cost(remaining) - weights.flow * until_release.sum()
    header["fixed_end"] = max([0, *(operation.end - state.now for operation, _ in remaining.running)])
    header["horizon"] = remaining.horizon
    durations = np.concatenate((modes["duration"], tasks["setup"][tasks["setup"] > 0]))
    header["grain"] = common_grain(durations, setups.grain) or 1
    header["named_families"] = len(setups.families)
    return header


def common_grain(durations: Array, grain: int = 0) -> int:
    """Return the greatest common divisor of the durations and that grain."""
    # The first few durations usually give the answer, and checking the rest by division is much quicker.
    grain = gcd(grain, *durations[:64].tolist())
    if grain == 1:
        return 1
    uneven = durations[durations // grain * grain != durations] if grain else durations
    return gcd(grain, int(np.gcd.reduce(uneven)))


def _fixed_cost(remaining: Remaining) -> float:
    """Return the cost of the orders that have no task left."""
    ends = {
        name: max(operation.end for operation in order.begun)
        for name, order in remaining.without_tasks.items()
        if order.begun and not (order.choices.candidates or order.choices.reason)
    }
    unit, terms = remaining.state.shop.timebase.unit, order_terms(remaining.state, ends)
    return unit * weighed(remaining.weights, unit, terms).total
