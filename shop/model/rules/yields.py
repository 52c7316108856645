"""How many good units a step is expected to give, where a share of them is scrapped."""

import math

from msgspec.structs import replace

from ..factory import Step

_ROUNDING = 1e-9


def good_wanted(step: Step, ordered: float) -> float:
    """Give the good units that must leave the step for its route to end with that many."""
    return (step if step.good_share == 1 else replace(step, good_share=1)).units_for(ordered)


def good_expected(step: Step, units: float, wanted: float = 0) -> float:
    """Give the whole number of these units that is expected to be good, or `wanted` if rounding alone misses that.

    Only a count can end an order, so its last unit is never expected to be scrapped.
    """
    if step.good_share == 1:
        return units
    good = units * step.good_share * (1 + _ROUNDING)
    return max(math.floor(good), min(units, 1), wanted if wanted <= good else 0)
