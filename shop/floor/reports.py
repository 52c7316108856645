"""The floor reports on an operation. A report overrules what was assumed, and a later report an earlier one."""

from msgspec.structs import replace

from retakt.shop.events import OperationFinished, OperationProgress, OperationStarted
from retakt.shop.floor.corrections import (
    clear_assumed,
    is_settled,
    move_end,
    next_reported_start,
    plan_again,
    report_on,
)
from retakt.shop.floor.draft import Draft, key_of
from retakt.shop.floor.locating import locate
from retakt.shop.floor.machines import end_of_work, end_outage, estimate_end
from retakt.shop.floor.setups import give_up_setup
from retakt.shop.options import can_do, duration, is_stopped
from retakt.shop.resources import setup_end
from retakt.shop.schedule import Operation
from retakt.shop.state import Report
from retakt.shop.timebase import FOREVER
from retakt.shop.working_time import working_time


def operation_started(draft: Draft, event: OperationStarted, at: int) -> None:
    operation = locate(draft, event.order, event.step, event.machine, event.route)
    report = report_on(draft, operation)
    if is_settled(draft, operation) or (report is not None and report.began is None and at < report.time):
        if report is None or report.began is None:
            _correct_start(draft, operation, event.machine, at)
    elif (
        report is None
        or (report.machine != event.machine and at >= report.time)
        or (operation.state == "planned" and at > report.time)
    ):
        _start(draft, operation, event.machine, at)
    elif (
        not report.working
        and at > report.time
        and at >= setup_end(working_time(draft.state, report.machine), operation)
    ):
        _start_work(draft, operation, at)


def operation_progress(draft: Draft, event: OperationProgress, at: int) -> None:
    operation = locate(draft, event.order, event.step)
    report = report_on(draft, operation)
    if is_settled(draft, operation) or (report is not None and at < report.time):
        return
    machine = _likely_machine(draft, operation)
    if _was_lost(draft, machine, at) or next_reported_start(draft, replace(operation, machine=machine), at + 1):
        return
    operation = _as_begun(draft, operation, machine, at, max(0, _work(draft, operation, machine) - event.remaining))
    _displace(draft, operation, at)
    _note(draft, operation, at, working=True)
    draft.put(operation)
    estimate_end(draft, operation, end_of_work(working_time(draft.state, machine), at, event.remaining))


def operation_finished(draft: Draft, event: OperationFinished, at: int) -> None:
    operation = locate(draft, event.order, event.step)
    report = report_on(draft, operation)
    if report is not None and report.finished:
        return
    following = draft.entry(event.order).begun[draft.position(operation) + 1 :]
    if is_settled(draft, operation) and following:
        at = min(at, following[0].start)
    _finish(draft, operation, at)
    _note(draft, _current(draft, operation), at, working=True, finished=True)


def _start(draft: Draft, operation: Operation, machine: str, at: int) -> None:
    """The floor began the operation here and then, with its setup if one is due."""
    if operation.state == "setup":
        give_up_setup(draft, operation, at if report_on(draft, operation) else None)
    elif operation.state != "planned":
        _take_back(draft, operation)
    draft.unqueue(operation)
    operation = replace(operation, machine=machine, state="planned", setup_start=at, start=at, end=at, setup=0)
    draft.put(operation)
    draft.setups_in_doubt = True
    entry = draft.entry(operation.order)
    draft.store(replace(entry, pins={step: pin for step, pin in entry.pins.items() if step != operation.step}))
    end_outage(draft, machine, at)
    if _was_lost(draft, machine, at):
        return
    overtaken = next_reported_start(draft, operation, at + 1)
    clear_assumed(draft, operation, at, FOREVER if overtaken is None else overtaken)
    if overtaken is not None:
        _start_overtaken(draft, operation, overtaken)
        return
    _displace(draft, operation, at)
    step, table = draft.step(operation), draft.state.shop.setup_table(machine)
    setup = table.time(draft.state.machines[machine].family, step.family)
    working = working_time(draft.state, machine)
    if setup and not is_stopped(entry) and can_do(draft.state, entry.order, step, machine):
        if not table.anticipatory:
            _finish_earlier_steps(draft, operation, at)
        start = end_of_work(working, at, setup)
        end = end_of_work(working, start, _work(draft, operation, machine))
        draft.put(replace(operation, state="setup", setup=setup, start=start, end=end))
        _note(draft, operation, at, began=at)
    else:  # a setup that no plan could follow up counts as part of the work
        _run(draft, operation, at, setup + _work(draft, operation, machine))


