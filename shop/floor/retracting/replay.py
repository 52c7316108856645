"""Works out the floor as it would be had an event never come."""

from collections.abc import Iterable

from msgspec.structs import replace

from ...errors import EventError, InputError
from ...measures.changes import plan_in_force
from ...model.event_times import on_one_reading
from ...model.events import EventRetracted, Replan, Tick
from ...model.schedule import Operation, Schedule, by_order
from ...model.state import OrderState, State
from ..clock import advance
from ..dispatch import Effect, effect_of
from ..editing.reload import reload_shop, with_learned_times, with_progress
from ..plan import adopt
from .past import Adoption, Arrival, Entry
from .selection import Selection, select_past

_ANOTHER_FLOOR = ""
"""No event has this id, so as a schedule's `last_event` it says that the schedule was made for another state."""


def retract(state: State, event: EventRetracted, newest_first: Iterable[Entry]) -> Effect:
    """Take an event back, given the past that led to `state`. Raises EventError if that cannot be done."""
    event, warnings = on_one_reading(event, state.now, state.shop.timebase)
    state = advance(state, state.now if event.time is None else event.time)
    if (stretch := select_past(state, event.event, newest_first)) is None:
        return Effect(replace(state, last_event=event.id), f"event {event.event!r} is retracted already")
    floor = advance(_Replay(stretch, event.event).run(), state.now)
    published = {name: (*entry.begun, *plan_in_force(state, entry)) for name, entry in state.orders.items()}
    after = replace(
        floor,
        shop=state.shop,
        edited=state.edited,
        version=state.version,
        last_event=event.id,
        withdrawn=published if state.withdrawn is None else state.withdrawn,
        stale=True,
        past=state.past,
    )
    return Effect(after, None, tuple(warnings))


class _Replay:
    """Replays a stretch of the past without the retracted events and the schedules that answered only those."""

    def __init__(self, stretch: Selection, target: str) -> None:
        self._stretch, self._target = stretch, target
        self._state = stretch.start.floor()
        self._believed: set[str | None] = set()  # omitted events that the schedules of the time knew as true
        self._diverged = False
        self._news = False  # an event that stands has come since the last schedule that answered only omitted ones
        self._unanswered = False

    def run(self) -> State:
        for entry in self._stretch.entries:
            if isinstance(entry, Arrival):
                self._take_event(entry)
            elif isinstance(entry, Adoption):
                self._take_schedule(entry)
            else:
                self._take_shop(entry.floor())
        return self._state

    def _take_event(self, arrival: Arrival) -> None:
        if arrival.retracts is not None:
            if arrival.id in self._stretch.omitted:
                self._omit(arrival)
            else:
                self._believed.discard(arrival.retracts)
                floor = advance(self._state, max(arrival.now, arrival.time))
                self._state = replace(floor, last_event=arrival.id, stale=True)
        elif arrival.id in self._stretch.omitted:
            self._omit(arrival)
        else:
            try:
                event = arrival.event(self._state.shop)
                self._state = effect_of(self._at(arrival.now), event).state
            except InputError as error:
                later = "a later event" if arrival.id is None else f"the later event {arrival.id!r}"
                raise EventError(f"{later} depends on event {self._target!r}; without it, {error}") from None
            if not isinstance(event, Tick | Replan):
                self._news = self._unanswered = True

    def _omit(self, arrival: Arrival) -> None:
        if not self._believed:
            self._news = self._unanswered
        self._believed.add(arrival.id)
        self._diverged = True

    def _take_schedule(self, adoption: Adoption) -> None:
        if self._believed and not self._news:
            return
        state, schedule = self._at(adoption.now), adoption.schedule(self._state.shop)
        if self._diverged:
            schedule = as_far_as_it_fits(state, schedule)
        self._state = adopt(state, replace(schedule, last_event=_ANOTHER_FLOOR) if self._believed else schedule)
        self._unanswered = False

    def _take_shop(self, then: State) -> None:
        state = self._at(then.now)
        taken = (then.shop.orders.keys() - then.orders.keys()) | state.closed.keys()
        try:
            reloaded = with_progress(
                reload_shop(with_learned_times(state, then.learned), then.shop, taken), then.progress
            )
        except InputError as error:
            raise EventError(f"a later change of the shop depends on event {self._target!r}: {error}") from None
        self._state = replace(reloaded, stability=then.stability, edited=then.edited)
        if (reloaded.shop, reloaded.learned) != (state.shop, state.learned):
            self._news = self._unanswered = True

    def _at(self, now: int) -> State:
        return advance(self._state, now) if now > self._state.now else self._state


def as_far_as_it_fits(state: State, schedule: Schedule) -> Schedule:
    """Leave out the orders that this floor does not have, or has with other steps."""
    listed = by_order(schedule.operations)
    fitting = {name for name, rows in listed.items() if name in state.orders and _fits(state.orders[name], rows)}
    return replace(schedule, operations=tuple(row for row in schedule.operations if row.order in fitting))


def _fits(entry: OrderState, rows: list[Operation]) -> bool:
    steps = next((route.steps for route in entry.order.routes if route.id == rows[0].route), ())
    pairs = zip(rows, steps, strict=False)
    return len(rows) <= len(steps) and all(row.step == step.id and row.machine in step.machines for row, step in pairs)
