"""Crews and tools as cumulative constraints, and materials as reservoirs."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from ...problem import CONSUMES, PRODUCES, SETUP, WORK
from .variables import Expression, TaskVariables, Variables


class Demands:
    """What the tasks hold, take and give, gathered by resource."""

    def __init__(self, variables: Variables) -> None:
        self._variables, self._problem = variables, variables.problem
        self._holds: dict[int, list[tuple[Any, int]]] = defaultdict(list)  # an interval and its units
        self._changes: dict[int, list[tuple[Expression, int, Expression]]] = defaultdict(list)  # when, how much, if

    def add_work(self, task: TaskVariables) -> None:
        """Add the resources and materials that the task needs for its work. Its setup is added by `add_setup`."""
        self._hold(task.index, WORK, task.start, task.end, task.used)
        for kind, instant, sign in ((CONSUMES, task.start, -1), (PRODUCES, task.end, 1)):
            for resource, units in self._needs(task.index, kind):
                self._changes[resource].append((instant, sign * units, task.used))

    def needs_setter(self, task: int) -> bool:
        """Tell whether the task's setup needs a resource."""
        return bool(self._needs(task, SETUP))

    def add_setup(self, task: int, start: Expression, end: Expression, due: Expression) -> None:
        """Add the resources that the task's setup holds if `due` is true."""
        self._hold(task, SETUP, start, end, due)

    def constrain(self) -> None:
        """Add the constraints of all resources and materials. Call it once, after every task has been added."""
        for resource in self._holds:
            self._add_capacity(resource)
        for material in self._changes:
            self._add_stock(material)

    def _needs(self, task: int, kind: int) -> list[tuple[int, int]]:
        spec = self._problem.tasks[task]
        needs = self._problem.needs[spec["first_need"] : spec["end_need"]]
        return needs[needs["kind"] == kind][["resource", "units"]].tolist()

    def _hold(self, task: int, kind: int, start: Expression, end: Expression, used: Expression) -> None:
        for resource, units in self._needs(task, kind):
            interval = self._variables.model.new_optional_interval_var(start, self._variables.time(), end, used, "")
            self._holds[resource].append((interval, units))

    def _levels(self, resource: int) -> tuple[list[int], list[int]]:
        spec, variables = self._problem.resources[resource], self._variables
        levels = self._problem.levels[spec["first_level"] : spec["end_level"]]
        begins = [min(max(0, variables.steps(begin)), variables.horizon + 1) for begin in levels["begin"]]
        return begins, levels["units"].clip(0).tolist()

    def _add_capacity(self, resource: int) -> None:
        model, holds, (begins, spare) = self._variables.model, self._holds[resource], self._levels(resource)
        for begin, end, units in zip(begins, [*begins[1:], self._variables.horizon], spare, strict=True):
            if units < max(spare) and begin < end:
                holds.append((model.new_fixed_size_interval_var(begin, end - begin, ""), max(spare) - units))
        model.add_cumulative(*zip(*holds, strict=True), max(spare))

    def _add_stock(self, material: int) -> None:
        begins, stock = self._levels(material)
        receipts = zip(begins, np.diff(stock, prepend=0).tolist(), strict=True)
        events = [*self._changes[material], *((begin, amount, True) for begin, amount in receipts)]
        instants, amounts, actives = zip(*events, strict=True)
        unit = math.gcd(*amounts) or 1
        changes = [amount // unit for amount in amounts]
        self._variables.model.add_reservoir_constraint_with_active(
            instants, changes, actives, 0, sum(map(abs, changes))
        )
