"""What keeps a replan calm: the default weights of `shift` and `reassign`, and the least gain worth a change."""

from typing import NamedTuple

from retakt.shop.state import State

SHIFT_WEIGHT = 0.01
REASSIGN_SECONDS = 60
LEAST_GAIN = 0.002


class WeightsInForce(NamedTuple):
    makespan: float
    tardiness: float
    earliness: float
    setup: float
    shift: float
    reassign: float


def weights_in_force(state: State) -> WeightsInForce:
    """The shop's objective with its defaults filled in."""
    written, calm = state.shop.objective, _calm(state)
    shift = SHIFT_WEIGHT * calm if written.shift is None else written.shift
    reassign = REASSIGN_SECONDS / state.shop.timebase.unit * calm if written.reassign is None else written.reassign
    return WeightsInForce(written.makespan, written.tardiness, written.earliness, written.setup, shift, reassign)


def least_gain(state: State) -> float:
    """The share of the repair's total that a re-solve must save; below it the repair stands."""
    if state.stability.least_gain is not None:
        return state.stability.least_gain
    weights = weights_in_force(state)
    return LEAST_GAIN * _calm(state) if state.baseline and (weights.shift or weights.reassign) else 0.0


def _calm(state: State) -> float:
    return 100 ** (0.5 - state.stability.eagerness)
