"""Gives up setups that are under way, where the work that they are for can no longer follow them."""

from collections.abc import Iterator

from msgspec.structs import replace

from ..model.factory import Step
from ..model.options import is_stopped, machines_for, open_routes, routes_sharing, step_of
from ..model.progress.facts import SetupCountedAsWork, SetupGivenUp
from ..model.schedule import Operation
from ..model.state import Key, OrderState, State
from ..model.timebase import FOREVER
from .draft import Draft, key_of
from .rules.tools import has_lost_a_tool
from .tracing.history import open_visits
from .tracing.settling import settle

_Taken = dict[Key, Operation]
"""Setups under way, each of which keeps its machine from any other work."""


def setups_under_way(draft: Draft) -> _Taken:
    """Find all operations that are in their setup."""
    machines = (one for one in draft.state.machines.values() if one.visits and one.visits[-1].end == FOREVER)
    keys = [visit.key for machine in machines for visit in open_visits(machine) if visit.end == FOREVER]
    return {key: found for key in keys if (found := draft.find(key)) and found.state == "setup"}


def give_up_setup(draft: Draft, operation: Operation, at: int) -> None:
    """Put an operation that is in its setup back into the plan. A setup that was done leaves its family."""
    state = draft.entry(operation.order).step_state(operation.step)
    at = max(at, state.setup_start, state.heard or at, state.time or at)
    draft.add_fact(key_of(operation), SetupGivenUp(*draft.assumed_at(at)))
    settle(draft)
    draft.unqueue(operation)


def give_up_hopeless_setups(draft: Draft) -> None:
    """Give up the setups that their work cannot follow, if the draft has a change that may have caused any."""
    while draft.must_check_setups:
        draft.must_check_setups = False
        waiting = setups_under_way(draft)
        hopeless = [operation for operation in waiting.values() if _is_hopeless(draft, operation)]
        for operation in hopeless:
            _end_hopeless(draft, operation)
        if hopeless:
            draft.must_check_setups = len(setups_under_way(draft)) < len(waiting)
            continue
        for operation in _deadlocked(draft, waiting):
            give_up_setup(draft, operation, draft.since)
        for operation in setups_under_way(draft).values():
            _move_earlier_work_away(draft, operation)


def _end_hopeless(draft: Draft, operation: Operation) -> None:
    """Give the setup up. If it was reported in spite of the obstacle, count it as the start of the work instead."""
    claim = draft.entry(operation.order).step_state(operation.step).claim
    if claim and claim.source == "reported" and (claim.serial == draft.state.serial or claim.time > draft.since):
        draft.add_fact(key_of(operation), SetupCountedAsWork(*draft.assumed_at(claim.time)))
        settle(draft)
    else:
        give_up_setup(draft, operation, draft.since)


def _is_hopeless(draft: Draft, operation: Operation) -> bool:
    """Return whether the order can no longer be finished by way of this step on this machine."""
    state, entry = draft.state, draft.entry(operation.order)
    if is_stopped(entry) or operation.machine not in machines_for(state, entry, draft.step(operation)):
        return True
    if state.shop.machines[operation.machine].unlimited or has_lost_a_tool(state, operation, draft.step(operation)):
        return True
    sharing = {
        route.id for route in routes_sharing(entry.order, operation.route, draft.position(key_of(operation)) + 1)
    }
    if not any(route.id in sharing for route in open_routes(state, entry)):
        return True
    if not state.shop.setup_table(operation.machine).anticipatory:
        waits = not entry.begun and any(name in state.orders for name in entry.order.after)
        if waits or entry.planned[0] is not operation:
            return True
    return not _can_follow(draft, operation, {key_of(operation): operation})


def _deadlocked(draft: Draft, waiting: _Taken) -> list[Operation]:
    """Choose the setups to give up where orders need each other's machines, which their setups keep from other work."""
    waiting, to_give_up = dict(waiting), []

    def expendability(operation: Operation) -> tuple[bool, int]:
        return not draft.entry(operation.order).is_reported(operation.step), operation.setup_start

    while waiting:
        before = len(waiting)
        for key in list(waiting):
            if _can_follow(draft, waiting[key], waiting):
                del waiting[key]
        if len(waiting) == before:
            to_give_up.append(waiting.pop(key_of(max(waiting.values(), key=expendability))))
    return to_give_up


def _move_earlier_work_away(draft: Draft, setup: Operation) -> None:
    """Move the work that must come before a setup, and is planned on the same machine, to another machine."""
    own = draft.entry(setup.order)
    for entry in (own, *_predecessors(draft.state, own)):
        planned = list(entry.planned)
        for index, operation in enumerate(planned[: planned.index(setup)] if entry is own else planned):
            if operation.machine != setup.machine or operation.state != "planned":
                continue
            step = draft.step(operation)
            if others := [name for name in machines_for(draft.state, entry, step) if name != setup.machine]:
                draft.unqueue(operation)
                planned[index] = replace(operation, machine=min(others, key=step.machines.__getitem__))
                draft.edit_order(operation.order, planned=tuple(planned))


def _can_follow(draft: Draft, operation: Operation, taken: _Taken) -> bool:
    """Return whether the work can follow its setup without the machines and tools that setups have taken."""
    state, entry = draft.state, draft.entry(operation.order)
    if entry.planned[0] is operation and not entry.order.after:
        return True
    before = entry.order.route(operation.route).steps[len(entry.begun) : draft.position(key_of(operation))]
    return _can_pass(state, entry, before, taken) and _predecessors_can_finish(state, entry, taken)


def _can_pass(state: State, entry: OrderState, steps: tuple[Step, ...], taken: _Taken) -> bool:
    if any((entry.order.id, step.id) in taken for step in steps):
        return False
    if wanted := {tool for step in steps for tool in state.shop.mounted_tools(step)}:
        holders = (step_of(state.orders[setup.order].order, setup) for setup in taken.values())
        if any(wanted.intersection(state.shop.mounted_tools(step)) for step in holders):
            return False
    machines = {operation.machine for operation in taken.values()}
    return all(any(machine not in machines for machine in machines_for(state, entry, step)) for step in steps)


def _predecessors_can_finish(state: State, entry: OrderState, taken: _Taken) -> bool:
    for other in _predecessors(state, entry):
        rests = [route.steps[len(other.begun) :] for route in open_routes(state, other)]
        if not any(not rest or (not is_stopped(other) and _can_pass(state, other, rest, taken)) for rest in rests):
            return False
    return True


def _predecessors(state: State, entry: OrderState) -> Iterator[OrderState]:
    """Yield the open orders that an order waits for, directly or through others."""
    todo, seen = [entry], set()
    while todo:
        later = todo.pop()
        for name in () if later.begun else later.order.after:
            if name not in seen and (other := state.orders.get(name)) is not None:
                seen.add(name)
                todo.append(other)
                yield other
