"""Traces every order whose facts have changed, and then every order that this affects, until none is left."""

from collections.abc import Callable, Iterable

from msgspec.structs import replace

from ...model.account import is_cancelled, parts_of
from ...model.factory import Step
from ...model.progress import Stage, StepRecord, Trigger
from ...model.progress.facts import STARTS, OwnFact, Started, StepFact
from ...model.schedule import Operation
from ...model.state import Key, MachineState, OrderState, Visit
from ..draft import NO_RECORD, Draft, end_of, route_of
from ..rules import RECONCILERS
from ..rules.stock import restock
from ..rules.upkeep import log_visits
from . import history
from .left_routes import LEFT, left_visits
from .order_trace import OrderTrace
from .split_parts import awaited_step

MOST_TRACES = 64
"""How often `settle` traces one order before it gives up and lists it in `State.unsettled`."""

_UNREPORTED_KEPT = 16

NO_ORDER: Key = ("", "")
"""The key of a visit whose order is forgotten."""


def settle(draft: Draft) -> None:
    """Update the operations, machines and stock to agree with the facts."""
    traces: dict[str, int] = {}
    unreconciled: list[dict[Key, None]] = [{} for _ in RECONCILERS]
    while True:
        while draft.untraced:
            name = next(iter(draft.untraced))
            first, entry = draft.untraced.pop(name), draft.known(name)
            traces[name] = traces.get(name, 0) + 1
            if traces[name] > MOST_TRACES:
                draft.edit_state(unsettled=tuple(dict.fromkeys((*draft.state.unsettled, name))))
            elif entry is not None:
                traced = dict.fromkeys(_retrace(draft, entry, first))
                for keys in unreconciled:
                    keys |= traced
        for reconcile, keys in zip(RECONCILERS, unreconciled, strict=True):
            reconcile(draft, list(keys))
            keys.clear()
            if draft.untraced:
                break
        if not (draft.untraced or draft.tools_used_since):
            break
    if draft.returned:
        _requeue(draft)
    draft.taken_back.clear()


def rewind(draft: Draft, key: Key, kinds: tuple[type[StepFact], ...] = STARTS) -> None:
    """Drop what was assumed of a step from the event's time on, unless a later report confirms it."""
    entry = draft.known(key[0])
    record = entry.steps.get(key[1], NO_RECORD) if entry else NO_RECORD
    state, serial = record.state, draft.state.serial
    if state.stage == Stage.ENDED and state.end <= draft.since:
        return
    dropped: list[OwnFact] = []
    for fact in reversed(record.facts):
        if fact.time < draft.since or (fact.source == "reported" and fact.serial != serial):
            break
        if fact.source == "assumed" and isinstance(fact, kinds) and fact.serial != serial:
            dropped.append(fact)
    if dropped:
        draft.taken_back.setdefault(key, []).extend(dropped)
        draft.set_record(key, replace(record, facts=tuple(fact for fact in record.facts if fact not in dropped)))


def rewind_order(draft: Draft, order_id: str, kinds: tuple[type[StepFact], ...] = STARTS) -> None:
    """Drop what was assumed of all steps of an order from the event's time on."""
    if draft.since < draft.state.now:
        for step in draft.entry(order_id).steps:
            rewind(draft, (order_id, step), kinds)


def rewind_users(draft: Draft, uses: Callable[[Step], bool], since: int) -> None:
    """Drop the starts that were assumed since that instant for the steps that `uses` picks."""
    earlier, draft.since = draft.since, since
    for machine in list(draft.state.machines.values()) if since < draft.state.now else ():
        for visit in history.visits_since(machine, since):
            if (operation := draft.find(visit.key)) is not None and uses(draft.step(operation)):
                rewind(draft, visit.key)
    draft.since = min(earlier, since) if draft.taken_back else earlier


def rewind_machine(draft: Draft, name: str, since: int) -> None:
    """Drop the starts that were assumed on a machine since that instant, so that they are played again."""
    event_time, draft.since = draft.since, since
    for visit in list(history.visits_since(draft.state.machines[name], since)):
        rewind(draft, visit.key)
    draft.since = min(event_time, since)


