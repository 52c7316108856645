"""Reads and writes the share of a step's units that come out good."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from ....model.factory import Route, Step
from ....model.limits import MAX_QUANTITY
from ...syntax.problems import shown
from ..forms import Field
from ..values import Number

STEP_KEYS = {
    "yield": Field(
        Number(0, 1, above_least=True), "The share of units that come out good.", attribute="good_share", usual=1
    )
}


def too_many_units(route: Route, quantity: float) -> str | None:
    """Say so if the route's yields would take its first step past the limit on a quantity."""
    first = route.steps[0]
    share = math.prod(first.later_good_shares, start=first.good_share)
    if share < 1 and quantity > MAX_QUANTITY * share:
        return f"at these yields step {shown(first.id)} would be for more than the limit of {MAX_QUANTITY:,} units"
    return None


def with_later_yields(steps: Sequence[Step]) -> tuple[Step, ...]:
    """Return a route's steps, each with the yields of the steps after it."""
    later: tuple[float, ...] = ()
    backwards = []
    for step in reversed(steps):
        backwards.append(replace(step, later_good_shares=later) if later else step)
        if step.good_share < 1:
            later = (step.good_share, *later)
    return tuple(reversed(backwards))
