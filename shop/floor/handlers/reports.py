"""Handles the reports on single steps. Each becomes a fact, whose effect is found by tracing the step again."""

from msgspec.structs import replace

from ...errors import EventError
from ...formats.documents.order_forms import overlong_step
from ...model.events import OperationFinished, OperationPaused, OperationProgress, OperationReopened, OperationStarted
from ...model.options import quantity_of
from ...model.progress import Stage, StepState, Trigger
from ...model.progress.facts import (
    STARTS,
    Fact,
    Finished,
    OwnFact,
    Paused,
    Progressed,
    Reopened,
    SetupGivenUp,
    Started,
    SupplyStopped,
)
from ...model.schedule import Operation
from ...model.state import Key, OrderState
from ...model.timebase import FOREVER
from ...model.working_time import step_time, working_time
from ..draft import NO_RECORD, Draft, key_of
from ..rules.people import follow_plan, warn_if_nobody_is_free
from ..tracing.counting import rest_after_count
from ..tracing.forgetting import limit_facts
from ..tracing.history import open_visits, visits_since
from ..tracing.settling import rewind, rewind_order, settle
from ..tracing.transitions import ON_MACHINE
from .locating import locate
from .machines import end_breakdown
from .pins import lift_pin

_PROGRESS_KEPT = 4

_STAGE_TEXTS = {
    Stage.WAITING: "has not begun",
    Stage.SETUP: "is in its setup, by a report of {}",
    Stage.RUNNING: "is running, by a report of {}",
    Stage.SET_ASIDE: "had to leave its machine at {}",
    Stage.PAUSED: "is paused, by a report of {}",
    Stage.ENDED: "is taken to have ended at {}",
    Stage.FINISHED: "was reported finished at {}",
}


def operation_started(draft: Draft, event: OperationStarted, fact: Fact) -> None:
    """Record that a step was begun or resumed, whether or not that was planned or has been reported before."""
    start = Started(*fact.stamp, machine=event.machine, route=event.route, person=event.person)
    before = draft.entry(event.order)
    operation = locate(draft, event.order, event.step, start)
    if was_down := end_breakdown(draft, event.machine, fact):
        draft.idle = None
    if operation is None:
        return
    mates = []
    if operation.machine == event.machine and operation.batch is not None and not event.alone:
        start, mates = replace(start, batch=operation.batch), _unreported_mates(draft, operation)
    lift_pin(draft, event.order, event.step, fact)
    if operation.machine == event.machine and operation.state == "planned":
        follow_plan(draft, [operation], fact.time, setup=operation.setup > 0)
    elif operation.machine == event.machine and operation.state == "setup" and fact.time >= operation.start:
        follow_plan(draft, [operation], fact.time, setup=False)
    _report(draft, before, key_of(operation), start)
    _start_batch_members(draft, key_of(operation), mates)
    if was_down:
        draft.idle = None
    stage = draft.entry(event.order).step_state(event.step).stage
    if stage in ON_MACHINE and not draft.idle:
        _warn_if_closed(draft, event.machine, fact.time)
        _warn_if_not_fed(draft, key_of(operation), event.machine)
        warn_if_nobody_is_free(draft, key_of(operation), fact.time)


def _warn_if_closed(draft: Draft, machine: str, time: int) -> None:
    """Warn of a start during maintenance or outside the calendar. Unlike a breakdown, these are not ended by it."""
    known, spec = draft.state.machines[machine], draft.state.shop.machines[machine]
    if not (spec.calendar or spec.downtime or known.bookings) or (known.outage and known.outage[0] <= time):
        return
    span = working_time(draft.state, machine).span(time, 1)
    if span is not None and span[0] > time:
        booked = any(begin <= time < end for begin, end in draft.state.downtime(machine))
        cause, cure = ("has planned downtime", "maintenance_cancelled") if booked else ("is closed", "overtime")
        draft.warnings.append(
            f"machine {machine!r} {cause}, so the work counts from {draft.shown(span[0])}; {cure} would change that"
        )


def _warn_if_not_fed(draft: Draft, key: Key, machine: str) -> None:
    place = draft.position(key)
    for before in draft.entry(key[0]).begun[place - 1 : place] if place else ():
        if not draft.state.shop.feeds(before.machine, machine):
            draft.warnings.append(f"step {before.step!r} ran on {before.machine!r}, which does not feed {machine!r}")