def detach_visits(draft: Draft, entry: OrderState, steps: Iterable[str]) -> None:
    """Detach these steps' visits from their order. Closed visits stay, since they tell the machine's family."""
    for step in steps:
        key = entry.order.id, step
        for name in _machines_left(entry) if step == LEFT else entry.steps[step].machines:
            machine = draft.state.machines.get(name)
            if machine and any(visit.key == key for visit in machine.visits):
                kept = (visit for visit in machine.visits if visit.key != key or not visit.open)
                set_visits(draft, name, [replace(one, key=NO_ORDER) if one.key == key else one for one in kept])


def _machines_left(entry: OrderState) -> list[str]:
    return [fact.machine for fact in entry.left if isinstance(fact, Started)]


def forget_left(draft: Draft, entry: OrderState) -> None:
    """Stop tracing the order's visits on routes that it has left. They stay as they are."""
    if entry.left:
        detach_visits(draft, entry, [LEFT])
        if draft.known(entry.order.id):
            draft.edit_order(entry.order.id, left=())


def set_visits(draft: Draft, name: str, visits: list[Visit]) -> None:
    """Replace a machine's visits, and update its family and its logs of wear from them."""
    machine = draft.state.machines[name]
    first = machine.first_family if machine.visits else machine.family
    visits.sort(key=history.place_of if draft.state.shop.machines[name].batch is None else history.rank_of)
    if draft.state.shop.resources or draft.state.shop.machines[name].service:
        log_visits(draft, name, machine.visits, visits)
    family = next((visit.family for visit in reversed(visits) if visit.family is not None), first)
    draft.edit_machine(name, visits=tuple(visits), family=family, first_family=first if visits else None)
    draft.busy_machines.add(name)


def _retrace(draft: Draft, entry: OrderState, first: int) -> Iterable[Key]:
    was_open = entry.order.id in draft.state.orders
    trace = OrderTrace(draft, entry)
    trace.run(first)
    after = trace.entry
    if after != entry:
        draft.store_traced(after)
        if undelivered := restock(draft, entry, after):
            since = min(undelivered.values())
            rewind_users(draft, lambda step: not undelivered.keys().isdisjoint(step.consumes), since)
    for key, visits in trace.visits.items():
        record = after.steps[key[1]]
        for machine in record.machines:
            if machine in draft.state.machines:
                _replace_visits(draft, machine, key, [visit for place, visit in visits if place == machine], record)
    for operation in after.begun[first:]:
        if after.step_state(operation.step).machine is None:
            _note_unreported(draft, operation)
    if after.left:
        _retrace_left(draft, after)
    if trace.earlier_proof is not None:
        _retrace_earlier_steps(draft, after, trace.earlier_proof)
    if after.begun != entry.begun:
        _follow_up(draft, entry, after, was_open=was_open)
    elif after.facts and after != entry:
        for part in parts_of(draft.state, after.order.id):
            draft.retrace_order(part)
    return trace.visits.keys()


def _note_unreported(draft: Draft, operation: Operation) -> None:
    """Remember a done step that has no visit, because its listed times depend on the other work of its machine."""
    machine, key = draft.state.machines[operation.machine], (operation.order, operation.step)
    if key not in machine.unreported:
        draft.edit_machine(operation.machine, unreported=(*machine.unreported[1 - _UNREPORTED_KEPT :], key))


def _retrace_left(draft: Draft, entry: OrderState) -> None:
    if (visits := left_visits(draft.state, entry)) is None:
        forget_left(draft, entry)
    else:
        for machine, found in visits.items():
            _replace_visits(draft, machine, (entry.order.id, LEFT), found, NO_RECORD)


def _retrace_earlier_steps(draft: Draft, entry: OrderState, since: int) -> None:
    route = route_of(entry)
    for index, step in enumerate(route.steps if route else ()):
        state = entry.step_state(step.id)
        was_finished = state.stage == Stage.FINISHED and state.end <= since
        if not was_finished and not (state.stage == Stage.ENDED and state.end < since):
            later = route.steps[index + 1 :] if route else ()
            if any(other.id in entry.steps for other in later):
                draft.retrace_order(entry.order.id, index)
            return


