"""The floor at one instant, with the plan in force. Never changed in place: `apply` and `adopt` return a new one."""

from collections.abc import Iterator
from typing import Any, Literal

from msgspec import Struct

from .calendars import gaps, merged
from .factory import Order, Receipt, SetUpFor, Shop, Step
from .progress import Rest, Stage, StepRecord, StepState
from .progress.facts import Booking, Fact, OrderFact, OwnFact, Passed, SetupGivenUp, SpeedSet, Started, Status
from .schedule import Baseline, Operation, PlanInForce, Service
from .timebase import FOREVER, Span

Progress = Literal["assumed", "reported"]

Key = tuple[str, str]
"""An order's id and a step's id."""


_NOT_BEGUN = StepState()


class Pin(Struct, frozen=True, kw_only=True):
    """What a planner has fixed of a step."""

    machine: str | None = None
    start: int | None = None


class Lot(Struct, frozen=True, gc=False):
    """Holds the units that a step is for, where they differ from its order's quantity."""

    quantity: float
    output: float  # the units that leave it: more than `quantity` when only some are reworked
    rest: Rest | None = None  # None: all of its work
    supplied: bool = False  # it has taken its materials
    passed: float = 0  # further units that leave it, which had passed it before the order was taken in
    entering: float | None = None  # for rework: the whole lot that came to it

    @property
    def came_in(self) -> float:
        """Return the units that reach the step."""
        return self.quantity + self.passed if self.entering is None else self.entering

    @property
    def leaving(self) -> float:
        """Return the units that go on from the step."""
        return self.output + self.passed


class BookEntry(Struct, frozen=True):
    """An order as the last order book had it, to tell what the next one changes."""

    order: Order  # without its routes
    routes: int  # their checksum


