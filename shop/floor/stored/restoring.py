"""Rebuilds a floor from listed operations alone, as in a schedule or a snapshot that has no facts."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from ...model.factory import SetUpFor
from ...model.options import step_of
from ...model.progress import Rest, Staffing, Stage, StepRecord, StepState, Trigger
from ...model.progress.facts import Cancelled, Count, Finished, OrderFact, Reopened, Source, Started, TimeUp
from ...model.rules.yields import good_wanted
from ...model.schedule import Operation, Schedule, by_machine, by_order
from ...model.state import Key, OrderState, State, Visit
from ...model.timebase import FOREVER, Span
from ...model.working_time import step_time, working_time
from ..clock import advance
from ..draft import Draft, key_of, size_of
from ..rules.stock import restock, set_material
from ..tracing.forgetting import result
from ..tracing.history import work_done
from ..tracing.settling import NO_ORDER, set_visits, settle
from ..tracing.trace_state import NOTHING_LEFT
from .restoring_rules import staffings_shown, take_releases_and_services


class Heard(NamedTuple):
    """Holds what is known to have been reported of a listed operation."""

    time: int  # of its latest report
    at_work: bool  # and not only in setup
    finished: bool


def floor_shown(state: State, schedule: Schedule) -> State:
    """Rebuild the floor that a schedule was made from, starting from one on which nothing has been planned.

    In mid-shift, what it lists as begun has begun, and the orders that it lacks are finished. All it names must exist.
    """
    start = state.now if state.shop.start is None else state.shop.start
    all_planned = all(operation.state == "planned" for operation in schedule.operations)
    if schedule.now <= start and (state.shop.start is not None or all_planned):
        return state
    draft = Draft(advance(state, schedule.now), schedule.now)
    listed, unscheduled = by_order(schedule.operations), {entry.order for entry in schedule.unscheduled}
    staffings = staffings_shown(draft.state, schedule)
    for name, queue in by_machine(schedule.operations).items():
        draft.edit_machine(name, family=family_shown(draft.state, queue))
    for name, entry in list(draft.state.orders.items()):
        if name in listed or name in unscheduled:
            shown = _entry_shown(draft.state, entry, listed.get(name, []), name in unscheduled)
            take_as_listed(draft, shown, {}, staffings)
        else:
            draft.size -= size_of(draft.state.orders.pop(name).order)
            _count_as_made(draft, entry)
    settle(draft)
    for name in list(draft.state.closed):  # listed as all done, which is for the rule check to judge
        draft.state.orders[name] = replace(draft.own_closed().pop(name), closed_at=None)
        draft.size += size_of(draft.state.orders[name].order)
    take_releases_and_services(draft, schedule)
    return result(draft, history_known=False)


def take_as_listed(
    draft: Draft, entry: OrderState, heard: Mapping[Key, Heard], staffings: Mapping[Key, Staffing] | None = None
) -> None:
    """Store an entry whose `begun` and `planned` are given, with sealed records to match. `settle` must follow."""
    name, before = entry.order.id, draft.entry(entry.order.id)
    first = min((one.setup_start for one in entry.begun + entry.planned if one.state != "planned"), default=FOREVER)
    for machine in {machine for record in before.steps.values() for machine in record.machines}:
        visits = draft.state.machines[machine].visits
        past = [
            replace(one, key=NO_ORDER) for one in visits if one.key[0] == name and not one.open and one.end <= first
        ]
        set_visits(draft, machine, [*(one for one in visits if one.key[0] != name), *past])
    records = {}
    for operation in (one for one in entry.begun + entry.planned if one.state != "planned"):
        staffing = (staffings or {}).get(key_of(operation))
        state = _state_of(
            draft.state, entry, operation, heard.get(key_of(operation)), staffing.waits if staffing else ()
        )
        sealed_at = max(state.clock, operation.setup_start)
        records[operation.step] = StepRecord(
            state=state,
            base=state,
            sealed_at=sealed_at,
            sealed_serial=draft.state.serial,
            machines=(operation.machine,),
            staffing=staffing,
        )
        # One of no length was never seen on its machine, only inferred from a later step, so it displaces nothing.
        if operation.state == "done" and operation.end > operation.setup_start:
            visit = Visit(
                key=key_of(operation), begin=operation.setup_start, end=operation.end, reported=state.heard is not None
            )
            set_visits(draft, operation.machine, [*draft.state.machines[operation.machine].visits, visit])
    facts: tuple[OrderFact, ...] = tuple(fact for fact in entry.facts if not isinstance(fact, Reopened))
    if entry.cancelled and not any(isinstance(fact, Cancelled) for fact in facts):
        facts += (Cancelled(draft.state.now if entry.closed_at is None else entry.closed_at),)
    route = (entry.begun + entry.planned)[0].route if records else None
    entry = replace(entry, steps=records, route=route, facts=facts, lots={})
    draft.store_traced(entry)
    restock(draft, before, entry)
    at_work = [index for index, one in enumerate(entry.begun + entry.planned) if one.state in ("setup", "running")]
    if at_work:
        draft.retrace_order(name, at_work[0])


def _state_of(
    floor: State, entry: OrderState, operation: Operation, heard: Heard | None, waits: Sequence[Span]
) -> StepState:
    step = step_of(entry.order, operation)
    quantity = step.units_for(entry.order.quantity)
    source: Source = "assumed" if heard is None else "reported"
    latest = operation.setup_start if heard is None else max(operation.setup_start, min(heard.time, operation.end))
    claim = Started(latest, 0, source, machine=operation.machine)
    state = StepState(
        stage=Stage.SETUP,
        cause=Trigger.SETUP_BEGAN,
        fact=claim,
        machine=operation.machine,
        batch=operation.batch,
        setup_start=operation.setup_start,
        setup=operation.setup,
        end=FOREVER,
        claim=claim,
        heard=None if heard is None else latest,
    )
    if operation.state == "setup":
        return state
    state = replace(
        state,
        start=operation.start,
        end=operation.end,
        start_reported=heard is not None and heard.at_work,
        quantity=quantity,
        supplied=Count(operation.start, 0, source, units=quantity) if step.consumes else None,
    )
    if operation.state == "done":
        finished = heard is not None and heard.finished
        fact = Finished(operation.end) if finished else TimeUp(operation.end, -1, "assumed")
        stage, cause = (Stage.FINISHED, Trigger.FINISHED) if finished else (Stage.ENDED, Trigger.TIME_UP)
        return replace(state, stage=stage, cause=cause, fact=fact, clock=operation.end, rest=NOTHING_LEFT)
    clock = max(operation.start, latest)
    hours, per_unit = step_time(floor, operation.machine, step.needs).without(waits), step.machines[operation.machine]
    seconds = work_done(floor.machines[operation.machine], hours, clock, operation.end)
    units = min(quantity, seconds / per_unit) if per_unit else quantity
    rest = Rest(max(seconds - units * per_unit, 0), units)
    return replace(state, stage=Stage.RUNNING, cause=Trigger.WORK_BEGAN, clock=clock, rest=rest)


def _count_as_made(draft: Draft, entry: OrderState) -> None:
    """Update the stock for an order that is gone, as if it had been made on its first route."""
    for step in entry.order.routes[0].steps:
        for name in {*step.consumes, *step.produces}:
            made, used = good_wanted(step, entry.order.quantity), step.units_for(entry.order.quantity)
            change = step.produces.get(name, 0) * made - step.consumes.get(name, 0) * used
            set_material(
                draft, name, replace(draft.state.materials[name], stock=draft.state.materials[name].stock + change)
            )


def _entry_shown(state: State, entry: OrderState, steps: list[Operation], unscheduled: bool) -> OrderState:
    def timed(operation: Operation) -> Operation:
        if operation.state != "setup" or operation.setup:
            return operation
        family, step = state.machines[operation.machine].family, step_of(entry.order, operation)
        return replace(operation, setup=state.shop.setup_time(operation.machine, family, step))

    count = next((index for index, step in enumerate(steps) if step.state not in ("running", "done")), len(steps))
    last_setup = max((index for index, step in enumerate(steps, 1) if step.state == "setup"), default=0)
    planned = [
        step if step.state in ("planned", "setup") else replace(step, state="planned")
        for step in steps[count:last_setup]
    ]
    entry = replace(entry, begun=tuple(steps[:count]), planned=tuple(map(timed, planned)))
    is_cut_short = bool(entry.running) and count == len(steps) < len(entry.order.route(steps[0].route).steps)
    return replace(entry, cancelled=entry.cancelled or (is_cut_short and not unscheduled))


def family_shown(state: State, queue: list[Operation]) -> SetUpFor | None:
    """Infer a machine's family from the setup that comes next, since orders that are gone may have changed it."""
    machine, table = queue[0].machine, state.shop.setup_table(queue[0].machine)
    last = state.machines[machine].family
    for operation in queue:
        step = step_of(state.orders[operation.order].order, operation)
        if operation.state == "running":
            return step.set_up_for
        if operation.state != "done":
            break
        last = step.set_up_for
    else:
        return last
    room = working_time(state, machine).worked(operation.setup_start, operation.start)
    together = [one for one in queue if one is operation or (one.batch is not None and one.batch == operation.batch)]
    steps = [step_of(state.orders[one.order].order, one) for one in together]

    def misfit(before: SetUpFor | None) -> tuple[bool, int]:
        setup = max(state.shop.setup_time(machine, before, member) for member in steps)
        return setup > room, abs(setup - (operation.setup or room))

    routes = (route for product in state.shop.products.values() for route in product.routes) if table.by else ()
    variants = (other.set_up_for for route in routes for other in route.steps if machine in other.machines)
    return min((last, step.set_up_for, None, *table.between, "", *variants), key=misfit)
