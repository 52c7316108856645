"""Computes what a schedule costs, in plain Python. The engine's own sums are tested against this."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from ..model.factory import SetUpFor
from ..model.options import duration, step_of
from ..model.resources import family_left
from ..model.schedule import Objective, Operation, OperationTable, Schedule, Service, Unscheduled, by_machine, in_runs
from ..model.state import OrderState, State
from .mounting import mounting_steps
from .stability import WeightsInForce, weights_in_force


class OrderTerms(NamedTuple):
    """The terms of the objective that follow from when orders end. Times are in seconds."""

    tardiness: float = 0
    earliness: float = 0
    late: float = 0
    flow: float = 0


def objective_of(
    state: State,
    operations: Sequence[Operation],
    unscheduled: Iterable[Unscheduled] = (),
    services: Iterable[Service] = (),
) -> Objective:
    """Compute the objective of a schedule that was made from this state."""
    ends = OperationTable.of(operations).order_ends
    runs = [(run, setup) for run, setup in _setups_of_runs(state, operations, services) if run[0].state == "planned"]
    shift, reassign = disruption(state, operations)
    return weighed(
        weights_in_force(state),
        state.shop.timebase.unit,
        order_terms(state, ends, {entry.order for entry in unscheduled}),
        makespan=max([state.now, *ends.values()]) - state.now,
        setup=sum(setup for _, setup in runs),
        shift=shift,
        reassign=reassign,
        cost=sum(running_cost(state, run, setup) for run, setup in runs),
    )


def weighed(
    weights: WeightsInForce,
    unit: int,
    orders: OrderTerms,
    *,
    makespan: float = 0,
    setup: float = 0,
    shift: float = 0,
    reassign: int = 0,
    cost: float = 0,
) -> Objective:
    """Convert terms that are measured in seconds to the shop's `time_unit`, and add their weighted total."""
    terms = Objective(
        makespan=makespan / unit,
        tardiness=orders.tardiness / unit,
        earliness=orders.earliness / unit,
        setup=setup / unit,
        shift=shift / unit,
        reassign=reassign,
        late=orders.late,
        flow=orders.flow / unit,
        cost=cost / unit,
    )
    return replace(terms, total=sum(weight * getattr(terms, name) for name, weight in weights._asdict().items()))


def running_cost(state: State, run: Sequence[Operation], setup: int) -> float:
    """Multiply the machine's rate by the time of setup and work of one operation, or of one batch."""
    machine = run[0].machine
    if not (rate := state.shop.machines[machine].rate):
        return 0
    members = ((state.orders[operation.order].order, operation) for operation in run)
    return rate * (setup + max(duration(state, order, step_of(order, member), machine) for order, member in members))


def setups_due(
    state: State, operations: Iterable[Operation], services: Iterable[Service] = ()
) -> Iterator[tuple[Operation, int]]:
    """Pair each operation whose work has not begun with the setup time that its place in the queue needs."""
    return ((operation, setup) for run, setup in _setups_of_runs(state, operations, services) for operation in run)


def families_left(state: State, entries: Iterable[OrderState]) -> dict[str, SetUpFor | None]:
    """Return the family that each machine is left with if these orders' unfinished setups are abandoned."""
    return {op.machine: family_left(state, op) for entry in entries for op in entry.planned if op.state == "setup"}


def family_before(state: State, left: Mapping[str, SetUpFor | None], first: Operation) -> SetUpFor | None:
    """Return what a machine is set up for before its first operation. `left` is from `families_left`."""
    usual = state.machines[first.machine].family
    return usual if first.state == "setup" else left.get(first.machine, usual)


def _setups_of_runs(
    state: State, operations: Iterable[Operation], services: Iterable[Service]
) -> Iterator[tuple[list[Operation], int]]:
    """Give the setup times in one queue. A batch has a single setup, which is that of its longest member."""
    shop, waiting = state.shop, [operation for operation in operations if operation.state in ("planned", "setup")]
    left, mounting = families_left(state, state.orders.values()), mounting_steps(state, waiting, services)
    for machine, queue in by_machine(waiting).items():
        before = family_before(state, left, queue[0])
        for run in in_runs(shop.machines[machine], queue):
            steps = [step_of(state.orders[operation.order].order, operation) for operation in run]
            under_way = run[0].setup if run[0].state == "setup" else 0
            mounts = [(operation.order, operation.step) in mounting for operation in run]
            setups = (shop.setup_time(machine, before, *member) for member in zip(steps, mounts, strict=True))
            yield run, under_way or max(setups)
            before = steps[-1].set_up_for


def with_setup_times(state: State, schedule: Schedule) -> Schedule:
    """Fill in how long each setup takes, which a schedule from another program does not say."""
    due = dict(setups_due(state, schedule.operations, schedule.services))
    timed = (replace(op, setup=due[op]) if op in due and not op.setup else op for op in schedule.operations)
    return replace(schedule, operations=tuple(timed))


def order_terms(state: State, ends: Mapping[str, int], unscheduled: Container[str] = ()) -> OrderTerms:
    """Add up the terms of orders that end at these instants. Cancelled and unscheduled orders count for nothing."""
    tardiness = earliness = late = flow = 0.0
    for name, end in ends.items():
        entry = state.orders[name]
        if entry.cancelled or name in unscheduled:
            continue
        order = entry.order
        flow += max(0, end - (state.now if order.release is None else max(order.release, state.now)))
        if order.due is not None and end > order.due:
            tardiness += order.tardiness_weight * (end - order.due)
            late += order.tardiness_weight
        elif order.due is not None:
            earliness += order.earliness_weight * (order.due - end)
    return OrderTerms(tardiness, earliness, late, flow)


def disruption(state: State, operations: Iterable[Operation]) -> tuple[int, int]:
    """Compare operations with the last final schedule.

    Return the sum of their shifts in seconds, and how many have changed machine.
    """
    shift = reassign = 0
    for operation in operations:
        if operation.state in ("planned", "setup") and (
            old := state.baseline.get(operation.order, {}).get(operation.step)
        ):
            shift += abs(operation.start - old.start)
            reassign += operation.machine != old.machine
    return shift, reassign
