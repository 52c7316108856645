"""Makes the CP-SAT model's variables. Times are in steps: the largest number of seconds that divides them all.

A machine's queue lives on its own clock, which stands still during its pauses; routes and crews live in real time.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from ...plant_rules import has_rule
from ...problem import Problem, Scored
from ...timing.pauses import pauses_of
from ..bounds import time_step

Expression = Any  # a variable, a number or a linear sum of them


@dataclass
class TaskVariables:
    """The variables of one task. Its times are real times, not those of a machine's clock."""

    index: int
    used: Expression  # whether its route is taken
    start: Expression
    end: Expression
    ready: list[Expression]  # it starts after all of these
    chosen: dict[int, Expression] = field(default_factory=dict)  # by mode


@dataclass
class MachineVisit:
    """A task on one of its machines. `start` and `end` are on that machine's clock."""

    task: TaskVariables
    chosen: Expression
    duration: int
    start: Expression
    end: Expression


class Variables:
    """Makes variables with hints, and collects the terms of each measure that `Score` ranks by."""

    def __init__(self, problem: Problem, first: Scored) -> None:
        self.model: Any = cp_model.CpModel()
        self.problem, self.first = problem, first.solution
        tasks, orders = problem.tasks, problem.orders
        others = [problem.setups, tasks["setup"].clip(0), tasks["old_start"], tasks["max_wait"], tasks["latest"]]
        others += [orders["due"], orders["deadline"], problem.levels["begin"], problem.header["fixed_end"]]
        # Work that is put off may best end one second after a pause, which no coarser grid can say.
        put_off = has_rule(problem, "max_wait") or orders["earliness"].any()
        self.step = 1 if put_off and len(problem.pauses) else time_step(problem, *others)
        self.horizon = _latest_end(problem, first) // self.step + 1
        self.terms: dict[str, list[Expression]] = defaultdict(list)  # by the name of a field of `Score`

    def steps(self, seconds: int) -> int:
        """Convert seconds to the model's steps."""
        return int(seconds) // self.step

    def time(self, hint: int | None = None) -> Expression:
        """Make a variable for an instant or a length of time. The hint is in seconds."""
        variable = self.model.new_int_var(0, self.horizon, "")
        if hint is not None:
            self.model.add_hint(variable, min(self.horizon, self.steps(hint)))
        return variable

    def flag(self, hint: bool | None = None) -> Expression:
        """Make a Boolean variable."""
        variable = self.model.new_bool_var("")
        if hint is not None:
            self.model.add_hint(variable, bool(hint))
        return variable

    def excess(self, later: Expression, sooner: Expression, used: Expression, hint: int) -> Expression:
        """Make a variable that is at least 0 and at least `later - sooner`, and equals the larger when minimised."""
        # The range is kept tight, since CP-SAT rounds small prices away when the objective could be very large.
        most = self.horizon + sum(abs(instant) for instant in (later, sooner) if isinstance(instant, int))
        excess = self.model.new_int_var(0, most, "")
        self.model.add_hint(excess, min(most, max(0, self.steps(hint))))
        self.model.add(excess >= later - sooner).only_enforce_if(used)
        return excess

    def charge(self, weight: float, steps: Expression) -> None:
        """Add a length of time to the cost, at a price per second."""
        if weight:
            self.terms["cost"].append(float(weight) * steps)

    def charge_excess(self, weight: float, later: Expression, sooner: Expression, used: Expression, hint: int) -> None:
        """Charge for an `excess`, and make no variable if it is free."""
        if weight:
            self.charge(weight, self.excess(later, sooner, used, hint))

    def pauses(self, machine: int) -> list[tuple[int, int]]:
        """Return the machine's pauses within the horizon, in steps."""
        spans = (map(self.steps, pause) for pause in pauses_of(self.problem, machine).tolist())
        return [
            (max(0, begin), min(end, self.horizon + 1)) for begin, end in spans if begin <= self.horizon and end > 0
        ]

    def real_time(self, machine: int, clock: Expression) -> Expression:
        """Return the last real instant at which the machine's clock shows the given time."""
        real, paused = clock, 0
        for begin, end in self.pauses(machine):
            passed = self.flag()
            self.model.add(clock >= begin - paused).only_enforce_if(passed)
            self.model.add(clock < begin - paused).only_enforce_if(~passed)
            real, paused = real + (end - begin) * passed, paused + end - begin
        return real

    def worked_until(self, machine: int, clock: Expression, work: Expression) -> Expression:
        """Return the real instant at which work ends that begins at that time of the machine's clock.

        `work` is not 0.
        """
        return self.real_time(machine, clock + work - 1) + 1


def _latest_end(problem: Problem, first: Scored) -> int:
    """Return an instant by which at least one optimal solution has ended."""
    header, tasks = problem.header[0], problem.tasks
    setups = np.maximum(tasks["setup"], problem.setups.max(initial=0))
    work = np.maximum.reduceat(problem.modes["duration"], tasks["first_mode"]) + tasks["lag"] + setups
    fixed = [problem.machines["free"], tasks["earliest"], tasks["last_parts"], tasks["pin"], tasks["old_start"]]
    fixed += [problem.levels["begin"], problem.orders["due"][problem.orders["earliness"] > 0], problem.pauses["end"]]
    latest = min(int(np.concatenate(fixed).max(initial=0)) + int(work.sum()), int(header["horizon"]), 2**40)
    # A plan that keeps more limits than the first may cost more.
    if header["makespan"] > 0 and first.score.keeps_limits:
        latest = min(latest, math.ceil((first.score.cost - header["fixed_cost"]) / header["makespan"]))
    return max(latest, first.score.makespan)
