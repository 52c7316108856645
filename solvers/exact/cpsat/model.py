"""The problem as a CP-SAT model: orders, their routes and their limits."""

from collections import defaultdict
from collections.abc import Callable
from itertools import takewhile

import numpy as np

from ...problem import NEVER, NO_TIME, NONE, Array, OrderRecord, Problem, RouteRecord, Scored, Solution
from ...timing.evaluation import timetable_of
from ...timing.stock import in_stock_order
from .queues import QueueModel
from .supplies import Demands
from .variables import Expression, MachineVisit, TaskVariables, Variables

LIMITS = ("changeovers", "overrun", "pin_delay")
"""The measures of `Score` that rank above the cost, the highest first."""


class ShopModel:
    """A model that minimises one measure of `Score`, and keeps the higher ones no worse than in the first solution."""

    def __init__(self, problem: Problem, first: Scored, measure: str, sequenced: Array) -> None:
        """Build the model from a `first` solution. `sequenced` marks the machines on which the sequence matters."""
        self._variables = variables = Variables(problem, first)
        self.model, self._problem, self._header = variables.model, problem, problem.header[0]
        self._timetable, self._demands = timetable_of(problem, first.solution), Demands(variables)
        self._tasks: list[TaskVariables] = []
        self._visits: dict[int, list[MachineVisit]] = defaultdict(list)
        self._makespan = variables.time(first.score.makespan)
        self.model.add(self._makespan >= variables.steps(self._header["fixed_end"]))
        variables.charge(self._header["makespan"], self._makespan)
        finishes: list[Expression] = []
        for order in problem.orders:
            before = problem.links[order["first_before"] : order["end_before"]]
            finishes.append(self._add_order(order, [finishes[other] for other in before]))
        for machine, visits in self._visits.items():
            if not problem.machines[machine]["unlimited"]:
                QueueModel(variables, self._demands, machine, visits).constrain(self._makespan, sequenced[machine])
        self._demands.constrain()
        for higher in takewhile(lambda name: name != measure, LIMITS):
            most = getattr(first.score, higher)
            most = most if higher == "changeovers" else -variables.steps(-most)  # rounded up
            self.model.add(sum(variables.terms[higher]) <= most)
        self.model.minimize(sum(variables.terms[measure]))

    def cost(self, objective: float) -> float:
        """Convert a value of the model's objective to the engine's cost."""
        return objective * self._variables.step + float(self._header["fixed_cost"])

    def solution(self, value: Callable[[Expression], int]) -> Solution:
        """Return the solution that the variables' values stand for."""
        problem = self._problem
        mode, hold = np.full(len(self._tasks), NONE, np.int32), np.zeros(len(self._tasks), np.int64)
        times = {}
        for task in self._tasks:
            if value(task.used):
                mode[task.index] = next(index for index, chosen in task.chosen.items() if value(chosen))
                times[task.index] = value(task.start), value(task.end)
                hold[task.index] = value(task.start) * self._variables.step
        pays_to_wait = self._header["shift"] or problem.orders["earliness"].any() or len(problem.needs)
        if not (pays_to_wait or (problem.tasks["max_wait"] < NEVER).any()):
            hold[:] = 0
        sequence = np.array(sorted(times, key=times.__getitem__), np.int32)
        return in_stock_order(problem, Solution.prompt(sequence, mode)._replace(hold=hold))

    def _limit(self, later: Expression, sooner: Expression, used: Expression, hint: int) -> None:
        self._variables.terms["overrun"].append(self._variables.excess(later, sooner, used, hint))

    def _add_order(self, order: OrderRecord, waits_for: list[Expression]) -> Expression:
        variables, routes = self._variables, self._problem.routes[order["first_route"] : order["end_route"]]
        taken = [variables.first.mode[route["first_task"]] != NONE for route in routes]
        first_end = self._timetable.end[routes[taken.index(True)]["end_task"] - 1]
        used = [variables.flag(hint) for hint in taken] if len(routes) > 1 else [self.model.new_constant(1)]
        self.model.add_exactly_one(used)
        finish, due = variables.time(first_end), variables.steps(order["due"])
        for route, on_route in zip(routes, used, strict=True):
            self.model.add(finish == self._add_route(route, on_route, waits_for)).only_enforce_if(on_route)
        self.model.add(self._makespan >= finish)
        variables.charge_excess(order["tardiness"], finish, due, True, first_end - order["due"])
        variables.charge_excess(order["earliness"], due, finish, True, order["due"] - first_end)
        variables.charge(order["flow"], finish)
        if order["late"]:
            is_late = variables.flag(first_end > order["due"])
            self.model.add(finish <= due).only_enforce_if(~is_late)
            variables.charge(order["late"] / variables.step, is_late)
        if order["deadline"] < NEVER:
            self._limit(finish, variables.steps(order["deadline"]), True, first_end - order["deadline"])
        return finish

    def _add_route(self, route: RouteRecord, used: Expression, ready: list[Expression]) -> Expression:
        """Add the tasks of a route to the model, and return the route's end."""
        steps, head = self._variables.steps, self._problem.tasks[route["first_task"]]
        last_parts = None if head["last_parts"] == NO_TIME else steps(head["last_parts"])
        latest, first_latest = None if head["latest"] >= NEVER else steps(head["latest"]), head["latest"]
        for index in range(route["first_task"], route["end_task"]):
            spec, task = self._problem.tasks[index], self._add_task(index, used, ready)
            visits = {mode: self._add_visit(task, mode, last_parts) for mode in task.chosen}
            if latest is not None:
                self._limit(task.start, latest, used, self._timetable.start[index] - first_latest)
            overlapped = (self._problem.modes["first_lot"][list(visits)] != NONE).any()
            ready = [(self._first_parts(task, visits) if overlapped else task.end) + steps(spec["lag"])]
            last_parts = task.end + steps(spec["lag"]) if overlapped else None
            latest = task.end + steps(spec["max_wait"]) if spec["max_wait"] < NEVER else None
            first_latest = self._timetable.end[index] + spec["max_wait"]
        return task.end

    def _add_task(self, index: int, used: Expression, ready: list[Expression]) -> TaskVariables:
        variables, spec, first_start = self._variables, self._problem.tasks[index], self._timetable.start[index]
        modes, ready = range(spec["first_mode"], spec["end_mode"]), [*ready, variables.steps(spec["earliest"])]
        start, end = variables.time(first_start), variables.time(self._timetable.end[index])
        task = TaskVariables(index, used, start, end, ready)
        self._tasks.append(task)
        for earliest in ready:
            self.model.add(start >= earliest).only_enforce_if(used)
        for mode in modes:
            task.chosen[mode] = variables.flag(variables.first.mode[index] == mode) if len(modes) > 1 else used
        if len(modes) > 1:
            self.model.add(sum(task.chosen.values()) == used)
            shortest = variables.steps(self._problem.modes["duration"][modes].min())
            self.model.add(end >= start + shortest).only_enforce_if(used)
        if spec["pin"] != NO_TIME:
            self.model.add(start >= variables.steps(spec["pin"])).only_enforce_if(used)
            delay = variables.excess(start, variables.steps(spec["pin"]), used, first_start - spec["pin"])
            variables.terms["pin_delay"].append(delay)
        if spec["old_machine"] != NONE:
            old, moved = variables.steps(spec["old_start"]), first_start - spec["old_start"]
            variables.charge_excess(spec["shift"], start, old, used, moved)
            variables.charge_excess(spec["shift"], old, start, used, -moved)
        self._demands.add_work(task)
        return task

    def _add_visit(self, task: TaskVariables, mode: int, last_parts: Expression | None) -> MachineVisit:
        """Add the task's run in one mode.

        `last_parts` is when its last units arrive, if it overlaps the step before.
        """
        variables, spec, way = self._variables, self._problem.tasks[task.index], self._problem.modes[mode]
        chosen, machine, duration = task.chosen[mode], int(way["machine"]), variables.steps(way["duration"])
        start = task.start
        if variables.pauses(machine):
            start = variables.time()
            self.model.add(task.start == variables.real_time(machine, start)).only_enforce_if(chosen)
            end = variables.worked_until(machine, start, duration) if duration else task.start
            self.model.add(task.end == end).only_enforce_if(chosen)
        if not (variables.pauses(machine) and spec["interruptible"]):
            self.model.add(task.end == task.start + duration).only_enforce_if(chosen)
        if last_parts is not None:
            last_lot = min(duration, variables.steps(way["last_lot"]))
            takes_them = variables.real_time(machine, start + duration - last_lot) if last_lot > 0 else task.end
            self.model.add(takes_them >= last_parts).only_enforce_if(chosen)
        variables.charge(self._problem.machines[machine]["price"] * duration, chosen)
        if spec["old_machine"] not in (NONE, machine):
            variables.charge(spec["reassign"] / variables.step, chosen)
        self._visits[machine].append(visit := MachineVisit(task, chosen, duration, start, start + duration))
        return visit

    def _first_parts(self, task: TaskVariables, visits: dict[int, MachineVisit]) -> Expression:
        """Return a variable for an instant by which the task has passed its first units on."""
        variables, instant = self._variables, self._variables.time()
        for mode, visit in visits.items():
            way = self._problem.modes[mode]
            lot = visit.duration if way["first_lot"] == NONE else min(visit.duration, variables.steps(way["first_lot"]))
            done = variables.worked_until(int(way["machine"]), visit.start, lot) if lot else task.start
            self.model.add(instant >= done).only_enforce_if(visit.chosen)
        return instant
