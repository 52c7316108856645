"""Exports a schedule for a spreadsheet program. Ids stay text there, and never become formulas."""

import csv
import io
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

import msgspec

from ...model.options import step_of
from ...model.schedule import Operation, Schedule, by_order
from ...model.state import State
from ...model.timebase import FOREVER, local_time
from ...model.working_time import WorkingTime, step_time
from .remarks import late_orders, limits_by_step, overlapping

_NAMES = ("order", "route", "step", "machine")
_TIMES = ("setup_start", "start", "end")
_COLUMNS = (*_NAMES, *_TIMES, "state")
_OF_PEOPLE = ("person", "from", "to", "machine", "order", "step", "part", "for", "share")
_WIDEST_COLUMN = 60


def schedule_csv(schedule: Schedule, state: State | None = None) -> bytes:
    """Write a row for each operation, then for each service, then for each unscheduled order.

    The byte-order mark tells Excel that it is UTF-8.
    With the `state` that the schedule was made from, it also says how much is worked in overtime.
    """
    show = schedule.timebase.show_instant
    text, remarks = io.StringIO(), _remarks(schedule, state, show)
    of_tools = ["resource"] if any(service.resource for service in schedule.services) else []
    writer = csv.DictWriter(text, [*_COLUMNS, "reason", *remarks, *of_tools])
    writer.writeheader()
    for operation in _by_machine(schedule):
        names = {key: inert(getattr(operation, key)) for key in _NAMES}
        times = {key: show(getattr(operation, key)) for key in _TIMES}
        cells = ((key, column.get(operation)) for key, column in remarks.items())
        more = {key: inert(cell) if isinstance(cell, str) else cell for key, cell in cells}
        writer.writerow({**names, **times, "state": operation.state, **more})
    for service in schedule.services:
        owner = {"resource" if service.resource else "machine": inert(str(service.resource or service.machine))}
        writer.writerow({**owner, "start": show(service.start), "end": show(service.end), "state": "service"})
    for entry in schedule.unscheduled:
        writer.writerow({"order": inert(entry.order), "state": "unscheduled", "reason": inert(entry.reason)})
    return text.getvalue().encode("utf-8-sig")


