"""Models a machine's queue: no two tasks at once and, where their sequence matters, a circuit through them."""

from itertools import pairwise

import numpy as np

from ...kernels.compiler import kernel
from ...problem import NONE, Array, Problem
from ...timing.placement import changeover
from .supplies import Demands
from .variables import Expression, MachineVisit, Variables


@kernel
def _fill_changeovers(problem: Problem, machine: int, tasks: Array, setups: Array, forbidden: Array) -> None:
    """Fill in the setup from each task to each other. The first task is NONE, for the machine's present state."""
    for before in range(len(tasks)):
        family = problem.tasks[tasks[before]].family if before else problem.machines[machine].family
        for after in range(1, len(tasks)):
            setups[before, after], forbidden[before, after] = changeover(problem, tasks[after], machine, family)


class QueueModel:
    """The constraints and costs of one machine."""

    def __init__(self, variables: Variables, demands: Demands, machine: int, visits: list[MachineVisit]) -> None:
        self._variables, self._demands, self._machine, self._visits = variables, demands, machine, visits
        self._model, self._problem = variables.model, variables.problem
        free = variables.steps(self._problem.machines[machine]["free"])
        self._free = free - sum(max(0, min(end, free) - begin) for begin, end in variables.pauses(machine))

    def constrain(self, makespan: Expression, sequenced: bool) -> None:
        """Add the machine's constraints. Setups and the price on reordering are modelled only if `sequenced`."""
        new_interval = self._model.new_optional_fixed_size_interval_var
        self._model.add_no_overlap(new_interval(one.start, one.duration, one.chosen, "") for one in self._visits)
        for visit in self._visits:
            self._model.add(visit.start >= self._free).only_enforce_if(visit.chosen)
        setups = self._add_circuit() if sequenced else []
        for setup in setups:
            self._variables.charge(
                self._problem.header[0]["setup"] + self._problem.machines[self._machine]["price"], setup
            )
        # This constraint is redundant, but it speeds the solver up.
        self._model.add(makespan >= sum(setups) + sum(visit.duration * visit.chosen for visit in self._visits))

    def _add_circuit(self) -> list[Expression]:
        """Order the queue as a circuit from node 0, and return the terms that add up to its setups."""
        variables, visits = self._variables, self._visits
        tasks = np.array([NONE, *(visit.task.index for visit in visits)], np.int64)
        setups, forbidden = np.zeros((2, len(tasks), len(tasks)), np.int64)
        _fill_changeovers(self._problem, self._machine, tasks, setups, forbidden)
        first_arcs, ends = self._first_arcs(), [self._free, *(visit.end for visit in visits)]
        arcs, total = [(0, 0, variables.flag((0, 0) in first_arcs))], []
        for node, visit in enumerate(visits, 1):
            arcs += [(node, 0, variables.flag((node, 0) in first_arcs)), (node, node, ~visit.chosen)]
            spec, ways_in = self._problem.tasks[visit.task.index], []
            for before in (other for other in range(len(ends)) if other != node):
                arc, setup = variables.flag((before, node) in first_arcs), variables.steps(setups[before, node])
                self._model.add(visit.start >= ends[before] + setup).only_enforce_if(arc)
                arcs.append((before, node, arc))
                if setup:
                    ways_in.append((arc, setup, ends[before]))
                if forbidden[before, node]:
                    variables.terms["changeovers"].append(arc)
                if spec["old_machine"] == self._machine and spec["old_before"] != tasks[before]:
                    variables.charge(spec["reorder"] / variables.step, arc)
            total += [setup * arc for arc, setup, _ in ways_in]
            self._place_setup(visit, ways_in)
        self._model.add_circuit(arcs)
        return total

    def _first_arcs(self) -> set[tuple[int, int]]:
        first, node_of = self._variables.first, {visit.task.index: node for node, visit in enumerate(self._visits, 1)}
        here = self._problem.modes["machine"][first.mode[first.sequence]] == self._machine
        return set(pairwise([0, *(node_of[task] for task in first.sequence[here]), 0]))

    def _place_setup(self, visit: MachineVisit, ways_in: list[tuple[Expression, int, Expression]]) -> None:
        """Give the setup a time of its own, if it waits for the order or for a crew."""
        variables, model, machine, task = self._variables, self._model, self._machine, visit.task
        waits = not self._problem.machines[machine]["anticipatory"]
        if not ways_in or not (waits or self._demands.needs_setter(task.index)):
            return
        due, (begin, length, start, end) = variables.flag(), (variables.time() for _ in range(4))
        model.add(due == sum(arc for arc, _, _ in ways_in))
        model.add(length == sum(setup * arc for arc, setup, _ in ways_in))
        model.add(begin + length <= visit.start).only_enforce_if(due)
        model.add(start == variables.real_time(machine, begin)).only_enforce_if(due)
        model.add(end == variables.worked_until(machine, begin, length)).only_enforce_if(due)
        for arc, _, free in ways_in:
            model.add(begin >= free).only_enforce_if(arc)
        for earliest in task.ready if waits else ():
            model.add(start >= earliest).only_enforce_if(due)
        self._demands.add_setup(task.index, start, end, due)
