"""The dates of orders and operations, for an ERP: under its own ids, and with the parts of a split order added up."""

import csv
import io
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import msgspec

from ...model.account import DIGITS, account_of, is_cancelled, plain_number
from ...model.options import quantity_of, step_of
from ...model.progress import Stage
from ...model.schedule import Operation, Schedule, by_order
from ...model.state import OrderState, State
from ...model.timebase import Timebase, local_time
from .files import inert, workbook_bytes

_ERP_IDS = ("line", "sub_order", "branch")
_INSTANTS = ("due", "promised", "setup_start", "start", "end")
_OF_ORDERS = ("product", "quantity", "good", "due", "promised", "start", "end", "late", "state", "assumed", "reason")
_OF_OPERATIONS = ("step", "machine", "quantity", "setup_start", "start", "end", "state", "assumed")

_Row = dict[str, Any]
_Part = tuple[OrderState, Sequence[Operation]]


def dates_file(state: State, schedule: Schedule, ending: str) -> bytes:
    """Write the open and the lately closed orders as `.json`, `.xlsx` or `.csv`."""
    timebase, orders = schedule.timebase, list(_orders(state, schedule))
    if ending == ".json":
        listed = [
            _shown(order, timebase) | {"operations": [_shown(step, timebase) for step in steps]}
            for order, steps in orders
        ]
        return msgspec.json.encode({"shop": schedule.shop, "time_unit": timebase.time_unit, "orders": listed})
    ids = ["order", *(key for key in _ERP_IDS if any(key in order for order, _ in orders))]
    order_rows = [_flat(order) for order, _ in orders]
    step_rows = [[{key: order.get(key) for key in ids} | _flat(step) for step in steps] for order, steps in orders]
    if ending == ".xlsx":
        sheets = {"orders": (order_rows, _OF_ORDERS), "operations": (list(chain(*step_rows)), _OF_OPERATIONS)}
        return workbook_bytes(
            {
                name: _table([_local(row, timebase) for row in rows], [*ids, *keys])
                for name, (rows, keys) in sheets.items()
            }
        )
    rows = [
        _shown(row, timebase) for order, steps in zip(order_rows, step_rows, strict=True) for row in (order, *steps)
    ]
    text = io.StringIO()
    for line in _table(rows, list(dict.fromkeys((*ids, "step", "machine", *_OF_ORDERS, *_OF_OPERATIONS)))):
        csv.writer(text).writerow(inert(cell) if isinstance(cell, str) else cell for cell in line)
    return text.getvalue().encode("utf-8-sig")


def _orders(state: State, schedule: Schedule) -> Iterator[tuple[_Row, list[_Row]]]:
    """Yield each of the ERP's orders with its operations."""
    entries, listed = state.closed | state.orders, by_order(schedule.operations)
    stuck = {one.order: one.reason for one in schedule.unscheduled}
    wholes: dict[tuple[tuple[str, str], ...], list[_Part]] = {}
    for name, entry in entries.items():
        whole, seen = entry, [name]
        while whole.split_from and not whole.booked and whole.split_from[0] in entries and len(seen) <= len(entries):
            seen.append(whole.split_from[0])
            whole = entries[whole.split_from[0]]
        origin = whole.split_from[0] if whole.split_from and not whole.booked else whole.order.id
        steps = entry.begun if name in state.closed else listed.get(name, entry.begun)
        wholes.setdefault(tuple((whole.order.erp_ids or {"order": origin}).items()), []).append((entry, steps))
    for ids, parts in sorted(wholes.items()):
        wanted = [part for part in parts if not is_cancelled(part[0])]
        reason = next((stuck[entry.order.id] for entry, _ in wanted if entry.order.id in stuck), None)
        rows = list(_operations(parts))
        yield dict(ids) | _order(wanted or parts, rows, reason, schedule.timebase), rows