def _start_work(draft: Draft, operation: Operation, at: int) -> None:
    """A second start, after the reported setup: the work begins now."""
    if operation.state == "planned" or next_reported_start(draft, operation, operation.setup_start + 1) is None:
        _run(draft, operation, at, _work(draft, operation, operation.machine))


def _run(draft: Draft, operation: Operation, at: int, work: int) -> None:
    _finish_earlier_steps(draft, operation, at)
    operation = _current(draft, operation)
    begun = replace(operation, state="done", start=at, end=at)
    if operation.state in ("planned", "setup"):
        draft.add_visit(begun)
    draft.put(begun)
    _note(draft, begun, at, began=begun.setup_start, working=True)
    estimate_end(draft, begun, end_of_work(working_time(draft.state, begun.machine), at, work))


def _start_overtaken(draft: Draft, operation: Operation, overtaken: int) -> None:
    """The start is reported after that of later work on the same machine."""
    at = operation.start
    if draft.state.progress == "assumed":
        _finish_earlier_steps(draft, operation, at)
        end = end_of_work(working_time(draft.state, operation.machine), at, _work(draft, operation, operation.machine))
        draft.put(replace(operation, state="done", end=min(end, overtaken)))
    _note(draft, operation, at, began=at, working=True)


def _correct_start(draft: Draft, operation: Operation, machine: str, at: int) -> None:
    """The start is reported after the finish, or after progress. It tells where and when, and undoes nothing."""
    if operation.state == "done" and (machine != operation.machine or at <= operation.end):
        at = min(at, operation.end)
        moved = replace(operation, machine=machine, setup_start=at, start=at, setup=0)
        if machine != operation.machine:
            draft.drop_visit(operation, keep_family=False)
            clear_assumed(draft, moved, at, moved.end)
            _visit_if_latest(draft, moved)
        draft.put(moved)
        _note(draft, moved, at, began=at)
    elif operation.state == "running" and machine != operation.machine:
        _start(draft, operation, machine, at)


def _finish(draft: Draft, operation: Operation, at: int, *, implied: bool = False) -> None:
    if implied and operation.state in ("running", "done"):
        end = min(at, operation.end) if draft.state.progress == "assumed" or operation.state == "done" else at
        start = min(operation.start, end)
        draft.put(replace(operation, state="done", setup_start=min(operation.setup_start, start), start=start, end=end))
    else:
        machine = _likely_machine(draft, operation)
        operation = _as_begun(draft, operation, machine, at, 0 if implied else _work(draft, operation, machine))
        move_end(draft, operation, max(at, operation.start), running=False)
    entry = draft.entry(operation.order)
    draft.store(replace(entry, settled=max(entry.settled, draft.position(operation) + 1)))


def _finish_earlier_steps(draft: Draft, operation: Operation, at: int) -> None:
    """A step has begun, so those before it are done."""
    for index in range(draft.entry(operation.order).settled, draft.position(operation)):
        entry = draft.entry(operation.order)
        _finish(draft, (entry.begun + entry.planned)[index], at, implied=True)


