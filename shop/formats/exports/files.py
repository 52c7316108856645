"""Exports a schedule for a spreadsheet program. Ids stay text there, and never become formulas."""

import csv
import io
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import msgspec

from ...model.options import step_of
from ...model.schedule import Operation, Schedule, by_order
from ...model.state import State
from ...model.working_time import WorkingTime, step_time
from .remarks import late_orders, limits_by_step, overlapping

_NAMES = ("order", "route", "step", "machine")
_TIMES = ("setup_start", "start", "end")
_COLUMNS = (*_NAMES, *_TIMES, "state")
_WIDEST_COLUMN = 60


def schedule_csv(schedule: Schedule, state: State | None = None) -> bytes:
    """Return CSV with a row for each operation and each unscheduled order. A byte-order mark tells Excel it is UTF-8.

    With the `state` that the schedule was made from, it also says how much is worked in overtime.
    """
    text, remarks = io.StringIO(), _remarks(schedule, state)
    writer = csv.DictWriter(text, [*_COLUMNS, "reason", *remarks])
    writer.writeheader()
    for operation in _by_machine(schedule):
        names = {key: inert(getattr(operation, key)) for key in _NAMES}
        times = {key: schedule.timebase.show_instant(getattr(operation, key)) for key in _TIMES}
        cells = ((key, column.get(operation)) for key, column in remarks.items())
        more = {key: inert(cell) if isinstance(cell, str) else cell for key, cell in cells}
        writer.writerow({**names, **times, "state": operation.state, **more})
    for entry in schedule.unscheduled:
        writer.writerow({"order": inert(entry.order), "state": "unscheduled", "reason": inert(entry.reason)})
    return text.getvalue().encode("utf-8-sig")


def inert(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet program would run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def schedule_xlsx(schedule: Schedule, state: State | None = None) -> bytes:
    """Return a workbook with sheets for the operations, the unscheduled orders, the summary and any broken limits."""
    timebase, remarks = schedule.timebase, _remarks(schedule, state)

    def when(instant: int) -> Any:
        if timebase.timezone:
            return datetime.fromtimestamp(instant, timebase.zone).replace(tzinfo=None)  # Excel knows no zones
        return timebase.show_instant(instant)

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
    return workbook_bytes(
        {
            "schedule": [(*_COLUMNS, *remarks), *operations],
            "unscheduled": [("order", "reason"), *((entry.order, entry.reason) for entry in schedule.unscheduled)],
            "summary": [("name", "value"), *(item for item in summary.items() if item[1] is not None)],
            **({"violations": [("kind", "order", "step", "by"), *violations]} if violations else {}),
        }
    )


def _remarks(schedule: Schedule, state: State | None) -> dict[str, dict[Operation, Any]]:
    """Return the optional columns that have any value. An order's lateness is put beside its last step."""
    operations, show = schedule.operations, schedule.timebase.show_duration
    limits, late = limits_by_step(schedule.violations, schedule.timebase), late_orders(schedule)
    last = {name: steps[-1] for name, steps in by_order(operations).items() if name in late}
    columns: dict[str, dict[Operation, Any]] = {
        "batch": {operation: operation.batch for operation in operations if operation.batch is not None},
        "overlap": {following: show(before.end - following.start) for before, following in overlapping(operations)},
        "overtime": {op: show(time) for op in operations if state and (time := _overtime(state, op))},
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