def _order(parts: Sequence[_Part], steps: Sequence[_Row], reason: str | None, timebase: Timebase) -> _Row:
    entries = [entry for entry, _ in parts]
    unsplit = [entry for entry in entries if entry.split_from is None] or entries[:1]
    main = max(unsplit, key=lambda entry: entry.order.due is not None)  # of parallel stretches, the last has the date
    order, cancelled = main.order, is_cancelled(main)
    end = max((one.end for _, listed in parts for one in listed), default=None) if not (reason or cancelled) else None
    closed, begun = all(entry.closed_at is not None for entry in entries), any(entry.begun for entry in entries)
    state = (
        "cancelled"
        if cancelled
        else "unscheduled"
        if reason
        else "done"
        if closed
        else "running"
        if begun
        else "planned"
    )
    lots = [main, *(entry for entry in entries if entry.split_from and entry is not main)]
    last_steps = ((entry, listed[-1].step) for entry, listed in parts if listed)
    return {
        "product": order.product,
        "quantity": _total([lot.order.quantity for lot in lots]),
        "good": _total([account_of(lot).good for lot in lots]) if state == "done" else None,
        "due": order.due,
        "promised": order.promised_date,
        "start": min((step["start"] for step in steps), default=None),
        "end": end,
        "late": None if end is None or order.due is None else timebase.show_duration(max(end - order.due, 0)),
        "state": state,
        "assumed": any(_is_assumed(*last) for last in last_steps) if state == "done" else None,
        "reason": reason,
        "meta": order.meta,
    }


def _operations(parts: Sequence[_Part]) -> Iterator[_Row]:
    """Yield one row for each step, from the first start of any part to the last end."""
    by_step: dict[str, list[tuple[OrderState, Operation]]] = {}
    for entry, listed in sorted(parts, key=lambda part: part[0].split_from is not None):
        for operation in listed:
            by_step.setdefault(operation.step, []).append((entry, operation))
    for step, found in by_step.items():
        operations = [operation for _, operation in found]
        states = {operation.state for operation in operations}
        steps = [(entry, step_of(entry.order, operation)) for entry, operation in found]
        yield {
            "step": step,
            "machine": "; ".join(dict.fromkeys(operation.machine for operation in operations)),
            "quantity": _total([quantity_of(*pair) for pair in steps]),
            "setup_start": min(operation.setup_start for operation in operations),
            "start": min(operation.start for operation in operations),
            "end": max(operation.end for operation in operations),
            "state": min(states) if len(states) == 1 else "running",
            "assumed": any(_is_assumed(entry, step) for entry, _ in found) if states == {"done"} else None,
            "meta": steps[0][1].meta,
        }


def _is_assumed(entry: OrderState, step: str) -> bool:
    return entry.step_state(step).stage != Stage.FINISHED


def _total(units: Sequence[float]) -> float:
    return plain_number(round(sum(units), DIGITS))


def _shown(row: _Row, timebase: Timebase) -> _Row:
    return {
        key: timebase.show_instant(value) if key in _INSTANTS and value is not None else value
        for key, value in row.items()
    }


def _local(row: _Row, timebase: Timebase) -> _Row:
    """Return the row with real dates on the shop's own clock, since Excel knows no zones."""
    if timebase.zone is None:
        return _shown(row, timebase)
    dates = {key: row[key] for key in _INSTANTS if row.get(key) is not None}
    return row | {key: local_time(value, timebase.zone).replace(tzinfo=None) for key, value in dates.items()}


def _flat(row: _Row) -> _Row:
    """Return the row with a column for each key of its `meta`."""
    meta = row["meta"]
    cells = {f"meta.{key}": value for key, value in meta.items()} if isinstance(meta, dict) else {"meta": meta}
    cells = {
        key: msgspec.json.encode(value).decode() if isinstance(value, list | dict) else value
        for key, value in cells.items()
        if value is not None
    }
    return {key: value for key, value in row.items() if key != "meta"} | cells


def _table(rows: Sequence[_Row], columns: Sequence[str]) -> list[list[Any]]:
    header = [*columns, *sorted({key for row in rows for key in row if key.startswith("meta")})]
    return [header, *([row.get(key) for key in header] for row in rows)]