def _replace_visits(draft: Draft, name: str, key: Key, visits: list[Visit], record: StepRecord) -> None:
    machine = draft.state.machines[name]
    old = [visit for visit in machine.visits if visit.key == key]
    if record.base is not None:
        begins = {visit.begin for visit in visits}
        sealed = [one for one in old if not one.open and one.end <= record.sealed_at and one.begin not in begins]
        taken_back = record.base.cause == Trigger.TAKEN_BACK
        visits = [one for one in sealed if not (taken_back and one.begin == record.base.setup_start)] + visits
        visits = [visit for visit in visits if visit.open or visit.end >= machine.forgotten_until]
    changed = [visit for visit in old if visit not in visits] + [visit for visit in visits if visit not in old]
    if not changed:
        return
    set_visits(draft, name, [visit for visit in machine.visits if visit.key != key] + visits)
    if not draft.state.shop.machines[name].unlimited:
        since = min(visit.begin for visit in changed) + (not any(visit.reported or visit.batch for visit in changed))
        moved = _times(old) != _times(visits)
        _retrace_neighbours(draft, draft.state.machines[name], key, since, moved=moved)
        for other in machine.unreported:
            state = draft.record(other).state
            if state.machine is None and state.end >= since - 1 and other != key:
                draft.retrace_step(other)


def _times(visits: list[Visit]) -> list[tuple[int, int]]:
    return [(visit.begin, visit.end) for visit in visits]


def _retrace_neighbours(draft: Draft, machine: MachineState, key: Key, since: int, *, moved: bool) -> None:
    """Have the other work on a machine traced again after a visit has changed, and rewound if a late event moved it."""
    follows = moved and draft.since < draft.state.now
    for visit in list(history.visits_since(machine, since)):
        if visit.key != key:
            if follows and visit.begin >= since - 1:
                rewind(draft, visit.key)
            follows = follows and not visit.reported
            draft.retrace_step(visit.key)


def _follow_up(draft: Draft, before: OrderState, after: OrderState, *, was_open: bool) -> None:
    """Have the steps and orders traced again that waited for an order whose begun work has changed."""
    name, late = after.order.id, draft.since < draft.state.now
    pairs = zip(before.begun, after.begun, strict=False)
    moved = next((index for index, (old, new) in enumerate(pairs) if old.end != new.end), None)
    if late and moved is not None:
        for operation in (after.begun + after.planned)[moved + 1 :]:
            rewind(draft, (name, operation.step))
    waiting = parts_of(draft.state, name) if after.facts else []
    if not was_open and (name in draft.state.orders or end_of(before) != end_of(after)):
        waiting += (entry.order.id for entry in draft.dependants(name))
    for other in filter(draft.known, waiting):
        if moved is not None:
            rewind_order(draft, other)
        _wait_for_split(draft, draft.entry(other), after)
        draft.retrace_order(other)


def _wait_for_split(draft: Draft, entry: OrderState, parent: OrderState) -> None:
    """Make a part wait for the whole order that it came from while the step that it waits for is back in the plan."""
    awaited = awaited_step(draft, entry)
    if awaited is None or awaited[0].order.id != parent.order.id or entry.begun:
        return
    after = tuple(name for name in entry.order.after if name != parent.order.id)
    if all(operation.step != awaited[1] for operation in parent.begun):
        after += (parent.order.id,)
    if after != entry.order.after:
        missing = tuple(name for name in entry.missing if name != parent.order.id)
        missing += (parent.order.id,) * (parent.order.id in after and is_cancelled(parent))
        draft.store(replace(entry, order=replace(entry.order, after=after), missing=missing))


def _requeue(draft: Draft) -> None:
    """Put work that is back in the plan at the head of its machine's queue, in the order that it had."""
    heads: dict[str, list[Key]] = {}
    for key, operation in sorted(draft.returned.items(), key=lambda item: (item[1].setup_start, item[1].end)):
        heads.setdefault(operation.machine, []).append(key)
    for name, keys in heads.items():
        back = set(keys)
        draft.edit_machine(name, queue=(*keys, *(key for key in draft.state.machines[name].queue if key not in back)))
    draft.returned.clear()
    draft.must_check_setups = True
