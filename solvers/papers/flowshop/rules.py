"""Defines the dispatching rules of Pereira (2011), section 4.2."""

import numpy as np

from ...problem import Array
from ..common.dispatching import Jobs, PriorityRule, rule_solver


def _per_work(weights: Array, jobs: Jobs) -> Array:
    return weights / np.maximum(jobs.work, 1e-9)


RULES = {
    "spt": PriorityRule("shortest processing time first", lambda jobs, _: jobs.work),
    "lpt": PriorityRule("longest processing time first", lambda jobs, _: -jobs.work),
    "edd": PriorityRule("earliest due date first", lambda jobs, _: jobs.due),
    "erd": PriorityRule("earliest release first", lambda jobs, _: jobs.release),
    "mst": PriorityRule("least slack first", lambda jobs, _: jobs.due - jobs.work),
    "wspt": PriorityRule("most tardiness weight per work first", lambda jobs, _: -_per_work(jobs.tardiness, jobs)),
    "wlpt": PriorityRule("least earliness weight per work first", lambda jobs, _: _per_work(jobs.earliness, jobs)),
}

SOLVERS = {name: rule_solver(rule) for name, rule in RULES.items()}
