"""Encodes a job shop's schedule as machine queues, and times it by longest paths (Cruz and Pereira, Appendix A)."""

from typing import NamedTuple

import numpy as np

from ...kernels.compiler import kernel
from ...problem import NO_TIME, NONE, Array, Problem, Solution
from ..common.decoder import TRIAL, Decoder, append_task, clear, cost_so_far, new_decoder
from ..common.encodings import solution_of


class QueueGraph(NamedTuple):
    """Says where each machine's queue lies in the genes, and holds scratch arrays for timing the queues."""

    first: Array  # by machine, and one more: where its queue begins in the genes
    head: Array  # by machine: the next in its queue
    ready: Array  # by task: when the step after it may start
    sequence: Array  # the tasks, each after all that it waits for


@kernel
def longest_path(decoder: Decoder, graph: QueueGraph, queues: Array) -> float:
    """Start each task as early as its queue and route allow. Return the cost, or infinity if they form a cycle."""
    problem = decoder.problem
    clear(decoder, TRIAL)
    decoder.counter[0].placed += len(problem.orders)
    for task in range(len(queues)):
        graph.ready[task] = NO_TIME
    for machine in range(len(graph.head)):
        graph.head[machine] = graph.first[machine]
    placed, placed_before = 0, -1
    while placed_before < placed < len(queues):
        placed_before = placed
        for machine in range(len(graph.head)):
            while graph.head[machine] < graph.first[machine + 1]:
                task = queues[graph.head[machine]]
                spec = problem.tasks[task]
                ready = spec.earliest if spec.previous == NONE else graph.ready[spec.previous]
                if ready == NO_TIME:
                    break
                graph.ready[task] = append_task(decoder, TRIAL, task, spec.first_mode, spec.end_mode, ready)
                graph.sequence[placed] = task
                graph.head[machine] += 1
                placed += 1
    if placed < len(queues):
        decoder.counter[0].infeasible += 1
        return np.inf
    return cost_so_far(decoder, TRIAL)


class MachineQueues:
    """Encodes a solution as the tasks of the first machine in their sequence, then those of the second, and so on."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.machine = problem.modes["machine"][problem.tasks["first_mode"]]  # by task
        machines, tasks = len(problem.machines), len(problem.tasks)
        first = np.searchsorted(np.sort(self.machine), np.arange(machines + 1)).astype(np.int64)
        self.graph = QueueGraph(
            first, np.zeros(machines, np.int64), np.zeros(tasks, np.int64), np.zeros(tasks, np.int32)
        )
        self._decoder = new_decoder(problem, np.zeros(1, np.uint64))

    def queued(self, sequence: Array) -> Array:
        """Group a sequence of tasks by machine, which gives the queues."""
        return sequence[self.machine[sequence].argsort(kind="stable")].astype(np.int32)

    def solution(self, genes: Array) -> Solution:
        """Return the solution that these queues encode. They must not form a cycle."""
        longest_path(self._decoder, self.graph, genes)
        return solution_of(self.problem, self.graph.sequence)

    def genes(self, solution: Solution) -> Array:
        """Return the machine queues of a solution."""
        return self.queued(solution.sequence)
