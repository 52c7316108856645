"""A schedule. Instants are seconds (see `timebase`); the objective is in the shop's `time_unit`."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal

from msgspec import Struct

from ..factory import Machine, Order
from ..timebase import Timebase
from .explanations import Changes, OrderOutlook

OperationState = Literal["planned", "setup", "running", "done"]
Phase = Literal["repair", "improved", "final"]
LimitKind = Literal["max_wait", "deadline", "changeover", "pin", "service"]


class Attendance(Struct, frozen=True, gc=False):
    """A stretch in which a person works on an operation or its setup. The machine works throughout it."""

    person: str
    need: str  # `for`: the skill, or the person's id, as the step names it
    share: float
    begin: int  # `from`
    end: int  # `to`


class Service(Struct, frozen=True, gc=False):
    """The cleaning or upkeep of a machine, or else of a mounted tool."""

    start: int
    end: int
    machine: str | None = None
    resource: str | None = None


class Operation(Struct, frozen=True, gc=False):
    """One step of one order, on a machine that it occupies from `setup_start` to `end`."""

    order: str
    route: str
    step: str
    machine: str
    setup_start: int
    start: int
    end: int
    state: OperationState = "planned"
    setup: int = 0  # the working time its setup takes
    batch: str | None = None  # on a batch machine: the same for all that run together
    quantity: float | None = None  # the units it is for. These three are filled in when a schedule is made
    done: float | None = None  # the units that are reported as done
    meta: Any = None  # its step's
    released: int | None = None  # for a step that blocks: when its machine is free. FOREVER: no plan frees it
    people: tuple[Attendance, ...] = ()  # in the order of time. Of a batch, only the first member lists them

    @property
    def machine_free(self) -> int:
        """Return when the operation's machine is free for the next setup or work."""
        return self.end if self.released is None else self.released

    def __hash__(self) -> int:
        """Leave `meta` out, which may be a list or a dictionary."""
        return hash((self.order, self.step, self.machine, self.start))


class Unscheduled(Struct, frozen=True):
    """An open order that cannot be finished, and why."""

    order: str
    reason: str


class Violation(Struct, frozen=True):
    """A limit that a schedule breaks, or a pin that it misses."""

    kind: LimitKind
    order: str
    step: str  # the one with the `max_wait`, the last, the one after the forbidden changeover, or the pinned one
    by: int | None = None  # the time over the limit; a changeover has none, and a pin missed only by its machine has 0


class Objective(Struct, frozen=True, kw_only=True):
    """Holds each term of the objective unweighted, and their weighted sum as `total`."""

    total: float = 0
    makespan: float = 0
    tardiness: float = 0
    earliness: float = 0
    setup: float = 0
    shift: float = 0
    reassign: int = 0
    late: float = 0
    flow: float = 0
    cost: float = 0


class Schedule(Struct, frozen=True, kw_only=True):
    """Every step of every open order, with its machine and times."""

    shop: str
    timebase: Timebase
    now: int
    operations: tuple[Operation, ...]  # each order's in step order, and each machine's in queue order
    unscheduled: tuple[Unscheduled, ...] = ()
    violations: tuple[Violation, ...] = ()
    services: tuple[Service, ...] = ()  # those under way or planned, in the order of time
    objective: Objective = Objective()
    version: int = 1
    phase: Phase = "final"
    last_event: str | None = None
    bound: float | None = None  # no schedule of this floor state has a lower total
    changes: Changes | None = None
    orders: list[OrderOutlook] = []  # one for each open order
    order_meta: dict[str, Any] = {}  # the `meta` of each open order that has one


def by_order(operations: Iterable[Operation]) -> dict[str, list[Operation]]:
    """Group the operations by order, in the sequence in which they are listed."""
    steps: dict[str, list[Operation]] = {}
    for operation in operations:
        steps.setdefault(operation.order, []).append(operation)
    return steps


def by_machine(operations: Iterable[Operation]) -> dict[str, list[Operation]]:
    """Group the operations by machine, sorted by time. Those at one instant stay as they are listed."""
    queues: dict[str, list[Operation]] = {}
    for operation in sorted(operations, key=lambda operation: (operation.setup_start, operation.end)):
        queues.setdefault(operation.machine, []).append(operation)
    return queues


def in_runs(machine: Machine, queue: Iterable[Operation]) -> list[list[Operation]]:
    """Split a machine's queue into the groups that run together: batches, or else single operations."""
    if machine.batch is None:
        return [[operation] for operation in queue]
    runs: dict[tuple[int, int, int, str | None], list[Operation]] = {}
    for operation in queue:
        runs.setdefault((operation.setup_start, operation.start, operation.end, operation.batch), []).append(operation)
    return list(runs.values())


def unknown_names(orders: Mapping[str, Order], schedule: Schedule) -> Iterator[str]:
    """Give a message for each order, route, step or machine that the schedule names and that does not exist."""
    for entry in schedule.unscheduled:
        if entry.order not in orders:
            yield f"order {entry.order} is not an open order"
    for name, operations in by_order(schedule.operations).items():
        if name not in orders:
            yield f"order {name} is not an open order"
            continue
        steps = {(route.id, step.id): step for route in orders[name].routes for step in route.steps}
        for operation in operations:
            if (step := steps.get((operation.route, operation.step))) is None:
                yield f"order {name} has no step {operation.step} on a route {operation.route}"
            elif operation.machine not in step.machines:
                yield f"order {name}, step {operation.step}: machine {operation.machine} is not eligible"
