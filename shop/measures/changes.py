"""Works out a schedule's `changes`: how it differs from the plan in force.

An operation that keeps its machine and place but not its start is only counted, as `retimed`. `moved` lists the
first MOST_LISTED by their new start, and `counts.moved` counts them all.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from heapq import nsmallest
from operator import itemgetter
from typing import NamedTuple

from ..model.schedule import Changes, Operation, OperationTable, Schedule
from ..model.schedule.explanations import DroppedOrder, MovedOperation, MoveKind, Placement, TurnedOrder
from ..model.state import OrderState, State
from ..model.timebase import Timebase

MOST_LISTED = 200
_WAITING = ("planned", "setup")


class Move(NamedTuple):
    """An operation on another machine, in another place of its queue, or on a new route."""

    kind: MoveKind
    old: Operation | None
    new: Operation


class Difference(NamedTuple):
    """The moves, and how many operations only changed their start, or are new."""

    moves: list[Move]
    retimed: int
    added: int


def describe_changes(state: State, schedule: Schedule) -> Changes:
    """Describe how `schedule` differs from the plan in force in `state`."""
    before = [operation for entry in state.orders.values() for operation in plan_in_force(state, entry)]
    after = OperationTable.of(schedule.operations)
    reasons = {stuck.order: stuck.reason for stuck in schedule.unscheduled}
    ends = {name: end for name, end in after.order_ends.items() if name not in reasons}
    return changes_document(state, difference(before, after, unqueued_machines(state)), ends, reasons)


def changes_document(
    state: State, found: Difference, ends: Mapping[str, int], unscheduled: Mapping[str, str]
) -> Changes:
    """Build a schedule's `changes` from the moves that were found.

    `ends` has the new end of each scheduled order, and `unscheduled` the reason for each other order.
    """
    moves, retimed, added = found
    moves = nsmallest(MOST_LISTED, moves, key=lambda move: (move.new.start, move.new.order, move.new.step))
    late, on_time = _turned(state, ends)
    return {
        "event": state.last_event,
        "since": state.version,
        "counts": {"moved": len(found.moves), "retimed": retimed, "added": added},
        "moved": [_move_document(move, state.shop.timebase) for move in moves],
        "late": late,
        "on_time": on_time,
        "unscheduled": _newly_unscheduled(state, unscheduled),
    }


def unqueued_machines(state: State) -> set[str]:
    """Return the unlimited machines. Work never waits at them, so it has no place in a queue to keep."""
    return {name for name, machine in state.shop.machines.items() if machine.unlimited}


def difference(before: Sequence[Operation], after: Iterable[Operation], unqueued: Collection[str] = ()) -> Difference:
    """Find the fewest moves that turn one plan's queues into the other's. Work that has begun never counts."""
    old = {(operation.order, operation.step): operation for operation in before}
    old_route = {operation.order: operation.route for operation in before}
    moves: list[Move] = []
    stayed: defaultdict[str, list[tuple[Operation, Operation]]] = defaultdict(list)
    added = retimed = 0
    for new in after:
        if new.state not in _WAITING:
            continue
        was = old.get((new.order, new.step))
        if was is not None and was.machine == new.machine:
            stayed[new.machine].append((was, new))
        elif was is not None:
            moves.append(Move("machine", was, new))
        elif old_route.get(new.order, new.route) != new.route:
            moves.append(Move("route", None, new))
        else:
            added += 1
    for machine, queue in stayed.items():
        if queue[0][1].batch is not None:  # members of one batch have no order among them
            queue.sort(key=lambda pair: (pair[1].start, pair[1].end, pair[0].start, pair[0].end))
        out_of_turn = (
            [] if machine in unqueued else _out_of_turn([2 * was.start + (was.end > was.start) for was, _ in queue])
        )
        displaced = [Move("place", *queue[place]) for place in out_of_turn]
        retimed += sum([was.start != new.start for was, new in queue])
        retimed -= sum([was is not None and was.start != new.start for _, was, new in displaced])
        moves += displaced
    return Difference(moves, retimed, added)


def _out_of_turn(keys: list[int]) -> list[int]:
    """Find the operations that have left their sequence, as those outside a longest non-decreasing subsequence."""
    if keys == sorted(keys):
        return []
    tails: list[int] = []
    lengths = []
    for key in keys:
        lengths.append(length := bisect_right(tails, key))
        if length < len(tails):
            tails[length] = key
        else:
            tails.append(key)
    wanted, places = len(tails) - 1, []
    for place in range(len(keys) - 1, -1, -1):
        if lengths[place] == wanted:
            wanted -= 1
        else:
            places.append(place)
    return places[::-1]


def plan_in_force(state: State, entry: OrderState) -> Collection[Operation]:
    """Return the operations of an order that a new schedule is compared with.

    They are its planned ones, and those of the last final schedule that an event has removed. After a retraction
    they are those that were last published.
    """
    if state.withdrawn is not None:
        return state.withdrawn.get(entry.order.id, ())
    baseline = state.baseline.table.by_order.get(entry.order.id, ())
    if len(entry.begun) + len(entry.planned) >= len(baseline):
        return entry.planned
    return {operation.step: operation for operation in (*baseline, *entry.planned)}.values()


def _turned(state: State, ends: Mapping[str, int]) -> tuple[list[TurnedOrder], list[TurnedOrder]]:
    """Return the orders that became late and those that became on time, each sorted by id."""
    show = state.shop.timebase.show_instant
    late: list[TurnedOrder] = []
    on_time: list[TurnedOrder] = []
    for name, end in ends.items():
        entry = state.orders.get(name)
        if entry is None or entry.cancelled or (due := entry.order.due) is None:
            continue
        promised = _promised_end(state, entry)
        if (end > due) != (promised is not None and promised > due):
            (late if end > due else on_time).append({"order": name, "due": show(due), "end": show(end)})
    return sorted(late, key=itemgetter("order")), sorted(on_time, key=itemgetter("order"))


def _newly_unscheduled(state: State, reasons: Mapping[str, str]) -> list[DroppedOrder]:
    """List those of these orders that had an end in the plan in force, sorted by id."""
    found: list[DroppedOrder] = []
    for name in sorted(reasons.keys() & state.orders.keys()):
        entry = state.orders[name]
        last_steps = {(route.id, route.steps[-1].id) for route in entry.order.routes}
        if ends := [row.end for row in plan_in_force(state, entry) if (row.route, row.step) in last_steps]:
            found.append({"order": name, "was": state.shop.timebase.show_instant(max(ends)), "reason": reasons[name]})
    return found


def _promised_end(state: State, entry: OrderState) -> int | None:
    if state.withdrawn is not None:
        return max((operation.end for operation in plan_in_force(state, entry)), default=None)
    # A running step's end already holds the event's delay, so the last final schedule speaks for it.
    if entry.planned:
        return entry.planned[-1].end
    return max((operation.end for operation in state.baseline.get(entry.order.id, {}).values()), default=None)


def _move_document(move: Move, timebase: Timebase) -> MovedOperation:
    def place(operation: Operation) -> Placement:
        return {"machine": operation.machine, "start": timebase.show_instant(operation.start)}

    old = place(move.old) if move.old else None
    return {"order": move.new.order, "step": move.new.step, "kind": move.kind, "from": old, "to": place(move.new)}
