"""Keeps the floor from assuming that work begins on a machine that a finished step still blocks."""

from collections.abc import Collection, Iterator, Sequence

from ...model.rules.blocking import blockers, is_occupant, occupants, released_at, reported_release, waiting_parts
from ...model.schedule import Operation
from ...model.state import Key, OrderState, State, step_of, visits_since
from ...model.timebase import FOREVER
from ..draft import Draft, key_of

_RELEASED_KEPT = 8
_REPORTS_KEPT = 64


def reconcile(draft: Draft, traced: Sequence[Key]) -> None:
    """Note the steps that have begun to block, and take back what was assumed to begin before their release."""
    machines: dict[str, None] = {}
    for name in dict.fromkeys(name for name, _ in traced):
        for entry in _with_ancestors(draft.state, name):
            _note_blockers(draft, entry)
            machines |= dict.fromkeys(one.machine for one in entry.begun + entry.planned if one.state != "planned")
    for name in machines:
        for entry, operation in list(blockers(draft.state, name)):
            release = released_at(draft.state, entry, operation)
            for visit in list(visits_since(draft.state.machines[name], operation.end + 1)):
                if operation.end <= visit.begin < (FOREVER if release is None else release) and not visit.reported:
                    if draft.is_sealed(visit):
                        note_release(draft, name, visit.begin)
                    else:
                        draft.take_back(visit.key, visit.begin)


def _with_ancestors(state: State, name: str) -> Iterator[OrderState]:
    """List the order, the one that it was split off, and so on: their machines may wait for its steps."""
    seen = set()
    while name not in seen and (entry := state.known(name)):
        seen.add(name)
        yield entry
        name = entry.split_from[0] if entry.split_from else name


def _note_blockers(draft: Draft, entry: OrderState) -> None:
    """Add the order's begun steps that block to the lists of their machines, and drop those released long ago."""
    for operation in entry.begun:
        name, key = operation.machine, key_of(operation)
        if draft.step(operation).blocks and key not in draft.state.machines[name].blockers:
            known = sorted([*blockers(draft.state, name), (entry, operation)], key=lambda pair: pair[1].end)
            recent = known[-_RELEASED_KEPT:][0][1].end
            kept = (one for order, one in known if one.end >= recent or is_occupant(draft.state, order, one))
            draft.edit_machine(name, blockers=tuple(map(key_of, kept)))


def note_release(draft: Draft, machine: str, time: int) -> None:
    """Record that the machine was emptied at that time. An old record is kept while an open order's step needs it."""
    state = draft.state
    times = sorted({*state.machines[machine].releases, time})
    if len(times) > _REPORTS_KEPT * 3 // 2:
        begun = (one for entry in state.orders.values() for one in entry.begun if one.machine == machine)
        needed = {next((time for time in times if time >= one.end), None) for one in begun}
        times = [time for time in times if time in needed or time >= times[-_REPORTS_KEPT]]
    draft.edit_machine(machine, releases=tuple(times))


def free_from(state: State, machine: str, leaving: Collection[str] = ()) -> int:
    """Return when begun work stops blocking the machine, or FOREVER if that is not known yet.

    The orders in `leaving` are taken to move on at once.
    """
    releases = (released_at(state, entry, operation, leaving) for entry, operation in blockers(state, machine))
    return max((FOREVER if release is None else release for release in releases), default=-FOREVER)


def awaited_orders(state: State, machine: str) -> list[str]:
    """Name the orders that must move on before the machine is free."""
    return [name for _, operation in blockers(state, machine) for name in waiting_parts(state, operation)]


def frees_at_start(state: State, machine: str, order: str) -> bool:
    """Tell whether the order frees the machine when its next step starts, rather than when that step ends."""
    waiting = (pair for pair in blockers(state, machine) if order in waiting_parts(state, pair[1]))
    return all(step_of(entry.order, operation).blocks == "start" for entry, operation in waiting)


def release_warnings(before: Sequence[Operation], state: State, cancelled: Collection[str]) -> Iterator[str]:
    """Yield a warning for each machine that an event implies was emptied, or that stays blocked after a cancellation.

    `before` lists the operations that blocked machines before the event. `cancelled` names those of their orders that
    were cancelled already.

    `before` are the occupants before the event, and `cancelled` those of their orders that had ended by then.
    """
    now = set(map(key_of, occupants(state)))
    for operation in before:
        if (entry := state.known(operation.order)) is None:
            continue
        machine, name = f"machine {operation.machine!r}", f"order {operation.order!r}"
        if entry.cancelled and operation.order not in cancelled:
            if others := [part for part in waiting_parts(state, operation) if part != operation.order]:
                yield f"{machine} stays blocked, as part {others[0]!r} of {name} is still in it"
            else:
                yield f"{name} ends here, so {machine} is taken to be emptied; book maintenance if that takes time"
        elif key_of(operation) not in now and _was_taken_over(state, entry, operation):
            yield f"{machine} was blocked by {name}, and is taken to have been emptied"


def _was_taken_over(state: State, entry: OrderState, operation: Operation) -> bool:
    """Tell whether other work was reported on the machine before the order had moved on."""
    begun = next((one for one in entry.begun if one.step == operation.step), None)
    if begun is None or (release := reported_release(state, begun)) == FOREVER:
        return False
    following = entry.begun[entry.begun.index(begun) + 1 :][:1]
    return not following and release not in state.machines[begun.machine].releases
