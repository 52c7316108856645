"""Builds a schedule one task at a time and keeps its cost. Every method computes its fitness with these functions.

There are two schedules under construction: a search keeps a common beginning in KEPT and tries each
continuation in TRIAL. Every rule in `plant_rules` is left out, as it is in the papers.
"""

from typing import NamedTuple

import numpy as np

from ...kernels.compiler import inline, kernel, routine
from ...problem import (
    NEVER,
    NONE,
    Array,
    Float64,
    Int32,
    Int64,
    Problem,
    Record,
    Records,
    RecordTable,
)
from ...timing.costs import pin_delay, reorder_cost, task_cost
from ...timing.placement import changeover, place
from .operators import GenePool

KEPT, TRIAL = 0, 1
PIN_PENALTY = 1e6
"""The papers' methods minimise one number. A second by which a pin is missed adds this much to it."""


class QueueEndRecord(Record):
    """How a machine stands after the last task that was placed on it."""

    free: Int64
    family: Int32
    last: Int32


QUEUE_END = QueueEndRecord.dtype()


class TotalRecord(Record):
    """The cost and the makespan of a partial schedule."""

    cost: Float64
    makespan: Int64


TOTAL = TotalRecord.dtype()


class WorkCounterRecord(Record):
    """Counts the work that a worker has done, against its limit."""

    placed: Int64  # the number of orders decoded so far, over all schedules
    allowed: Int64  # the limit on `placed`; another thread may lower it at any time
    infeasible: Int64  # solutions that gave no schedule


WORK_COUNTER = WorkCounterRecord.dtype()


class Decoder(NamedTuple):
    """Holds one worker's two partial schedules, its count of the work done, and its random generator."""

    problem: Problem
    ends: RecordTable[QueueEndRecord]  # by schedule and machine
    totals: Records[TotalRecord]  # by schedule
    counter: Records[WorkCounterRecord]  # one record
    generator: Array


def new_decoder(problem: Problem, generator: Array) -> Decoder:
    """Return a decoder for the problem, with no limit on its work."""
    counter = np.array([(0, NEVER, 0)], WORK_COUNTER)
    return Decoder(problem, np.zeros((2, len(problem.machines)), QUEUE_END), np.zeros(2, TOTAL), counter, generator)


@inline
def out_of_budget(decoder: Decoder) -> bool:
    """Return whether the search must end. Every long loop checks this, so a kernel can stop in the middle of a step."""
    return decoder.counter[0].placed >= decoder.counter[0].allowed


@inline
def clear(decoder: Decoder, schedule: int) -> None:
    """Empty a schedule, so that each machine is free from the same time and in the same setup as on the floor."""
    problem = decoder.problem
    for machine in range(len(problem.machines)):
        decoder.ends[schedule, machine].free = problem.machines[machine].free
        decoder.ends[schedule, machine].family = problem.machines[machine].family
        decoder.ends[schedule, machine].last = NONE
    decoder.totals[schedule].cost = problem.header[0].fixed_cost
    decoder.totals[schedule].makespan = problem.header[0].fixed_end


@inline
def copy_schedule(decoder: Decoder, source: int, target: int) -> None:
    """Copy the schedule `source` to the schedule `target`."""
    for machine in range(len(decoder.problem.machines)):
        decoder.ends[target, machine] = decoder.ends[source, machine]
    decoder.totals[target].cost = decoder.totals[source].cost
    decoder.totals[target].makespan = decoder.totals[source].makespan


@inline
def cost_so_far(decoder: Decoder, schedule: int) -> float:
    """Return the objective of the tasks that have been appended so far."""
    return decoder.totals[schedule].cost + decoder.problem.header[0].makespan * decoder.totals[schedule].makespan