def _as_begun(draft: Draft, operation: Operation, machine: str, at: int, worked: int) -> Operation:
    """The operation as work that began by `at`. If nothing had it begun, it is taken to have run for `worked`."""
    report = report_on(draft, operation)
    if operation.state == "planned":
        start = at - worked if report is None or report.began is None else min(report.began, at)
        before = draft.entry(operation.order).begun
        ends = [other.end for other in (*draft.work_on(machine, start), *before[-1:]) if other.end <= at]
        start = max([start, *ends])
        draft.unqueue(operation)
        operation = replace(operation, machine=machine, setup_start=start, start=start, setup=0)
        draft.put(operation)
    start = min(operation.start, at)
    _finish_earlier_steps(draft, operation, start)
    begun = replace(operation, state="done", setup_start=min(operation.setup_start, start), start=start)
    if operation.state in ("planned", "setup"):
        begun = replace(begun, end=at)
        clear_assumed(draft, begun, begun.setup_start, at)
        draft.put(begun)
        _visit_if_latest(draft, begun)
        draft.setups_in_doubt = True
    return begun


def _visit_if_latest(draft: Draft, operation: Operation) -> None:
    machine = operation.machine
    if draft.state.machines[machine].busy is None and not any(draft.work_on(machine, operation.end)):
        draft.add_visit(operation)


def _displace(draft: Draft, operation: Operation, at: int) -> None:
    """The operation has its machine at this instant, so whatever else held the machine has left it."""
    clear_assumed(draft, operation, at, FOREVER)
    for other in draft.work_on(operation.machine, at):
        if key_of(other) == key_of(operation) or is_settled(draft, other):
            continue
        report = report_on(draft, other)
        if other.order == operation.order and draft.position(other) < draft.position(operation):
            _finish(draft, other, at, implied=True)
        elif draft.state.progress == "assumed" and other.start < operation.setup_start:
            draft.put(replace(other, state="done", end=operation.setup_start))
        elif report is not None:
            plan_again(draft, other, really_began=True)
            draft.edit_order(other.order, reports={**draft.entry(other.order).reports, other.step: report})
    busy = draft.find(draft.state.machines[operation.machine].busy)
    if busy is not None and key_of(busy) != key_of(operation) and busy.state == "setup":
        give_up_setup(draft, busy, at)
    visits = draft.state.machines[operation.machine].visits
    if operation.state == "done" and (not visits or visits[-1].key != key_of(operation)):
        draft.drop_visit(operation, keep_family=True)
        draft.add_visit(operation)


def _take_back(draft: Draft, operation: Operation) -> None:
    plan_again(draft, operation, really_began=report_on(draft, operation) is not None)
    if draft.find(key_of(operation)) is None:  # a cancelled order keeps no plan
        draft.edit_order(operation.order, planned=(replace(operation, state="planned"),))


def _likely_machine(draft: Draft, operation: Operation) -> str:
    """Where an operation ran that nothing had begun: as once reported, else as planned unless that machine was taken."""
    if operation.state != "planned":
        return operation.machine
    if (report := report_on(draft, operation)) is not None:
        return report.machine

    def is_free(machine: str) -> bool:
        busy = draft.find(draft.state.machines[machine].busy)
        return not (busy and report_on(draft, busy)) and not working_time(draft.state, machine).down_indefinitely

    return next(filter(is_free, (operation.machine, *draft.step(operation).machines)), operation.machine)


def _was_lost(draft: Draft, machine: str, at: int) -> bool:
    """Whether a breakdown, reported already, has destroyed whatever the machine was doing at that instant."""
    outage = draft.state.machines[machine].outage
    if outage is None:
        return False
    return outage[1] >= FOREVER or (draft.state.shop.on_breakdown == "restart" and at < outage[0])


def _work(draft: Draft, operation: Operation, machine: str) -> int:
    return duration(draft.state, draft.entry(operation.order).order, draft.step(operation), machine)


def _current(draft: Draft, operation: Operation) -> Operation:
    return draft.find(key_of(operation)) or operation


def _note(draft: Draft, operation: Operation, at: int, **facts: int | bool) -> None:
    reports = draft.entry(operation.order).reports
    report = reports.get(operation.step) or Report(time=at, machine=operation.machine)
    report = replace(report, time=max(at, report.time), machine=operation.machine, **facts)
    draft.edit_order(operation.order, reports={**reports, operation.step: report})
