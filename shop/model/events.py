"""Defines a class for each kind of event. Instants and durations are seconds (see `timebase`)."""

from typing import Any, Literal

from msgspec import UNSET, Struct, UnsetType

from .factory import Order, Receipt


class Event(Struct, frozen=True, kw_only=True, tag_field="type"):
    """Holds the fields that all events share. docs/reference/formats/events.md gives the effect of each kind."""

    id: str | None = None
    time: int | None = None  # None: now
    later_time: int | None = None  # if `time` is local and lies in the hour that comes twice: its second reading
    source: str | None = None  # with `seq`, lets the daemon notice a lost event
    seq: int | None = None

    @property
    def type(self) -> str:
        """Return the event's `type`, as it is written in JSON."""
        return str(self.__struct_config__.tag)


class MachineDown(Event, frozen=True, kw_only=True, tag="machine_down"):
    """A breakdown, or a new estimate of its end."""

    machine: str
    until: int | None = None  # FOREVER: "indefinite"
    duration: int | None = None
    reason: str | None = None
    person: str | None = None  # who reports it


class MachineUp(Event, frozen=True, kw_only=True, tag="machine_up"):
    """The end of a breakdown."""

    machine: str
    person: str | None = None  # who reports it


class Maintenance(Event, frozen=True, kw_only=True, tag="maintenance"):
    """Planned downtime of a machine, or else of a resource."""

    machine: str | None = None  # or a work centre
    resource: str | None = None
    begin: int  # `from`
    end: int  # `to`


class MaintenanceCancelled(Event, frozen=True, kw_only=True, tag="maintenance_cancelled"):
    """A stretch is taken out of the planned downtime."""

    machine: str | None = None  # or a work centre
    resource: str | None = None
    begin: int
    end: int


class Overtime(Event, frozen=True, kw_only=True, tag="overtime"):
    """Working time beside the calendar's, for a machine, a resource or a person."""

    machine: str | None = None  # or a work centre
    resource: str | None = None
    person: str | None = None
    begin: int
    end: int


class OvertimeCancelled(Event, frozen=True, kw_only=True, tag="overtime_cancelled"):
    """A stretch is taken out of the overtime."""

    machine: str | None = None  # or a work centre
    resource: str | None = None
    person: str | None = None
    begin: int
    end: int


class Absent(Event, frozen=True, kw_only=True, tag="absent"):
    """A person is away for a stretch, or some of a crew are."""

    person: str
    begin: int | None = None  # None: from the event's time
    end: int
    count: int | None = None  # None: all of them


class AbsenceCancelled(Event, frozen=True, kw_only=True, tag="absence_cancelled"):
    """A person, or some of a crew, can work after all in a stretch of their absence."""

    person: str
    begin: int | None = None
    end: int
    count: int | None = None


class Serviced(Event, frozen=True, kw_only=True, tag="serviced"):
    """A machine, or else a mounted tool, has been cleaned or maintained, so that its counter is 0."""

    machine: str | None = None
    resource: str | None = None


class MachineReleased(Event, frozen=True, kw_only=True, tag="machine_released"):
    """A machine that a finished step was blocking has been emptied."""

    machine: str


class MachineSpeed(Event, frozen=True, kw_only=True, tag="machine_speed"):
    """A machine works faster or slower than the shop file says."""

    machine: str
    factor: float


class ResourceChanged(Event, frozen=True, kw_only=True, tag="resource_changed"):
    """A resource has another capacity, for a while or for good."""

    resource: str
    capacity: int
    until: int | None = None


class MaterialChanged(Event, frozen=True, kw_only=True, tag="material_changed"):
    """A count of the stock, or the receipts that are still to come, or both."""

    material: str
    stock: float | UnsetType = UNSET
    receipts: tuple[Receipt, ...] | UnsetType = UNSET


class OrderArrived(Event, frozen=True, kw_only=True, tag="order_arrived"):
    """A new order."""

    order: Order


