"""Reads and writes the share of a step's units that come out good."""

from collections.abc import Sequence

from msgspec.structs import replace

from ....model.factory import Step
from ..forms import Field
from ..values import Number

STEP_KEYS = {
    "yield": Field(
        Number(0, 1, above_least=True), "The share of units that come out good.", attribute="good_share", usual=1
    )
}


def with_later_yields(steps: Sequence[Step]) -> tuple[Step, ...]:
    """Return a route's steps, each with the yields of the steps after it."""
    later: tuple[float, ...] = ()
    backwards = []
    for step in reversed(steps):
        backwards.append(replace(step, later_good_shares=later) if later else step)
        if step.good_share < 1:
            later = (step.good_share, *later)
    return tuple(reversed(backwards))
