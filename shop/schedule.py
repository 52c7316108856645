"""A schedule. Instants are seconds (see `timebase`); the objective is in the shop's `time_unit`."""

from typing import Any, Literal

from msgspec import Struct

from retakt.shop.timebase import Timebase

OperationState = Literal["planned", "setup", "running", "done"]
Phase = Literal["repair", "improved", "final"]


class Operation(Struct, frozen=True, gc=False):
    order: str
    route: str
    step: str
    machine: str
    setup_start: int
    start: int
    end: int
    state: OperationState = "planned"
    setup: int = 0  # the working time its setup takes


class Unscheduled(Struct, frozen=True):
    order: str
    reason: str


class Objective(Struct, frozen=True, kw_only=True):
    """Each term unweighted, and `total`, their weighted sum."""

    total: float = 0
    makespan: float = 0
    tardiness: float = 0
    earliness: float = 0
    setup: float = 0
    shift: float = 0
    reassign: int = 0


class Schedule(Struct, frozen=True, kw_only=True):
    shop: str
    timebase: Timebase
    now: int
    operations: tuple[Operation, ...]  # each order's in step order, and each machine's in queue order
    unscheduled: tuple[Unscheduled, ...] = ()
    objective: Objective = Objective()
    version: int = 1
    phase: Phase = "final"
    last_event: str | None = None
    bound: float | None = None  # no schedule of this floor state has a lower total
    changes: dict[str, Any] | None = None  # how it differs from the one before, ready for JSON
    order_meta: dict[str, Any] = {}  # the `meta` of each open order that has one