def inert(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet program would run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def schedule_xlsx(schedule: Schedule, state: State | None = None) -> bytes:
    """Write a workbook of the operations, the unscheduled orders, a summary, and any limits, people and services."""
    timebase = schedule.timebase

    def when(instant: int) -> Any:
        if timebase.timezone:
            return local_time(instant, timebase.zone).replace(tzinfo=None)  # Excel knows no zones
        return timebase.show_instant(instant)

    remarks = _remarks(schedule, state, when)
    operations = [
        [
            *(getattr(operation, key) for key in _NAMES),
            *(when(getattr(operation, key)) for key in _TIMES),
            operation.state,
            *(column.get(operation) for column in remarks.values()),
        ]
        for operation in _by_machine(schedule)
    ]
    summary = {
        "shop": schedule.shop,
        "version": schedule.version,
        "now": when(schedule.now),
        "timezone": timebase.timezone,
        "time_unit": timebase.time_unit,
        **msgspec.structs.asdict(schedule.objective),
        "bound": schedule.bound,
    }
    violations = [(it.kind, it.order, it.step, it.by and timebase.show_duration(it.by)) for it in schedule.violations]
    people = _people_rows(schedule, when)
    services = [(each.machine, each.resource, when(each.start), when(each.end)) for each in schedule.services]
    return workbook_bytes(
        {
            "schedule": [(*_COLUMNS, *remarks), *operations],
            "unscheduled": [("order", "reason"), *((entry.order, entry.reason) for entry in schedule.unscheduled)],
            "summary": [("name", "value"), *(item for item in summary.items() if item[1] is not None)],
            **({"violations": [("kind", "order", "step", "by"), *violations]} if violations else {}),
            **({"people": [_OF_PEOPLE, *people]} if people else {}),
            **({"services": [("machine", "resource", "start", "end"), *services]} if services else {}),
        }
    )


def _people_rows(schedule: Schedule, when: Callable[[int], Any]) -> list[tuple[Any, ...]]:
    """List what each person does, in the order of time."""
    attendances = [(each, operation) for operation in schedule.operations for each in operation.people]
    rows = []
    for each, operation in sorted(attendances, key=lambda pair: (pair[0].person, pair[0].begin)):
        part = "setup" if each.begin < operation.start else "work"
        where = operation.machine, operation.order, operation.step
        rows.append((each.person, when(each.begin), when(each.end), *where, part, each.need, each.share))
    return rows


def _remarks(schedule: Schedule, state: State | None, when: Callable[[int], Any]) -> dict[str, dict[Operation, Any]]:
    """Return the further columns that have something to say. An order's lateness stands beside its last step."""
    operations, show = schedule.operations, schedule.timebase.show_duration
    limits, late = limits_by_step(schedule.violations, schedule.timebase), late_orders(schedule)
    last = {name: steps[-1] for name, steps in by_order(operations).items() if name in late}
    steps = (step_of(entry.order, op) for op in operations if state and (entry := state.known(op.order)))
    has_yield = any(step.good_share < 1 for step in steps)  # then the order no longer says how many to make
    columns: dict[str, dict[Operation, Any]] = {
        "batch": {operation: operation.batch for operation in operations if operation.batch is not None},
        "overlap": {following: show(before.end - following.start) for before, following in overlapping(operations)},
        "overtime": {op: show(time) for op in operations if state and (time := _overtime(state, op))},
        "released": {
            op: "never" if op.released >= FOREVER else when(op.released) for op in operations if op.released is not None
        },
        "quantity": {op: op.quantity for op in operations if has_yield},
        "people": {op: "; ".join(dict.fromkeys(each.person for each in op.people)) for op in operations if op.people},
        "broken_limit": {op: limits[op.order, op.step] for op in operations if (op.order, op.step) in limits},
        "late": {operation: late[name][0] for name, operation in last.items()},
        "why": {operation: late[name][1] for name, operation in last.items()},
    }
    return {name: column for name, column in columns.items() if column}


def _overtime(state: State, operation: Operation) -> int:
    """Return the seconds of an operation's work that fall outside its machine's calendar."""
    shop, machine = state.shop, operation.machine
    if not state.overtime(machine) or (calendar := shop.machines[machine].calendar) is None:
        return 0
    hours = step_time(state, machine, step_of(state.orders[operation.order].order, operation).needs)
    closed = WorkingTime(shop.calendars[calendar], shop.timebase.zone).pauses(operation.start, operation.end)
    return sum(hours.worked(*span) for span in closed)


def _by_machine(schedule: Schedule) -> list[Operation]:
    return sorted(schedule.operations, key=lambda operation: (operation.machine, operation.setup_start))


def workbook_bytes(sheets: dict[str, Sequence[Sequence[Any]]], notes: dict[str, dict[str, str]] | None = None) -> bytes:
    """Return an xlsx file of these sheets, each with a header row. `notes` are comments, by sheet and header."""
    import xlsxwriter

    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        formats = {
            str: book.add_format({"num_format": "@"}),
            datetime: book.add_format({"num_format": "yyyy-mm-dd hh:mm"}),
        }
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for column, header in enumerate(rows[0]):
                cells = [row[column] if column < len(row) else None for row in rows[1:]]
                width = max(len(str(cell)) for cell in (header, *cells)) + 3
                is_text = {type(cell) for cell in cells if cell is not None} == {str}
                sheet.set_column(column, column, min(width, _WIDEST_COLUMN), formats[str] if is_text else None)
                sheet.write_string(0, column, header, bold)
                if note := (notes or {}).get(name, {}).get(header):
                    sheet.write_comment(0, column, note, {"x_scale": 2})
                for row, cell in enumerate(cells, 1):
                    if cell is not None:
                        write = sheet.write_string if isinstance(cell, str) else sheet.write
                        write(row, column, cell, formats.get(type(cell)))
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
    return output.getvalue()
