"""Keeps the state bounded by forgetting old history. The steps that depend on that history are sealed first."""

from msgspec.structs import replace

from ...model.progress.facts import HOLDS_AND_RELEASES, Cancelled, Down, Fact, QuantitySet, Split
from ...model.state import Key, MachineState, OrderState, State
from ...model.timebase import FOREVER
from ..draft import MEMORY, NO_RECORD, Draft
from ..rules.blocking import note_release
from .history import progress_reports
from .left_routes import LEFT
from .settling import detach_visits, forget_left, settle
from .transitions import DONE

CLOSED_ORDERS_KEPT = 1000
VISITS_KEPT = 64
SPEEDS_KEPT = 8
FACTS_KEPT = 64
"""How many statuses and bookings a machine keeps, and how many facts an order and its steps keep."""


def result(draft: Draft, **changes: object) -> State:
    """Forget what is too old, and return the draft's state with these fields replaced."""
    draft.since = draft.state.now
    for name in sorted(draft.busy_machines):
        if name in draft.state.machines:
            _forget_past(draft, name)
    while closed := draft.state.closed:
        oldest = next(iter(closed.values()))
        if len(closed) <= CLOSED_ORDERS_KEPT and draft.state.now - (oldest.closed_at or 0) <= MEMORY:
            break
        del draft.own_closed()[oldest.order.id]
        if len(draft.state.closed) < CLOSED_ORDERS_KEPT and _has_open_parts(draft.state, oldest):
            draft.own_closed()[oldest.order.id] = replace(oldest, closed_at=draft.state.now)
        else:
            detach_visits(draft, oldest, [*oldest.steps, LEFT])
    return replace(draft.state, size=draft.size, **changes)


def _has_open_parts(state: State, entry: OrderState) -> bool:
    """Say whether the order shares its account with one that is open: a part of it, or the order it is a part of."""
    others = [fact.new_order for fact in entry.facts if isinstance(fact, Split)]
    return any(name in state.orders for name in (*others, *(entry.split_from or ())[:1]))


def seal(draft: Draft, key: Key, until: int) -> None:
    """Have a step's facts up to that instant replaced by the state that they lead to, at the next `settle`."""
    entry = draft.known(key[0])
    record = entry.steps.get(key[1], NO_RECORD) if entry else NO_RECORD
    if entry is None or record is NO_RECORD:
        return
    if until < record.sealed_at:
        if not any(fact.time <= until for fact in record.facts):
            return
        until = record.sealed_at  # a late report has come since the step was sealed
    state = record.state
    latest = max(state.end, *(fact.time for fact in (state.fact, *record.facts[-1:]) if fact), -FOREVER)
    if state.stage in DONE and key[0] not in draft.untraced and latest <= until:
        sealed = replace(record, facts=(), base=state, sealed_at=until, sealed_serial=draft.state.serial)
        draft.store_traced(replace(entry, steps={**entry.steps, key[1]: sealed}))
    else:
        draft.to_seal[key] = max(until, draft.to_seal.get(key, until))
        draft.retrace_step(key)


def seal_order(draft: Draft, order_id: str) -> None:
    """Have all facts of an order's steps up to now sealed."""
    forget_left(draft, draft.entry(order_id))
    for step in draft.entry(order_id).steps:
        seal(draft, (order_id, step), draft.state.now)


def limit_facts(draft: Draft, order_id: str) -> None:
    """Seal or drop the older facts of an order that has too many, so that endless reports take bounded room."""
    entry = draft.entry(order_id)
    for step, record in entry.steps.items():
        if len(record.facts) > FACTS_KEPT // 2:
            seal(draft, (order_id, step), record.facts[-FACTS_KEPT // 4].time)
    lasting = [fact for fact in entry.facts if isinstance(fact, (Split, Cancelled))]
    if len(entry.facts) - len(lasting) > FACTS_KEPT:
        seal_order(draft, order_id)
        settle(draft)
        holds = [fact for fact in entry.facts if isinstance(fact, HOLDS_AND_RELEASES)]
        quantities = [fact for fact in entry.facts if isinstance(fact, QuantitySet)]
        kept = [*lasting, *holds[-1:], *quantities[-1:]]
        draft.edit_order(order_id, facts=tuple(fact for fact in entry.facts if fact in kept))
    settle(draft)


def _forget_past(draft: Draft, name: str) -> None:
    machine, now = draft.state.machines[name], draft.state.now
    horizon = _horizon(machine, now)
    if horizon == -FOREVER:
        return
    for visit in machine.visits:
        if visit.begin < horizon or (not visit.open and visit.end <= horizon):
            # Without a reported start, the first report estimates it from the visits that are about to be forgotten.
            first_facts = (fact.time for fact in visit.facts[:1])
            seal(draft, visit.key, max([horizon if visit.open else min(horizon, visit.end), *first_facts]))
    if any(isinstance(one, Down) and one.until == FOREVER and one.time <= horizon for one in machine.statuses):
        for key, report in list(progress_reports(draft.state, name)):  # those that it overruled have left no visit
            if report.time <= horizon:
                seal(draft, key, report.time)
    settle(draft)
    machine = draft.state.machines[name]
    gone = [visit for visit in machine.visits if not visit.open and visit.end <= horizon]
    for visit in (visit for visit in gone if visit.reported and machine.blockers):
        note_release(draft, name, visit.begin)  # it showed that the work before it had left
    family = next((visit.family for visit in reversed(gone) if visit.family is not None), machine.first_family)
    draft.edit_machine(
        name,
        visits=machine.visits[len(gone) :],
        first_family=family if len(gone) < len(machine.visits) else None,
        statuses=_in_force_since(machine.statuses, horizon),
        speeds=_in_force_since(machine.speeds, horizon),
        bookings=tuple(fact for fact in machine.bookings if fact.until > horizon),
        forgotten_until=max(horizon, machine.forgotten_until),
    )


def _horizon(machine: MachineState, now: int) -> int:
    """Return the instant up to which the machine's past is forgotten. Limits may be passed by half, so this is rare."""
    horizon = -FOREVER
    if len(machine.visits) > VISITS_KEPT * 3 // 2:
        ends = [visit.end for visit in machine.visits if not visit.open]
        horizon = ends[-VISITS_KEPT] - 1 if len(ends) > VISITS_KEPT * 3 // 2 else horizon
    for facts, kept in ((machine.statuses, FACTS_KEPT), (machine.speeds, SPEEDS_KEPT)):
        if len(facts) > kept * 3 // 2:
            horizon = max(horizon, facts[-kept].time)
    if len(machine.bookings) > FACTS_KEPT * 3 // 2:
        past = sorted(fact.until for fact in machine.bookings if fact.until <= now)
        horizon = max(horizon, past[-FACTS_KEPT]) if len(past) > FACTS_KEPT * 3 // 2 else horizon
    return horizon


def _in_force_since(facts: tuple[Fact, ...], horizon: int) -> tuple[Fact, ...]:
    return facts[max(sum(fact.time <= horizon for fact in facts) - 1, 0) :]