class OrderChanged(Event, frozen=True, kw_only=True, tag="order_changed"):
    """New values for some fields of an order."""

    order: str
    due: int | UnsetType | None = UNSET  # None removes it
    deadline: int | UnsetType | None = UNSET
    promised: int | UnsetType | None = UNSET
    release: int | UnsetType | None = UNSET
    quantity: float | UnsetType = UNSET
    tardiness_weight: float | UnsetType = UNSET
    earliness_weight: float | UnsetType = UNSET


class OrderCancelled(Event, frozen=True, kw_only=True, tag="order_cancelled"):
    """The order is cancelled. Steps that are running finish, and no further step starts."""

    order: str


class OrderHeld(Event, frozen=True, kw_only=True, tag="order_held"):
    """No further step of the order may start for a while."""

    order: str
    until: int | None = None


class OrderReleased(Event, frozen=True, kw_only=True, tag="order_released"):
    """The end of a hold."""

    order: str


class OrderSplit(Event, frozen=True, kw_only=True, tag="order_split"):
    """Some units become an order of their own, for the steps whose work has not begun."""

    order: str
    quantity: float
    new_order: str
    finished: bool = False  # the units have passed the running step, and do not wait for it


class UnreadOrder(Struct, frozen=True):
    """An entry of an order book that is not a valid order."""

    id: str | None
    reason: str
    written: Any = None  # the entry itself


OPTIONAL_IN_A_BOOK = ("release", "due", "deadline", "tardiness_weight", "earliness_weight", "after", "meta")


class OrderBook(Event, frozen=True, kw_only=True, tag="order_book"):
    """The ERP's whole list of open orders."""

    orders: tuple[Order | UnreadOrder, ...]
    missing: Literal["keep", "cancel"] = "keep"  # what becomes of open orders that are not in it
    closed: tuple[str, ...] = ()  # orders to cancel if they are open, whatever `missing` says
    keep: tuple[str, ...] = ()  # orders that count as listed, and stay as they are
    unstated: tuple[str, ...] = ()  # fields that the list does not speak of, so that known orders keep theirs


class OperationStarted(Event, frozen=True, kw_only=True, tag="operation_started"):
    """The floor began or resumed a step, with its setup if one is due."""

    order: str
    step: str
    machine: str
    route: str | None = None
    alone: bool = False  # on a batch machine: nothing is assumed of the other planned members
    person: str | None = None  # who reports it


class OperationProgress(Event, frozen=True, kw_only=True, tag="operation_progress"):
    """How far a step has come: the working time still needed, or else the units done."""

    order: str
    step: str
    remaining: int | None = None
    done: float | None = None
    person: str | None = None  # who reports it


class OperationPaused(Event, frozen=True, kw_only=True, tag="operation_paused"):
    """The floor put a step aside, and its machine is free."""

    order: str
    step: str
    remaining: int | None = None
    done: float | None = None
    person: str | None = None  # who reports it


class OperationFinished(Event, frozen=True, kw_only=True, tag="operation_finished"):
    """A step is done."""

    order: str
    step: str
    quantity: float | None = None  # the good units
    person: str | None = None  # who reports it


class OperationReopened(Event, frozen=True, kw_only=True, tag="operation_reopened"):
    """A step and those after it are to be done again."""

    order: str
    step: str
    quantity: float | None = None  # the units to rework
    person: str | None = None  # who reports it


class OperationPinned(Event, frozen=True, kw_only=True, tag="operation_pinned"):
    """A planner fixes a step's machine or start."""

    order: str
    step: str
    machine: str | None = None
    start: int | None = None


class OperationUnpinned(Event, frozen=True, kw_only=True, tag="operation_unpinned"):
    """A planner lifts a pin."""

    order: str
    step: str


class EventRetracted(Event, frozen=True, kw_only=True, tag="event_retracted"):
    """An earlier event was a mistake, and is to count as never sent."""

    event: str  # its id


class Tick(Event, frozen=True, kw_only=True, tag="tick"):
    """Time has passed, and nothing else has happened."""


class Replan(Event, frozen=True, kw_only=True, tag="replan"):
    """Asks for a re-solve."""

    budget: float | None = None  # seconds of search
