"""Reads and writes that a step keeps its machine after its end, and until when."""

from typing import Any

from ....model.factory import Shop, Step
from ....model.timebase import FOREVER, Timebase
from ...syntax.problems import shown
from ..forms import Field
from ..instants import Instant
from ..values import Choice

STEP_KEYS = {
    "blocks": Field(
        Choice("choice", ("start", "end")), "Its machine stays occupied until the next step's `start` or `end`."
    )
}


def why_not_on_the_same_machine(shop: Shop, machine: str, step: Step, following: Step) -> str | None:
    """Say why the step's blocking keeps the following step off the step's own machine, if it does."""
    if step.blocks is None or shop.machines[machine].unlimited:
        return None
    held = f"{shown(machine)} stays occupied until step {shown(following.id)} {step.blocks}s"
    if step.blocks == "end":
        return f"{held}, but that step needs the same machine; give it another machine, or leave `blocks` out"
    if shop.setup_time(machine, step.set_up_for, following):
        return f"{held}, but that step first needs a setup on the same machine; give it another, or leave `blocks` out"
    return None


class _Release(Instant):
    """The instant of a release, which is written as null if no plan frees the machine."""

    def write(self, value: int, timebase: Timebase) -> Any:
        return None if value >= FOREVER else timebase.show_instant(value)


RELEASED = Field(
    _Release(bounded=False),
    "For a step that blocks: when its machine is free. Null: no plan frees it.",
    null_means=FOREVER,
)