@routine
def _soonest_mode(
    problem: Problem, ends: Records[QueueEndRecord], task: int, first_mode: int, end_mode: int, ready: int
) -> int:
    chosen, chosen_end = first_mode, NEVER
    for mode in range(first_mode, end_mode):
        machine = problem.modes[mode].machine
        setup = changeover(problem, task, machine, ends[machine].family)[0]
        end = place(problem, task, mode, ends[machine].free, setup, ready, 0)[1]
        if end < chosen_end:
            chosen, chosen_end = mode, end
    return chosen


@inline
def _likely_mode(
    problem: Problem, ends: Records[QueueEndRecord], task: int, first_mode: int, end_mode: int, ready: int
) -> tuple[int, int, int]:
    """Return the mode that would end first without pauses or waits, its setup, and that end, which is a lower bound."""
    chosen, chosen_setup, chosen_end = first_mode, 0, NEVER
    for mode in range(first_mode, end_mode):
        machine = problem.modes[mode].machine
        setup = changeover(problem, task, machine, ends[machine].family)[0]
        end = max(ends[machine].free + setup, ready) + problem.modes[mode].duration
        if end < chosen_end:
            chosen, chosen_setup, chosen_end = mode, setup, end
    return chosen, chosen_setup, chosen_end


@inline
def append_task(decoder: Decoder, schedule: int, task: int, first_mode: int, end_mode: int, ready: int) -> int:
    """Append the task in whichever of these modes ends it first, and return when the next step may start."""
    problem, ends, total = decoder.problem, decoder.ends[schedule], decoder.totals[schedule]
    mode, setup, least_end = _likely_mode(problem, ends, task, first_mode, end_mode, ready)
    machine = problem.modes[mode].machine
    start, end = place(problem, task, mode, ends[machine].free, setup, ready, 0)
    if end > least_end and end_mode - first_mode > 1:
        mode = _soonest_mode(problem, ends, task, first_mode, end_mode, ready)
        machine = problem.modes[mode].machine
        setup = changeover(problem, task, machine, ends[machine].family)[0]
        start, end = place(problem, task, mode, ends[machine].free, setup, ready, 0)
    queue = ends[machine]
    total.cost += task_cost(problem, task, machine, setup, problem.modes[mode].duration, start, end)
    total.cost += reorder_cost(problem, task, machine, queue.last) + PIN_PENALTY * pin_delay(problem, task, start)
    queue.free, queue.family, queue.last = end, problem.tasks[task].family, task
    total.makespan = max(total.makespan, end)
    return end + problem.tasks[task].lag


@routine
def append_routes(decoder: Decoder, schedule: int, routes: Array, begin: int, end: int, bound: float) -> float:
    """Append the orders from `routes[begin]` to just before `routes[end]`, going backwards if `end` is the smaller.

    Returns the cost so far, or infinity as soon as that reaches `bound`: it can only grow.
    """
    problem = decoder.problem
    if out_of_budget(decoder):
        return np.inf
    position, step, cost = begin, 1 if begin <= end else -1, cost_so_far(decoder, schedule)
    while position != end and cost < bound:
        route = problem.routes[routes[position]]
        ready = problem.tasks[route.first_task].earliest
        for task in range(route.first_task, route.end_task):
            spec = problem.tasks[task]
            ready = append_task(decoder, schedule, task, spec.first_mode, spec.end_mode, ready)
        position, cost = position + step, cost_so_far(decoder, schedule)
    decoder.counter[0].placed += abs(position - begin)
    return cost if cost < bound else np.inf


@routine
def sequence_cost(decoder: Decoder, routes: Array, length: int) -> float:
    """Return the cost of the first `length` orders of a sequence, with each step on the machine that ends it first."""
    clear(decoder, TRIAL)
    return append_routes(decoder, TRIAL, routes, 0, length, np.inf)


@kernel
def decode_all(decoder: Decoder, sequences: GenePool) -> None:
    """Compute and store the cost of every member of the population."""
    for member in range(len(sequences.costs)):
        sequences.costs[member] = sequence_cost(decoder, sequences.genes[member], sequences.genes.shape[1])