def operation_progress(draft: Draft, event: OperationProgress | OperationPaused, fact: Fact) -> None:
    """Record how far a step has come and, for a pause, that it has left its machine."""
    before = draft.entry(event.order)
    kind = Progressed if isinstance(event, OperationProgress) else Paused
    report = kind(*fact.stamp, done=event.done, person=event.person)
    if (operation := locate(draft, event.order, event.step, report)) is None:
        return
    machine, remaining = _likely_machine(draft, operation), event.remaining
    step = draft.step(operation)
    quantity = quantity_of(draft.entry(event.order), step)
    if event.done is not None and event.done > quantity:
        draft.warnings.append(f"{event.done:g} units are more than the {quantity:g} that the step is for")
    if event.done and kind is Progressed and draft.state.shop.machines[machine].batch is not None:
        remaining = _time_left_in_batch(draft, replace(operation, machine=machine), event.done, fact.time)
    _report(draft, before, key_of(operation), replace(report, machine=machine, remaining=remaining))
    outage = draft.state.machines[machine].outage
    if draft.idle and kind is Progressed and outage and outage[1] >= FOREVER:
        draft.idle += f", and machine {machine!r} is down indefinitely: a start or a machine_up would end that"


def _time_left_in_batch(draft: Draft, operation: Operation, done: float, time: int) -> int:
    """Turn a count into working time, which is all that the other members of the batch can share."""
    step, machine = draft.step(operation), operation.machine
    speed = draft.state.machines[machine].speed
    start = time if operation.state in ("planned", "setup") else min(operation.start, time)
    fixed = max(step.fixed - step_time(draft.state, machine, step.needs).worked(start, time) * speed, 0)
    rest = rest_after_count(step, machine, quantity_of(draft.entry(operation.order), step), done, fixed)
    return round((rest.fixed + rest.units * step.machines[machine] if rest.units else fixed) / speed)


def operation_finished(draft: Draft, event: OperationFinished, fact: Fact) -> None:
    """Record that a step is done, with its good units if they were counted."""
    before = draft.entry(event.order)
    _refuse_overlong(before, event.quantity)
    if (operation := locate(draft, event.order, event.step, fact)) is None:
        return
    finish = Finished(*fact.stamp, machine=_likely_machine(draft, operation), good=event.quantity, person=event.person)
    _report(draft, before, key_of(operation), finish)
    if event.quantity is not None:
        state = draft.entry(event.order).step_state(event.step)
        if (extra := state.scrapped_earlier - state.scrapped) > 0:
            draft.warnings.append(f"that is {extra:g} more than the units that came to the step")
    if event.quantity == 0 and (waiting := draft.dependants(event.order)):
        draft.warnings.append(f"no good unit is left, yet order {waiting[0].order.id!r} no longer waits for this one")


def operation_reopened(draft: Draft, event: OperationReopened, fact: Fact) -> None:
    """Have a step and the steps after it planned again."""
    before = draft.entry(event.order)
    _refuse_overlong(before, event.quantity)
    if locate(draft, event.order, event.step, fact) is None:
        return
    key = event.order, event.step
    rewind_order(draft, event.order)
    draft.set_record(key, draft.entry(event.order).steps.get(event.step, NO_RECORD))
    draft.add_order_fact(event.order, Reopened(*fact.stamp, step=event.step, units=event.quantity, person=event.person))
    _settle_and_explain(draft, before, key, fact)
    if (operation := draft.find(key)) and event.quantity is not None:
        units = quantity_of(draft.entry(event.order), draft.step(operation))
        if units < event.quantity and not draft.idle:
            draft.warnings.append(f"only {units:g} units are there to rework")
    if not draft.idle and draft.entry(event.order).cancelled:
        draft.warnings.append(f"order {event.order!r} is cancelled, so nothing of it is planned again")


def _refuse_overlong(entry: OrderState, quantity: float | None) -> None:
    if quantity is not None and (cause := overlong_step(replace(entry.order, quantity=quantity))):
        raise EventError(f"order {entry.order.id!r}: {cause}")


def _report(draft: Draft, before: OrderState, key: Key, fact: OwnFact) -> None:
    record = draft.entry(key[0]).steps.get(key[1], NO_RECORD)
    progress = [other for other in record.facts if isinstance(other, Progressed)]
    if isinstance(fact, Progressed) and len(progress) >= _PROGRESS_KEPT:
        draft.set_record(key, replace(record, facts=tuple(other for other in record.facts if other is not progress[1])))
    if isinstance(fact, (Paused, Started)):
        _extend_setup(draft, key, fact)
    repeats = any(
        replace(other, serial=fact.serial, batch=fact.batch) == fact for other in record.facts if other.seq is not None
    )
    if not repeats:
        draft.add_fact(key, fact)
        rewind(draft, key, (*STARTS, SetupGivenUp))
    _settle_and_explain(draft, before, key, fact)


