"""The types of a schedule's `orders` and `changes`. They are dictionaries in the shop's own terms, ready for JSON."""

from typing import Literal, NotRequired, TypedDict

ShownInstant = float | str
"""A date in a dated shop, and otherwise a number in the shop's `time_unit`."""

MoveKind = Literal["machine", "place", "route"]
"""Another machine, another place in the same queue, or a step that only the order's new route has."""


class TimeSpent(TypedDict):
    """One part of the time from now to a late order's end."""

    cause: str
    time: float
    machine: NotRequired[str]
    resource: NotRequired[str]
    material: NotRequired[str]
    orders: NotRequired[list[str]]
    ahead: NotRequired[int]  # in the queue, of which `orders` names the last few
    skill: NotRequired[str]  # or the person that the step names
    absent: NotRequired[list[str]]  # the people with that skill who are away
    blocked: NotRequired[bool]  # the machine is taken by finished steps of `orders`
    service: NotRequired[bool]  # the machine or the tool is being serviced


class OrderOutlook(TypedDict):
    """When an open order ends, and why if that is late."""

    order: str
    end: ShownInstant | None  # None: it is unscheduled
    due: NotRequired[ShownInstant]
    parent: NotRequired[str]  # the order that it was split off
    short: NotRequired[float]  # the units that it will lack
    late: NotRequired[float]
    why: NotRequired[list[TimeSpent]]
    p50: NotRequired[ShownInstant]  # it ends by these instants half the time, and nine times in ten
    p90: NotRequired[ShownInstant]
    chance: NotRequired[float]  # of meeting `due`


class ChangeCounts(TypedDict):
    """How many operations have moved, have only changed their start, or are new."""

    moved: int
    retimed: int
    added: int


class Placement(TypedDict):
    """Where an operation stands in a plan."""

    machine: str
    start: ShownInstant


MovedOperation = TypedDict(
    "MovedOperation", {"order": str, "step": str, "kind": MoveKind, "from": Placement | None, "to": Placement}
)


class TurnedOrder(TypedDict):
    """An order that has become late, or is no longer late."""

    order: str
    due: ShownInstant
    end: ShownInstant


class DroppedOrder(TypedDict):
    """An order that had an end and is now unscheduled."""

    order: str
    was: ShownInstant
    reason: str


class Changes(TypedDict):
    """How a schedule differs from the plan that was in force before it."""

    event: str | None  # the last one applied
    since: int  # the version that it is compared with; 0 for a first schedule, where nothing has moved
    counts: ChangeCounts
    moved: list[MovedOperation]  # only the first few, by their new start
    late: list[TurnedOrder]
    on_time: list[TurnedOrder]
    unscheduled: list[DroppedOrder]
