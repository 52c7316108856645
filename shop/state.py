"""The floor at one instant, with the plan in force. Never changed in place: `apply` and `adopt` return a new one."""

from typing import Literal

from msgspec import Struct

from retakt.shop.model import Order, Shop
from retakt.shop.schedule import Operation
from retakt.shop.timebase import Span

Progress = Literal["assumed", "reported"]


class Pin(Struct, frozen=True, kw_only=True):
    machine: str | None = None
    start: int | None = None


class OrderState(Struct, frozen=True, kw_only=True):
    """An open order. `begun` and then `planned` follow its route step by step."""

    order: Order
    begun: tuple[Operation, ...] = ()  # done or running; a running one's `end` is the present estimate
    planned: tuple[Operation, ...] = ()  # planned or in setup; may be stale, partial or empty until the next repair
    held_until: int | None = None  # FOREVER: until it is released
    cancelled: bool = False
    pins: dict[str, Pin] = {}  # by step
    missing: tuple[str, ...] = ()  # orders in `after` that were cancelled, and so will never finish


class MachineState(Struct, frozen=True, kw_only=True):
    family: str | None = None  # that of the last work to begin on it
    speed: float = 1.0
    downtime: tuple[Span, ...] = ()  # breakdowns and maintenance, beside the shop file's; FOREVER: indefinite


class ResourceState(Struct, frozen=True, kw_only=True):
    capacity: int  # in force now
    until: int | None = None  # when `later_capacity` takes over
    later_capacity: int = 0


class Stability(Struct, frozen=True, kw_only=True):
    """How readily a re-solve changes the plan."""

    eagerness: float = 0.5  # 0 is calm and 1 is eager
    least_gain: float | None = None  # share of the repair's total that a re-solve must save; None: by eagerness


class State(Struct, frozen=True, kw_only=True):
    shop: Shop
    now: int
    orders: dict[str, OrderState]
    machines: dict[str, MachineState]
    resources: dict[str, ResourceState] = {}
    progress: Progress = "assumed"
    stability: Stability = Stability()
    baseline: dict[str, dict[str, Operation]] = {}  # the last final schedule, by order and step
    version: int = 0  # of the schedule in force
    last_event: str | None = None