def _extend_setup(draft: Draft, key: Key, report: Started | Paused) -> None:
    """Undo the assumption that a reported setup was given up, if this report shows that it went on."""
    record = draft.entry(key[0]).steps.get(key[1], NO_RECORD)
    earlier = [other for other in record.facts if other.precedes(report)]
    heard = max((place for place, other in enumerate(earlier) if other.source == "reported"), default=len(earlier))
    match earlier[heard:]:
        case [Started() as start, SetupGivenUp() as given_up, *since]:
            if (isinstance(report, Paused) and not since) or _has_had_nothing_else(draft, key, start, report):
                facts = tuple(other for other in record.facts if other not in (given_up, *since))
                draft.set_record(key, replace(record, facts=facts))


def _has_had_nothing_else(draft: Draft, key: Key, start: Started, report: Started | Paused) -> bool:
    """Return whether the report is about the machine of that start, and no other work began between the two."""
    others = (one for one in visits_since(draft.state.machines[str(report.machine)], start.time) if one.key != key)
    return start.machine == report.machine and not any(start.time < one.begin < report.time for one in others)


def _settle_and_explain(draft: Draft, before: OrderState, key: Key, fact: Fact) -> None:
    """Trace the order with the new fact, and add the warnings or the reason why nothing has changed."""
    settle(draft)
    after, named = draft.entry(key[0]), f"step {key[1]!r} of order {key[0]!r}"
    old, state = before.step_state(key[1]), after.step_state(key[1])
    if _what_reports_change(old) == _what_reports_change(state) and (before.begun, before.lots) == (
        after.begun,
        after.lots,
    ):
        draft.idle = f"{named} {_STAGE_TEXTS[state.stage].format(draft.shown(state.time))}"
        if (
            state.stage == Stage.FINISHED
            and not isinstance(fact, Finished)
            and state.fact
            and state.fact.precedes(fact)
        ):
            draft.idle += "; operation_reopened would take that back"
    elif state.stage == Stage.SET_ASIDE and isinstance(state.fact, SupplyStopped):
        draft.warnings.append(f"a step before it is to be planned again, so the rest of {named} is too")
    for name in draft.step(operation).consumes if (operation := draft.find(key)) and old.supplied is None else ():
        if (stock := draft.state.materials[name].stock) < 0:
            draft.warnings.append(f"the stock of {name!r} is {stock:g}: send its count with material_changed")
    limit_facts(draft, key[0])


def _what_reports_change(state: StepState) -> tuple[object, ...]:
    scrap = None if state.scrap is None else state.scrap.units
    return state.stage, state.fact, state.machine, state.setup_start, state.start, state.heard is None, scrap


def _likely_machine(draft: Draft, operation: Operation) -> str:
    """Guess the machine of a step that has no reported start: the planned one, unless that is known to be taken."""
    if operation.state != "planned":
        return operation.machine

    def is_free(name: str) -> bool:
        machine, spec = draft.state.machines[name], draft.state.shop.machines[name]
        shared = spec.unlimited or spec.batch is not None
        taken = not shared and any(visit.reported for visit in open_visits(machine))
        return not taken and not (machine.outage and machine.outage[1] >= FOREVER)

    return next(filter(is_free, (operation.machine, *draft.step(operation).machines)), operation.machine)


def _unreported_mates(draft: Draft, operation: Operation) -> list[Key]:
    """List the other planned members of the operation's batch that have no report, if progress is assumed."""
    if (
        operation.batch is None
        or draft.state.progress != "assumed"
        or draft.entry(operation.order).is_reported(operation.step)
    ):
        return []
    machine = draft.state.machines[operation.machine]
    keys = (*machine.queue, *(visit.key for visit in visits_since(machine, operation.setup_start)))
    found = (other for key in dict.fromkeys(keys) if (other := draft.find(key)) and other != operation)
    together = (other for other in found if (other.machine, other.batch) == (operation.machine, operation.batch))
    return [key_of(other) for other in together if not draft.entry(other.order).is_reported(other.step)]


def _start_batch_members(draft: Draft, key: Key, mates: list[Key]) -> None:
    """Assume that the other planned members of a batch began with the reported one, as far as they are ready."""
    state = draft.entry(key[0]).step_state(key[1])
    if state.cause not in (Trigger.SETUP_BEGAN, Trigger.WORK_BEGAN, Trigger.TIME_UP):
        return
    for mate in mates:
        entry = draft.entry(mate[0])
        record = entry.steps.get(mate[1], NO_RECORD)
        waits = (entry.held_until, None if entry.begun else entry.order.release)
        if (
            (record.state.batch, record.state.setup_start) == (state.batch, state.setup_start)
            or entry.cancelled
            or any(t is not None and t > state.setup_start for t in waits)
        ):
            continue
        earlier = tuple(other for other in record.facts if not other.is_assumed_start)
        draft.set_record(mate, replace(record, facts=earlier))
        stamp = draft.assumed_at(state.setup_start)
        draft.add_fact(mate, Started(*stamp, machine=str(state.machine), batch=state.batch, setup=state.setup))
    settle(draft)
