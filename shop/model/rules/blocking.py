"""Which begun steps keep their machine after their end, and until when."""

from collections.abc import Container, Iterator
from typing import NamedTuple

from ..factory import Step
from ..progress.facts import Cancelled, Split
from ..schedule import Operation
from ..state import OrderState, State, step_of
from ..timebase import FOREVER


class _Exit(NamedTuple):
    """When the units of an order, or of a part of it, have left the machine."""

    order: str
    time: int | None  # None: that depends on a step that has not begun
    estimated: bool = False  # it is the end of a step that is still running


def occupants(state: State) -> list[Operation]:
    """List the begun operations that block their machine and have not let go of it.

    The order of one may be closed, while a part that was split off it is still in the machine: see `State.known`.
    """
    return [
        operation
        for name, machine in state.machines.items()
        if machine.blockers
        for entry, operation in blockers(state, name)
        if is_occupant(state, entry, operation)
    ]


def blockers(state: State, machine: str) -> Iterator[tuple[OrderState, Operation]]:
    """List the begun operations that block the machine or lately did, each with its order."""
    for name, step in state.machines[machine].blockers:
        if entry := state.known(name):
            begun = (one for one in entry.begun if one.step == step and one.machine == machine)
            yield from ((entry, one) for one in begun if _blocks(state, entry, one))


def is_occupant(state: State, entry: OrderState, operation: Operation) -> bool:
    """Tell whether a begun operation that blocks still has its machine."""
    if operation.state == "running":
        return True
    if reported_release(state, operation) < FOREVER:
        return False
    return any(one.time is None or one.estimated for one in _exits(state, entry, operation))


def released_at(state: State, entry: OrderState, operation: Operation, leaving: Container[str] = ()) -> int | None:
    """Return when a begun operation frees its machine, or None if that depends on a step that has not begun.

    The orders in `leaving` are taken to have moved on already.
    """
    if not _blocks(state, entry, operation):
        return operation.end
    exits = (one for one in _exits(state, entry, operation) if one.time is not None or one.order not in leaving)
    times = [FOREVER if one.time is None else one.time for one in exits]
    release = min(max([operation.end, *times]), reported_release(state, operation))
    return None if release == FOREVER else release


def waiting_parts(state: State, operation: Operation) -> list[str]:
    """Name the orders whose next step the operation waits for: its own, and the parts that were split off after it.

    For a part, that is its first step. An order whose next step is running counts while the machine is being emptied.
    """
    entry = state.known(operation.order)
    if entry is None or not _blocks(state, entry, operation) or reported_release(state, operation) < FOREVER:
        return []
    return [one.order for one in _exits(state, entry, operation) if one.time is None or one.estimated]


def reported_release(state: State, operation: Operation) -> int:
    """Return when the machine was reported to be emptied after the operation, or to do other work. FOREVER: not yet."""
    if operation.state == "running":
        return FOREVER
    machine = state.machines[operation.machine]
    first = next((time for time in machine.releases if time >= operation.end), FOREVER)
    for visit in reversed(machine.visits):
        if not visit.open and visit.end < operation.end:
            break
        is_own = visit.key == (operation.order, operation.step) or (visit.batch and visit.batch == operation.batch)
        if visit.reported and visit.begin >= operation.end and not (is_own and visit.begin == operation.setup_start):
            first = min(first, visit.begin)
    return first


def _blocks(state: State, entry: OrderState, operation: Operation) -> bool:
    return bool(step_of(entry.order, operation).blocks) and not state.shop.machines[operation.machine].unlimited


def _exits(state: State, entry: OrderState, operation: Operation) -> Iterator[_Exit]:
    steps = entry.order.route(operation.route).steps
    place = next(place for place, step in enumerate(steps) if step.id == operation.step)
    if place + 1 < len(steps):
        yield from _exits_to(state, entry, place + 1, steps[place], {entry.order.id})


def _exits_to(state: State, entry: OrderState, place: int, step: Step, seen: set[str]) -> Iterator[_Exit]:
    """Follow the units that go from a blocking step to that place in the order's route, and into its parts."""
    yield _exit_of(entry, place, step)
    for split in (fact for fact in entry.facts if isinstance(fact, Split) and fact.first_step == place):
        part = state.known(name := split.new_order)
        if part and name not in seen and part.split_from and part.split_from[0] == entry.order.id:
            yield from _exits_to(state, part, 0, step, seen | {name})


def _exit_of(entry: OrderState, place: int, step: Step) -> _Exit:
    name, route = entry.order.id, entry.order.routes[0] if entry.route is None else entry.order.route(entry.route)
    following = entry.step_state(route.steps[place].id)
    earlier = following.first_start if step.blocks == "start" else following.first_end
    if earlier is not None:
        return _Exit(name, earlier)
    if place < len(entry.begun):
        operation = entry.begun[place]
        if step.blocks == "start":
            return _Exit(name, operation.start)
        return _Exit(name, operation.end, estimated=operation.state == "running")
    if step.blocks == "start" and following.start is not None:  # it began, and was put aside or lost since
        return _Exit(name, following.start)
    if entry.cancelled:
        return _Exit(name, next((fact.time for fact in entry.facts if isinstance(fact, Cancelled)), -FOREVER))
    return _Exit(name, None)