class OrderState(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Holds an order's progress and plan. `begun` and then `planned` follow its route step by step."""

    order: Order
    begun: tuple[Operation, ...] = ()  # done or running; a running one's `end` is the present estimate
    planned: tuple[Operation, ...] = ()  # planned or in setup; may be stale, partial or empty until the next repair
    held_until: int | None = None  # FOREVER: until it is released
    cancelled: bool = False  # or scrapped whole
    pins: dict[str, Pin] = {}  # by step
    missing: tuple[str, ...] = ()  # orders in `after` that were cancelled, and so will never finish
    lots: dict[str, Lot] = {}  # by step
    route: str | None = None  # the one that `steps` belong to
    steps: dict[str, StepRecord] = {}  # of those that have any facts
    facts: tuple[OrderFact, ...] = ()  # of the whole order, in the order in which they happened
    left: tuple[Started | SetupGivenUp, ...] = ()  # of steps on routes that it has left, each with its route and step
    last_set: dict[str, Fact] = {}  # by field or pin: the newest event that set it
    split_from: tuple[str, str | None] | None = None  # the order, and its step that this one waits for
    booked: BookEntry | None = None
    closed_at: int | None = None  # only in `State.closed`

    @property
    def running(self) -> Operation | None:
        """Return the last of the order's running steps, if any is running."""
        for operation in reversed(self.begun):
            if operation.state == "running":
                return operation
        return None

    def step_state(self, step: str) -> StepState:
        """Return a step's stage, with its source and its time."""
        record = self.steps.get(step)
        return _NOT_BEGUN if record is None else record.state

    def is_reported(self, step: str) -> bool:
        """Return whether the step's stage follows from a report on it or a later step, not only from the plan."""
        state = self.step_state(step)
        return state.stage != Stage.WAITING and (state.heard is not None or isinstance(state.fact, Passed))


class Visit(Struct, frozen=True, kw_only=True, gc=False, omit_defaults=True):
    """One stay of a step on a machine, from the beginning of its setup."""

    key: Key
    begin: int
    end: int  # while it is open, the estimate; FOREVER during the setup
    open: bool = False
    reported: bool = False
    family: SetUpFor | None = None  # the one it leaves the machine with; None: the one that it found
    facts: tuple[OwnFact, ...] = ()  # the step's own, during this stay
    batch: str | None = None
    share: "BatchShare | None" = None
    setup: int = 0  # the working time that the routing gives its setup
    start: int | None = None  # of its work; None if that has not begun, or an earlier release kept the visit
    wear: "Wear | None" = None  # only if it uses a mounted tool, or a machine that is serviced by a counter


class Wear(Struct, frozen=True, kw_only=True, gc=False, omit_defaults=True):
    """What a stay does to the counters of its machine and its mounted tools."""

    tools: tuple[str, ...] = ()
    mounted: bool = False  # its setup is done, so the tools are on the machine
    start: int | None = None  # None: the work has not begun
    units: float = 0  # these two include the work that is still to come, while it runs
    seconds: int = 0


class LoggedUse(Struct, frozen=True, kw_only=True, gc=False, omit_defaults=True):
    """A stay of a step, as the log of a machine or of a mounted tool has it."""

    key: Key
    machine: str
    begin: int
    end: int
    open: bool = False
    reported: bool = False
    batch: str | None = None
    wear: Wear


class PastService(Struct, frozen=True, gc=False, omit_defaults=True):
    """A service that is done or under way."""

    start: int
    end: int
    planned: Service | None = None  # the plan's, while the service is only assumed


class UpkeepLog(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The recent uses and services of a machine or a mounted tool, from which its counter follows."""

    uses: tuple[LoggedUse, ...] = ()  # by their ends
    services: tuple[PastService, ...] = ()  # by their ends
    forgotten_until: int = -FOREVER  # the next two are as of this instant
    counter: float | None = None  # None: the shop file's `used`
    machine: str | None = None  # the one that a tool was on; "": none, as it had been serviced


class BatchShare(Struct, frozen=True, kw_only=True, gc=False):
    """What one member brings to a batch."""

    leads: bool  # its start began the batch
    family: str
    size: float
    setup: int
    work: float  # seconds at normal speed
    needs: tuple[str, ...] = ()
    setup_needs: tuple[str, ...] = ()


class MachineState(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A machine as it is now, and the recent history that a late event may have to correct."""

    family: SetUpFor | None = None  # that of the last work to begin on it, or of a whole setup that was given up since
    speed: float = 1.0
    downtime: tuple[Span, ...] = ()  # breakdowns and maintenance, beside the shop file's; FOREVER: indefinite
    outage: Span | None = None  # the latest breakdown, until `machine_up`; it is in `downtime` too
    guessed: bool = False  # the outage came with no end, so it lasts until `machine_up`
    overtime: tuple[Span, ...] = ()  # beside the shop file's
    cancelled_downtime: tuple[Span, ...] = ()  # these two are taken out of the shop file's
    cancelled_overtime: tuple[Span, ...] = ()
    queue: tuple[Key, ...] = ()  # what the plan in force has it do next; may name what has gone since
    visits: tuple[Visit, ...] = ()  # by their ends, the open ones last
    first_family: SetUpFor | None = None  # before the first of `visits`
    statuses: tuple[Status, ...] = ()  # these three are in the order in which they happened
    speeds: tuple[SpeedSet, ...] = ()
    bookings: tuple[Booking, ...] = ()  # of maintenance and overtime
    forgotten_until: int = -FOREVER
    unreported: tuple[Key, ...] = ()  # the latest steps that are listed as done on it, but have no visit
    blockers: tuple[Key, ...] = ()  # begun steps that block it, and the latest that did
    releases: tuple[int, ...] = ()  # when it was reported to be emptied, in the order of time
    upkeep: UpkeepLog = UpkeepLog()


class PersonState(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What events have changed in the hours of a person."""

    bookings: tuple[Booking, ...] = ()  # of overtime and absences, in the order in which they happened
    overtime: tuple[Span, ...] = ()  # beside the shop file's
    cancelled_overtime: tuple[Span, ...] = ()  # taken out of the shop file's


class ResourceState(Struct, frozen=True, kw_only=True):
    """How many units of a resource there are, and its overtime."""

    capacity: int  # in force now
    until: int | None = None  # when `later_capacity` takes over
    later_capacity: int = 0
    changed: Fact | None = None  # the newest event that set the capacity
    changed_for_good: Fact | None = None  # the newest of those that had no end
    overtime: tuple[Span, ...] = ()  # beside the shop file's
    cancelled_overtime: tuple[Span, ...] = ()  # taken out of the shop file's
    bookings: tuple[Booking, ...] = ()
    downtime: tuple[Span, ...] = ()  # its maintenance
    upkeep: UpkeepLog = UpkeepLog()  # only of a mounted tool

    @property
    def lasting_capacity(self) -> int:
        """Return the capacity once any temporary change is over."""
        return self.capacity if self.until is None else self.later_capacity

    def capacity_at(self, instant: int) -> int:
        """Return the capacity at an instant, which must not be in the past."""
        return self.capacity if self.until is None or instant < self.until else self.later_capacity


class MaterialState(Struct, frozen=True, kw_only=True):
    """A material's stock, and its deliveries."""

    stock: float  # now: begun steps have taken, done steps have given, and receipts up to now are in
    receipts: tuple[Receipt, ...] = ()  # in the order of time, the latest past ones included
    counted: Fact | None = None  # the newest event that gave the stock
    announced: Fact | None = None  # the newest event that gave the receipts


class EditedItem(Struct, frozen=True):
    """An item of the shop that an edit has set, in place of what the shop file says."""

    section: str
    id: str
    in_file: Any  # the file's own, as it is written; None if it had none


class Stability(Struct, frozen=True, kw_only=True):
    """How readily a re-solve changes the plan."""

    eagerness: float = 0.5  # 0 is calm and 1 is eager
    least_gain: float | None = None  # share of the repair's total that a re-solve must save; None: by eagerness
    margin: float | None = None  # share of the time to a due date that a re-solve tries to keep in hand; None: default


class Ratios(Struct, frozen=True, gc=False, array_like=True):
    """True times over the routing's."""

    run: float = 1
    setup: float = 1


AS_STANDARD = Ratios()


class LearnedTimes(Struct, frozen=True, omit_defaults=True):
    """The ratios to plan with. A standard that has none of its own takes its machine's times its step's."""

    standards: dict[str, dict[str, dict[str, Ratios]]] = {}  # by product, step and machine
    machines: dict[str, Ratios] = {}
    steps: dict[str, dict[str, Ratios]] = {}  # by product and step

    def ratios(self, product: str, step: str, machine: str) -> Ratios:
        """Give the ratios for a product's step on a machine."""
        if own := self.standards.get(product, {}).get(step, {}).get(machine):
            return own
        of_machine, of_step = (
            self.machines.get(machine, AS_STANDARD),
            self.steps.get(product, {}).get(step, AS_STANDARD),
        )
        return Ratios(of_machine.run * of_step.run, of_machine.setup * of_step.setup)


class State(Struct, frozen=True, kw_only=True):
    """Holds the whole floor at one instant: its shop, orders, machines, crews and stock, and the plan in force."""

    shop: Shop
    now: int
    orders: dict[str, OrderState]
    machines: dict[str, MachineState]
    resources: dict[str, ResourceState] = {}
    materials: dict[str, MaterialState] = {}
    people: dict[str, PersonState] = {}  # only those whose hours an event has changed
    services: tuple[Service, ...] = ()  # those of the plan in force that have not begun
    progress: Progress = "assumed"
    stability: Stability = Stability()
    plan: PlanInForce = PlanInForce()
    baseline: Baseline = Baseline()
    version: int = 0  # of the schedule in force
    last_event: str | None = None
    closed: dict[str, OrderState] = {}  # lately finished or cancelled, oldest first: a report may reopen them
    size: int = 0  # the steps of all routes of the open orders
    history_known: bool = True  # False: made up from a schedule, so the events before it are not known
    serial: int = 0  # how many events have been applied
    book: Fact | None = None  # the latest order book
    listed: tuple[str, ...] = ()  # the orders that it had
    awaited: dict[str, None] | None = None  # at least the ids in any order's `after`; None: not worked out
    edited: tuple[EditedItem, ...] = ()
    withdrawn: dict[str, tuple[Operation, ...]] | None = None  # the last plan published, if a retraction undid it
    past: tuple[Any, ...] | None = None  # entries of `floor.retracting.past`, never stored; None: none are kept
    learned: LearnedTimes | None = None  # None: the routing's times hold, and running work goes at their pace
    unsettled: tuple[str, ...] = ()  # orders whose tracing came to no end, until the next event's warnings name them
    stale: bool = False  # something has happened that the plan in force does not know of

    def downtime(self, machine: str) -> tuple[Span, ...]:
        """Return a machine's breakdowns and planned downtime, the shop file's included. They may overlap."""
        known = self.machines[machine]
        return _less(self.shop.machines[machine].downtime, known.cancelled_downtime) + known.downtime

    def overtime(self, machine: str) -> tuple[Span, ...]:
        """Return when a machine works although its calendar is closed, the shop file's overtime included."""
        known = self.machines[machine]
        return _less(self.shop.machines[machine].overtime, known.cancelled_overtime) + known.overtime

    def crew_overtime(self, resource: str) -> tuple[Span, ...]:
        """Return when a resource is on duty although its calendar is closed, the shop file's overtime included."""
        known = self.resources[resource]
        return _less(self.shop.resources[resource].overtime, known.cancelled_overtime) + known.overtime

    def person_overtime(self, person: str) -> tuple[Span, ...]:
        """List when a person works outside their calendar, the shop file's overtime included."""
        in_file, known = self.shop.people[person].overtime, self.people.get(person)
        return in_file if known is None else _less(in_file, known.cancelled_overtime) + known.overtime

    def known(self, order_id: str) -> OrderState | None:
        """Find an order that is open or lately closed."""
        return self.orders.get(order_id) or self.closed.get(order_id)

    def receipts(self, material: str) -> tuple[Receipt, ...]:
        """Return a material's receipts that are still to come, in the order of time."""
        return tuple(receipt for receipt in self.materials[material].receipts if receipt.at > self.now)


def visits_since(machine: MachineState, instant: int) -> Iterator[Visit]:
    """List the machine's visits that are open, or ended at that instant or later, the latest first."""
    for visit in reversed(machine.visits):
        if not visit.open and visit.end < instant:
            return
        yield visit


def step_of(order: Order, operation: Operation) -> Step:
    """Find the step that an operation of the order performs."""
    for route in order.routes:
        if route.id == operation.route:
            for step in route.steps:
                if step.id == operation.step:
                    return step
    raise KeyError((operation.order, operation.route, operation.step))


def _less(spans: tuple[Span, ...], holes: tuple[Span, ...]) -> tuple[Span, ...]:
    return tuple(part for span in merged(spans) for part in gaps(holes, *span)) if holes else spans
