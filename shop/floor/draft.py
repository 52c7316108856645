"""A working copy of the state, which is changed in place while an event is applied or the clock moves."""

from typing import Any

from msgspec.structs import replace

from ..errors import EventError
from ..model.calendars import DAY
from ..model.factory import Order, Route, Shop, Step
from ..model.options import step_of
from ..model.progress import StepRecord
from ..model.progress.facts import OrderFact, OwnFact, Stamp, with_fact
from ..model.rules.services import Asset, serviced_assets
from ..model.schedule import Operation
from ..model.state import Key, OrderState, State, Visit
from ..model.timebase import FOREVER, Span

MEMORY = 7 * DAY
"""How long a closed order can be reopened, and a machine's past is remembered."""

NO_RECORD = StepRecord()


def key_of(operation: Operation) -> Key:
    """Return the ids of an operation's order and step."""
    return operation.order, operation.step


def size_of(order: Order) -> int:
    """Count the steps of all the order's routes."""
    return sum(len(route.steps) for route in order.routes)


def route_of(entry: OrderState) -> Route | None:
    """Return the route that the order follows or is planned to follow, if there is one."""
    steps = entry.begun or entry.planned
    name = steps[0].route if steps else entry.route
    return None if name is None else entry.order.route(name)


def end_of(entry: OrderState) -> int:
    """Return the latest end of the order's begun work, or -FOREVER if none has begun."""
    return max((operation.end for operation in entry.begun), default=-FOREVER)


