"""Builds the mixed-integer model of Pereira (2011), section 3.1. Numbers in brackets refer to its equations.

For replanning it is extended by machines that are free late or set up already, lags, pins and more terms of the
objective. Downtime only delays a machine's first start. Times are in grains, the problem's common unit of time.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ...kernels.compiler import kernel
from ...problem import (
    NO_TIME,
    NONE,
    Array,
    Int64,
    Problem,
    Record,
    Records,
    Solution,
)
from ...timing.placement import changeover, work_span
from ..common.decoder import PIN_PENALTY
from ..common.encodings import solution_of


class ArcRecord(Record):
    """A binary variable that says that the task comes right after `before` on the machine, or first if NONE."""

    setup: Int64
    free: Int64
    before: Int64
    task: Int64
    mode: Int64
    machine: Int64


ARC = ArcRecord.dtype()

Terms = Iterable[tuple[int, float]]


@dataclass
class LinearModel:
    """Holds a linear model that minimises `costs`. The first variables are the arcs, then each task's start and end."""

    arcs: Records[ArcRecord]
    offset: float = 0.0
    costs: list[float] = field(default_factory=list)
    variable_bounds: list[tuple[float, float]] = field(default_factory=list)
    rows: list[list[tuple[int, float]]] = field(default_factory=list)
    row_bounds: list[tuple[float, float]] = field(default_factory=list)

    def variable(self, cost: float = 0, least: float = 0, most: float = np.inf) -> int:
        """Add a variable, and return its index."""
        self.costs.append(cost)
        self.variable_bounds.append((least, most))
        return len(self.costs) - 1

    def require(self, terms: Terms, least: float = -np.inf, most: float = np.inf) -> None:
        """Add a row: the sum of these variables times their factors lies within the bounds."""
        self.rows.append([term for term in terms if term[1]])
        self.row_bounds.append((least, most))

    def start(self, task: int) -> int:
        """Return the index of the variable for the task's start."""
        return len(self.arcs) + 2 * task

    def end(self, task: int) -> int:
        """Return the index of the variable for the task's end."""
        return self.start(task) + 1


def arc_count(problem: Problem) -> int:
    """Count the model's binary variables without building it."""
    return int((np.bincount(problem.modes["machine"]) ** 2).sum())


@kernel
def _time_arcs(problem: Problem, arcs: Records[ArcRecord]) -> None:
    for arc in arcs:
        machine = problem.machines[arc.machine]
        before = machine.family if arc.before == NONE else problem.tasks[arc.before].family
        arc.setup = changeover(problem, arc.task, arc.machine, before)[0]
        arc.free = work_span(problem, arc.machine, machine.free, 0, True)[0]


def _arcs(problem: Problem) -> Array:
    eligible = defaultdict(list)
    for task, (first, end) in enumerate(problem.tasks[["first_mode", "end_mode"]].tolist()):
        for mode in range(first, end):
            eligible[problem.modes["machine"][mode]].append((task, mode))
    rows = [
        (0, 0, NONE if before == task else before, task, mode, machine)
        for machine, tasks in eligible.items()
        for task, mode in tasks
        for before, _ in tasks
    ]
    arcs = np.array(rows, ARC)
    _time_arcs(problem, arcs)
    return arcs


def build_model(problem: Problem) -> LinearModel:
    """Build the model of a problem that has one route for each order."""
    model, header, grain = LinearModel(_arcs(problem)), problem.header[0], problem.header[0]["grain"]
    arcs = model.arcs
    running = problem.machines["price"][arcs["machine"]] * (arcs["setup"] + problem.modes["duration"][arcs["mode"]])
    for cost in ((header["setup"] * arcs["setup"] + running + _change_costs(problem, arcs)) / grain).tolist():
        model.variable(cost, most=1)
    horizon = _horizon(problem, model.arcs) / grain
    for _ in range(2 * len(problem.tasks)):
        model.variable(most=horizon)
    _add_queues(model, grain, horizon)
    _add_routes(model, problem)
    _add_objective(model, problem)
    return model


def _change_costs(problem: Problem, arcs: Records[ArcRecord]) -> Array:
    """Return each arc's price on change, for moving its task to another machine or behind another task."""
    tasks = problem.tasks[arcs["task"]]
    reorder = tasks["reorder"] * (tasks["old_before"] != arcs["before"])
    reassign = tasks["reassign"] * (tasks["old_machine"] != NONE)
    return np.where(tasks["old_machine"] == arcs["machine"], reorder, reassign)


def _horizon(problem: Problem, arcs: Records[ArcRecord]) -> int:
    """Return a time by which at least one optimal schedule has ended."""
    tasks = problem.tasks
    instants = (arcs["free"], tasks["earliest"], tasks["pin"], tasks["old_start"], problem.orders["due"])
    longest = np.zeros(len(tasks), np.int64)
    np.maximum.at(longest, arcs["task"], arcs["setup"] + problem.modes["duration"][arcs["mode"]])
    return max(instant.max() for instant in instants) + longest.sum() + tasks["lag"].sum()


