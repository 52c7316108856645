"""Reads and writes that a step keeps its machine after its end, and until when."""

from typing import Any

from ....model.timebase import FOREVER, Timebase
from ..forms import Field
from ..instants import Instant
from ..values import Choice

STEP_KEYS = {
    "blocks": Field(
        Choice("choice", ("start", "end")), "Its machine stays occupied until the next step's `start` or `end`."
    )
}


class _Release(Instant):
    """The instant of a release, which is written as null if no plan frees the machine."""

    def write(self, value: int, timebase: Timebase) -> Any:
        return None if value >= FOREVER else timebase.show_instant(value)


RELEASED = Field(
    _Release(bounded=False),
    "For a step that blocks: when its machine is free. Null: no plan frees it.",
    null_means=FOREVER,
)