class Draft:
    """Holds the changing state, and notes which orders and setups each change makes it necessary to look at again.

    An entry that is not changed stays the very same object, which is how the planner knows that it can skip it.
    """

    def __init__(self, state: State, now: int) -> None:
        self.state = replace(state, now=now, orders=state.orders.copy(), machines=state.machines.copy())
        self._shared_closed = state.closed
        self.size = state.size
        self.since = now  # the event's time: what was assumed from then on may be taken back, and is played again
        self.untraced: dict[str, int] = {}  # orders whose facts have changed, with the first step that is affected
        self.to_seal: dict[Key, int] = {}  # steps whose facts are to be sealed, with the time up to which
        self.taken_back: dict[Key, list[OwnFact]] = {}  # assumptions that were dropped, until their order is traced
        self.returned: dict[Key, Operation] = {}  # work that goes back to the head of its queue
        self.busy_machines: set[str] = set()  # those whose history has grown, and may need trimming
        self.edited_machines: set[str] = set()  # these two tell `Holders` what to read again, and it empties them
        self.edited_orders: set[str] = set()
        self.people_changed = FOREVER  # the instant from which someone's hours are different
        self.used_since: dict[Asset, int] = {}  # machines and tools whose logged uses have changed, and from when
        self.tools_used_since: dict[Asset, int] = {}  # tools that their rule must look at again
        self._serviced: tuple[Shop, list[Asset]] | None = None
        self.must_check_setups = False  # something has changed that may leave a setup waiting for ever
        self.idle: str | None = None  # why the event changed nothing
        self.warnings: list[str] = []
        self.refusals: list[tuple[str | None, str]] = []

    def assumed_at(self, time: int) -> Stamp:
        """Return the stamp for a fact that no one has reported."""
        return time, self.state.serial, "assumed", None, None

    def shown(self, instant: int | None) -> str:
        """Format an instant for a message. None stands for now."""
        return str(self.state.shop.timebase.show_instant(self.state.now if instant is None else instant))

    def known(self, order_id: str) -> OrderState | None:
        """Find an order that is open or lately closed."""
        return self.state.orders.get(order_id) or self.state.closed.get(order_id)

    def entry(self, order_id: str) -> OrderState:
        """Return an order that is open or lately closed. Raises EventError if there is none."""
        if (entry := self.known(order_id)) is None:
            raise EventError(f"there is no open order {order_id!r}")
        return entry

    def dependants(self, order_id: str) -> list[OrderState]:
        """List the open and closed orders that have this one in their `after`."""
        state, awaited = self.state, self.state.awaited
        if awaited is not None and order_id not in awaited:
            return []
        entries = (*state.orders.values(), *state.closed.values())
        if awaited is None:
            self.edit_state(awaited={name: None for entry in entries for name in entry.order.after})
        return [entry for entry in entries if order_id in entry.order.after]

    def store(self, entry: OrderState) -> None:
        """Replace an order's entry, and have the order traced again if anything that tracing reads has changed."""
        if _must_be_traced(self.known(entry.order.id), entry):
            self.retrace_order(entry.order.id)
        self.store_traced(entry)

    def store_traced(self, entry: OrderState) -> None:
        """Put an entry that agrees with its facts among the open or the closed orders, whichever it now belongs to."""
        state, name = self.state, entry.order.id
        before = state.orders.get(name)
        self.edited_orders.add(name)
        self.must_check_setups = self.must_check_setups or _may_hinder_a_setup(state, before, entry)
        if state.awaited is not None and any(other not in state.awaited for other in entry.order.after):
            self.edit_state(awaited=None)
        if _is_over(entry):
            state.orders.pop(name, None)
            self.own_closed()[name] = replace(entry, closed_at=state.now) if entry.closed_at is None else entry
            self.size -= size_of(before.order) if before else 0
            return
        if name in state.closed:
            del self.own_closed()[name]
            for other in self.dependants(name):  # what was assumed of them relied on this one's end
                if other.steps:
                    self.retrace_order(other.order.id)
        state.orders[name] = entry if entry.closed_at is None else replace(entry, closed_at=None)
        if before is None or before.order.routes is not entry.order.routes:
            self.size += size_of(entry.order) - (size_of(before.order) if before else 0)

    def own_closed(self) -> dict[str, OrderState]:
        """Return the closed orders in a dict that may be changed. It is copied only now, since it seldom changes."""
        if self.state.closed is self._shared_closed:
            self.edit_state(closed=self._shared_closed.copy())
        return self.state.closed

    def edit_order(self, order_id: str, **changes: Any) -> None:
        """Replace fields of an order's entry."""
        self.store(replace(self.entry(order_id), **changes))

    def edit_machine(self, machine: str, **changes: Any) -> None:
        """Replace fields of a machine's entry."""
        self.state.machines[machine] = replace(self.state.machines[machine], **changes)
        self.edited_machines.add(machine)

    def edit_resource(self, name: str, **changes: Any) -> None:
        """Replace fields of a resource's entry."""
        self.edit_state(resources={**self.state.resources, name: replace(self.state.resources[name], **changes)})

    def edit_state(self, **changes: Any) -> None:
        """Replace fields of the state itself."""
        self.state = replace(self.state, **changes)

    def find(self, key: Key) -> Operation | None:
        """Find the begun or planned operation of a step."""
        if entry := self.known(key[0]):
            for operation in entry.begun + entry.planned:
                if operation.step == key[1]:
                    return operation
        return None

    def step(self, operation: Operation) -> Step:
        """Return the step that an operation performs."""
        return step_of(self.entry(operation.order).order, operation)

    def step_at(self, key: Key) -> Step:
        """Find a step on the route that its order follows."""
        route = route_of(self.entry(key[0]))
        return next(step for step in (route.steps if route else ()) if step.id == key[1])

    def record(self, key: Key) -> StepRecord:
        """Return a step's record, which is empty if the step has no facts or its order is forgotten."""
        entry = self.known(key[0])
        return entry.steps.get(key[1], NO_RECORD) if entry else NO_RECORD

    def is_sealed(self, visit: Visit) -> bool:
        """Return whether a visit began too long ago to be taken back: its start is sealed, or its order forgotten."""
        return self.known(visit.key[0]) is None or visit.begin <= self.record(visit.key).sealed_at

    def waits(self, key: Key) -> tuple[Span, ...]:
        """List the stretches in which a begun step, or its setup, stands still for want of people."""
        staffing = self.record(key).staffing
        return staffing.waits if staffing else ()

    def serviced_assets(self) -> list[Asset]:
        """List the machines and tools that have a `service`."""
        if self._serviced is None or self._serviced[0] is not self.state.shop:
            self._serviced = self.state.shop, list(serviced_assets(self.state))
        return self._serviced[1]

    def take_back(self, key: Key, since: int) -> None:
        """Drop the starts that were assumed for a step from that instant on, unless a later report confirms them."""
        record = self.record(key)
        heard = max((fact.time for fact in record.facts if fact.source == "reported"), default=-FOREVER)
        starts = (fact for fact in record.facts if fact.is_assumed_start and fact.time >= since)
        if dropped := [fact for fact in starts if fact.time > heard]:
            self.taken_back.setdefault(key, []).extend(dropped)
            self.set_record(key, replace(record, facts=tuple(fact for fact in record.facts if fact not in dropped)))
            self.since = min(self.since, since)

    def position(self, key: Key) -> int:
        """Return a step's index in the route of its order."""
        route = route_of(self.entry(key[0]))
        return next((index for index, step in enumerate(route.steps if route else ()) if step.id == key[1]), 0)

    def retrace_step(self, key: Key) -> None:
        """Have `settle` trace a step and those after it again. Nothing happens if its order is forgotten."""
        if self.known(key[0]):
            self.retrace_order(key[0], self.position(key))

    def retrace_order(self, order_id: str, first: int = 0) -> None:
        """Have `settle` trace an order again, from the step at that index."""
        self.untraced[order_id] = min(first, self.untraced.get(order_id, first))

    def set_record(self, key: Key, record: StepRecord) -> None:
        """Replace a step's record, and have the step traced again."""
        entry = self.entry(key[0])
        route = route_of(entry)
        self.store_traced(replace(entry, steps={**entry.steps, key[1]: record}, route=route.id if route else None))
        self.retrace_step(key)

    def add_fact(self, key: Key, fact: OwnFact) -> None:
        """Add a fact to a step's record, and have the step traced again."""
        record = self.entry(key[0]).steps.get(key[1], NO_RECORD)
        self.set_record(key, replace(record, facts=with_fact(record.facts, fact)))

    def add_order_fact(self, order_id: str, fact: OrderFact) -> None:
        """Add a fact of a whole order, and have the order traced again."""
        self.edit_order(order_id, facts=with_fact(self.entry(order_id).facts, fact))

    def unqueue(self, operation: Operation) -> None:
        """Take an operation out of its machine's queue."""
        queue, key = self.state.machines[operation.machine].queue, key_of(operation)
        if key in queue:
            index = queue.index(key)
            self.edit_machine(operation.machine, queue=queue[:index] + queue[index + 1 :])


