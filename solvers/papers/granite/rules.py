"""Defines the priority rules of Abreu and Prata, section III, and their plant's own rule, first in, first out."""

import numpy as np

from ...kernels.compiler import kernel
from ...problem import Array, Problem
from ...timing.placement import changeover
from ..common.dispatching import Jobs, PriorityRule, rule_solver
from ..common.shapes import ONE_STEP

MOST_LOOKUPS = 10_000_000
"""Beyond this a mean setup is taken over a sample of the orders, evenly spread, so that it stays quick."""


@kernel
def _mean_setups(problem: Problem, means: Array) -> None:
    """Store each task's mean setup, over all its machines and all possible predecessors, itself included."""
    count = len(problem.tasks)
    for task in range(count):
        spec, total, terms = problem.tasks[task], 0.0, 0
        for mode in range(spec.first_mode, spec.end_mode):
            for other in range(0, count, 1 + count * len(problem.modes) // MOST_LOOKUPS):
                total += changeover(problem, task, problem.modes[mode].machine, problem.tasks[other].family)[0]
                terms += 1
        means[task] = total / terms


def _average_time(jobs: Jobs) -> Array:
    setups = np.zeros(len(jobs.problem.tasks))
    _mean_setups(jobs.problem, setups)
    return jobs.work + setups[jobs.problem.routes["first_task"][jobs.route]]


RULES = {
    "sapt": PriorityRule("shortest average time first, setup included", lambda jobs, _: _average_time(jobs), ONE_STEP),
    "lapt": PriorityRule("longest average time first, setup included", lambda jobs, _: -_average_time(jobs), ONE_STEP),
    "rand": PriorityRule("a random sequence", lambda jobs, random: random.random(len(jobs.work))),
    "fifo": PriorityRule("first in, first out", lambda jobs, _: np.arange(len(jobs.work))),
}

SOLVERS = {name: rule_solver(rule) for name, rule in RULES.items()}
