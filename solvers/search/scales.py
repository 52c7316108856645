"""The units in which searches set their temperatures and prices, so that these suit any shop and any objective."""

from typing import NamedTuple

import numpy as np

from ..problem import Problem, shortest_durations

TIE_BREAK = 1e-4
"""The makespan's weight where the objective gives it none, as a share of the urgency."""
MAKESPAN_URGENCY = 0.15
"""The share of a typical task's delay that reaches the makespan."""
PIN_PRICE = 1e6
"""The price per second past a pin, for methods that rank by one number. No objective can outweigh it."""
LATE_WITHIN = 4
"""An order that pays for being late at all is taken to pay that over so many mean durations."""


class Scales(NamedTuple):
    """The typical duration and costs of a problem."""

    duration: int  # of a task, on its quickest machine
    urgency: float  # what a second's delay of an order costs
    makespan_weight: float  # the objective's, or a tiny weight when only the tie-break is left to improve

    @property
    def cost(self) -> float:
        """What an order pays for waiting one task's time."""
        return self.urgency * self.duration


def scales_of(problem: Problem, cost_is_at_bound: bool = False) -> Scales:
    """Work out the scales from the problem's durations and weights."""
    header, orders = problem.header[0], problem.orders
    duration = max(2, int(shortest_durations(problem).mean()))
    lateness = orders["tardiness"] + orders["flow"] + orders["late"] / (LATE_WITHIN * duration)
    urgency = np.maximum(lateness, orders["earliness"] / 2).mean() + header["setup"]
    urgency = float(urgency + MAKESPAN_URGENCY * header["makespan"])
    urgency = urgency or float(problem.machines["price"].mean()) or float(header["shift"]) or 1.0
    weight = float(header["makespan"]) or TIE_BREAK * urgency * cost_is_at_bound
    return Scales(duration, MAKESPAN_URGENCY * weight if cost_is_at_bound else urgency, weight)