def _must_be_traced(before: OrderState | None, after: OrderState) -> bool:
    """Return whether the two entries of an order differ in anything that tracing it reads."""
    if before is None:
        return bool(after.facts or after.steps or after.split_from)
    if (before.facts, before.left, before.split_from, before.route) != (
        after.facts,
        after.left,
        after.split_from,
        after.route,
    ) or before.steps is not after.steps:
        return True
    return bool(after.steps or after.facts or after.split_from) and before.order.routes is not after.order.routes


def _may_hinder_a_setup(state: State, before: OrderState | None, after: OrderState) -> bool:
    """Return whether an order's change may keep work from following a setup. `before` is None if it was not open."""
    if before is None:
        return not _is_over(after) and (
            after.order.id in (state.awaited or ()) or bool(after.steps or after.order.after)
        )
    old, new = before.order, after.order
    if old is not new and (old.routes is not new.routes or (old.quantity, old.after) != (new.quantity, new.after)):
        return True
    if (before.pins, before.missing, before.left) != (after.pins, after.missing, after.left):
        return True
    if len(after.begun) < len(before.begun) or len(after.steps) < len(before.steps):
        return True
    if after.steps and after.cancelled != before.cancelled:
        return True
    if after.held_until == FOREVER != before.held_until:
        return True
    # A plan that knows of everything has allowed for these two.
    return state.stale and (before.lots != after.lots or _has_new_setup(before, after))


def _has_new_setup(before: OrderState, after: OrderState) -> bool:
    if before.planned is after.planned:
        return False
    return any(operation.state == "setup" and operation not in before.planned for operation in after.planned)


def _is_over(entry: OrderState) -> bool:
    if entry.planned or entry.running:
        return False
    if entry.cancelled or not entry.begun:
        return entry.cancelled
    return len(entry.begun) == len(entry.order.route(entry.begun[0].route).steps)
