"""What keeps a replan calm: the prices on change, and the least gain worth a change.

The default weights of `shift` and `reassign` are what a change costs far from now. Near now the search pays more.
"""

from itertools import islice
from statistics import fmean, median_low
from typing import NamedTuple

from ..model.state import State

SHIFT_OVER_DUE_DATES = 0.025
"""For the next operations of a machine. Far from now only FAR_SHARE of it is left, and that is the default weight."""
FAR_SHARE = 0.05
SHIFT_OVER_MAKESPAN = 0.2
REASSIGN_OPERATIONS = 6.0
STAKE_SHARE = 0.05
"""Of one machine's part of the plan's cost: what a change among its next operations must save on top."""
LEAST_GAIN = 0.01
MARGIN = 0.15
LATE_OPERATIONS = 10
"""To compare it with a price on time, `late` is spread over the time of this many usual operations."""

_SAMPLED_ORDERS = 25
_FEWEST_MACHINES = 5


class WeightsInForce(NamedTuple):
    """The weight of each term of the objective, with the defaults filled in."""

    makespan: float
    tardiness: float
    earliness: float
    setup: float
    shift: float
    reassign: float
    late: float
    flow: float
    cost: float


class NearPrices(NamedTuple):
    """Holds the extra prices that the search pays for changing a machine's next operation.

    They are no part of the objective's `total`.
    """

    shift: float = 0
    move: float = 0  # for another machine, or for another operation before it
    share: float = 0  # of what the plan in force costs in lateness and setups: added to `move`
    length: float = 0  # of a usual operation, in `time_unit`: the measure of what is near


def weights_in_force(state: State) -> WeightsInForce:
    """Return the weights of the shop's objective, with the defaults filled in."""
    return prices_in_force(state)[0]


def prices_in_force(state: State) -> tuple[WeightsInForce, NearPrices]:
    """Return the objective's weights, and the extra prices for changing work that starts soon.

    Only a weight that the shop has not set gets an extra price, and only if more than the makespan counts.
    """
    written = state.shop.objective
    shift, reassign, near = written.shift, written.reassign, NearPrices()
    if state.baseline and (shift is None or reassign is None):
        length = _usual_duration(state)
        falling, flat = _shift_weights(state, length)
        far, rest = FAR_SHARE * falling + flat, (1 - FAR_SHARE) * falling
        if shift is None:
            shift, near = far, near._replace(shift=rest, length=length)
        if reassign is None:
            share = STAKE_SHARE * _calm(state) / max(len(state.machines), _FEWEST_MACHINES) if falling else 0
            reassign = far * REASSIGN_OPERATIONS * length
            near = near._replace(move=rest * REASSIGN_OPERATIONS * length, share=share, length=length)
    others = written.makespan, written.tardiness, written.earliness, written.setup
    return WeightsInForce(*others, shift or 0.0, reassign or 0.0, written.late, written.flow, written.cost), near


def least_gain(state: State) -> float:
    """Return the share of the repair's total that a search must save for its plan to replace the repair."""
    if state.stability.least_gain is not None:
        return state.stability.least_gain
    weights = weights_in_force(state)
    return LEAST_GAIN * _calm(state) if state.baseline and (weights.shift or weights.reassign) else 0.0


def margin(state: State) -> float:
    """Return the share of the time until each due date that a search tries to keep as slack.

    By default there is a margin only with reported progress, since assumed work takes exactly its planned time.
    """
    if state.stability.margin is not None:
        return state.stability.margin
    written = state.shop.objective
    unconstrained = written.shift == written.reassign == 0
    return MARGIN if state.progress == "reported" and not unconstrained else 0.0


def idles_to_keep_starts(state: State) -> bool:
    """Return whether a machine may stand idle only to keep an operation's old start.

    By default it may not with reported progress, since time gained now makes up for the next delay.
    """
    return state.progress == "assumed" or state.shop.objective.shift is not None


def _shift_weights(state: State, length: float) -> tuple[float, float]:
    """Return the default `shift` weight in two parts: one that falls with the time from now, and a constant.

    Both scale with the other terms. Lateness grows with the number of orders, as the sum of shifts does. The makespan
    does not, so its part is divided by the number of operations.
    """
    written = state.shop.objective
    tardiness = written.tardiness + written.late / (LATE_OPERATIONS * length)
    urgency = sum(
        max(tardiness * order.tardiness_weight, written.earliness * order.earliness_weight)
        for entry in state.orders.values()
        if (order := entry.order).due is not None
    ) / max(len(state.orders), 1)
    mean_rate = written.cost and fmean(machine.rate for machine in state.shop.machines.values())
    per_time = urgency + written.flow + written.setup + written.cost * mean_rate
    operations = max(len(state.baseline.table), 10)
    # With nothing else at stake the makespan still breaks ties, and the plan should still keep calm.
    makespan = written.makespan or float(not per_time)
    calm = _calm(state)
    return calm * SHIFT_OVER_DUE_DATES * per_time, calm * SHIFT_OVER_MAKESPAN * makespan / operations


def _usual_duration(state: State) -> float:
    """Estimate the median duration of an operation in the last final schedule, in `time_unit`."""
    orders = islice(state.baseline.table.by_order.values(), _SAMPLED_ORDERS)
    durations = [operation.end - operation.start for steps in orders for operation in steps]
    return max(median_low(durations or [0]), 1) / state.shop.timebase.unit


def _calm(state: State) -> float:
    return 100 ** (0.5 - state.stability.eagerness)