def _add_queues(model: LinearModel, grain: int, horizon: float) -> None:
    flow, pairs = defaultdict(list), defaultdict(list)
    for arc, (setup, free, before, task, _, machine) in enumerate(model.arcs.tolist()):
        flow[before, machine].append((arc, 1.0))
        flow[task, machine].append((arc, -1.0))
        pairs[before, task].append((arc, (setup + free * (before == NONE)) / grain))
    for (task, _), terms in flow.items():
        model.require(terms, most=1 if task == NONE else 0)  # (3), (4)
    for (before, task), gaps in pairs.items():
        if before == NONE:
            model.require([(model.start(task), 1), *((arc, -gap) for arc, gap in gaps)], least=0)
        else:
            switches = ((arc, -gap - horizon) for arc, gap in gaps)
            model.require([(model.start(task), 1), (model.end(before), -1), *switches], least=-horizon)  # (6)


def _add_routes(model: LinearModel, problem: Problem) -> None:
    grain, arcs = problem.header[0]["grain"], model.arcs
    durations = problem.modes["duration"][arcs["mode"]] / grain
    waits = arcs["setup"] * ~problem.machines["anticipatory"][arcs["machine"]] / grain
    for task, spec in enumerate(problem.tasks):
        into, previous = np.flatnonzero(arcs["task"] == task).tolist(), spec["previous"]
        model.require(((arc, 1) for arc in into), least=1, most=1)  # (2)
        model.require([(model.end(task), -1), (model.start(task), 1), *zip(into, durations[into], strict=True)], 0, 0)
        ready = [(model.start(task), 1), *zip(into, -waits[into], strict=True)]
        if previous == NONE:
            model.require(ready, least=spec["earliest"] / grain)  # (8)
        else:
            model.require([*ready, (model.end(previous), -1)], least=problem.tasks["lag"][previous] / grain)  # (7)


def _add_objective(model: LinearModel, problem: Problem) -> None:
    header, grain = problem.header[0], problem.header[0]["grain"]
    model.offset = header["fixed_cost"] / grain
    makespan = model.variable(header["makespan"], least=header["fixed_end"] / grain)

    def aim(variable: int, target: int, cost_early: float, cost_late: float) -> None:
        model.require([(model.variable(cost_early), 1), (variable, 1)], least=target / grain)  # (11), (12)
        model.require([(model.variable(cost_late), 1), (variable, -1)], least=-target / grain)  # (13), (14)

    for task, spec in enumerate(problem.tasks):
        if spec["next"] == NONE:
            order = problem.orders[spec["order"]]
            model.require([(makespan, 1), (model.end(task), -1)], least=0)
            aim(model.end(task), order["due"], order["earliness"], order["tardiness"])
            if order["flow"]:
                aim(model.end(task), 0, 0, order["flow"])
        if spec["old_machine"] != NONE:
            aim(model.start(task), spec["old_start"], spec["shift"], spec["shift"])
        if spec["pin"] != NO_TIME:
            model.require([(model.start(task), 1)], least=spec["pin"] / grain)
            aim(model.start(task), spec["pin"], 0, PIN_PENALTY)


def arcs_in(model: LinearModel, problem: Problem, solution: Solution) -> Array:
    """Return the value, 0 or 1, that each arc's variable has in a solution."""
    before, last = np.full(len(problem.tasks), NONE), np.full(len(problem.machines), NONE)
    for task in solution.sequence:
        machine = problem.modes["machine"][solution.mode[task]]
        before[task], last[machine] = last[machine], task
    tasks = model.arcs["task"]
    return ((model.arcs["before"] == before[tasks]) & (model.arcs["mode"] == solution.mode[tasks])).astype(float)


def solution_in(model: LinearModel, problem: Problem, values: Array) -> Solution:
    """Convert the variables' values into a solution. A task keeps the model's start only if it can gain by waiting."""
    tasks, taken = problem.tasks, model.arcs[values[: len(model.arcs)] > 0.5]
    times = np.rint(values[model.start(0) : model.start(len(tasks))] * problem.header[0]["grain"]).astype(np.int64)
    start, end = times[0::2], times[1::2]
    for task in np.flatnonzero(tasks["previous"] != NONE):  # rounding must not put a step before its predecessor
        start[task], end[task] = max(start[task], start[task - 1]), max(end[task], end[task - 1])
    solution = solution_of(problem, np.lexsort((end, start)))
    solution.mode[taken["task"]] = taken["mode"]
    waits = (tasks["next"] == NONE) & (problem.orders["earliness"][tasks["order"]] > 0)
    waits |= (tasks["old_machine"] != NONE) & (tasks["shift"] > 0)
    solution.hold[waits] = start[waits]
    return solution
