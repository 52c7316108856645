"""Builds the choices that a question about a column offers, each with what it means."""

import heapq
from collections.abc import Iterable
from typing import Any

from ...syntax.problems import shown
from ..values.cells import is_blank, priority_number, read_name
from ..values.dates import excel_serial, is_date
from ..values.durations import clock_seconds
from ..values.numbers import readings, split_label
from ..words.headings import IGNORE, stated_measure
from ..words.measures import Measure
from ..words.vocabulary import FLAGS, PRIORITIES, folded
from .tables import Header, Table

_CELLS_TO_JUDGE_BY = 200
_UNITS = ("minutes", "hours", "seconds")
_OF_ORDERS_ONLY = ("sub_order", "quantity", "done", "remaining", "percent_done", "priority", "due", "release")
_NAMES = ("product", "family", "centre", "machine", "other_machines", "step", "route", "sub_order", "calendar")
_COUNTS = ("quantity", "done", "remaining", "base_quantity", "at_once", "transfer", "machine_count", "batch")
_COSTS = ("rate", "hourly_rate")


def sample_cells(table: Table, header: Header) -> list[Any]:
    """Return a sample of a column's cells that are neither blank nor zero."""
    cells = (cell for cell in table.distinct(header) if not is_blank(cell) and str(cell).strip("0.,:"))
    return heapq.nsmallest(_CELLS_TO_JUDGE_BY, cells, key=str)


def is_amount(cell: Any) -> bool:
    """Say whether a cell is a number or a length of time, or a formula that should have given one."""
    number = split_label(cell)[0]
    if isinstance(number, str):
        return bool(readings(number)) or clock_seconds(cell) is not None or number.startswith("#")
    return isinstance(number, int | float) or clock_seconds(cell) is not None


def as_keys(table: Table, keys: Iterable[str]) -> dict[str, str]:
    """Return a choice for each of the keys that this kind of sheet has."""
    columns = table.layout.columns
    return {key: f"it is {columns[key].about}" for key in keys if key in columns}


def ignoring_choices(table: Table) -> dict[str, str]:
    """Return the choices under which a column does not change the plan: ignore it, or keep it as `meta`."""
    keeps_meta = table.kind in ("routings", "orders", "machines", "resources", "people")
    kept = {"meta": "it is only to be kept, and shown in the plan"} if keeps_meta else {}
    return {IGNORE: "the plan does not need it"} | kept


def fitting_readings(table: Table, header: Header) -> dict[str, str]:
    """Offer every reading that suits the column's cells and that no other column has taken."""
    cells, headers = sample_cells(table, header), table.headers
    words = [folded(read_name(cell)) for cell in cells]
    keys, times = list[str](), {}
    if all(map(is_date, cells)) or all(map(excel_serial, cells)):
        keys += ["due", "release", "deadline", "finished"]
    if all(word in FLAGS for word in words):
        keys += ["finished", "interruptible", "unlimited"]
    if all(word in PRIORITIES or priority_number(cell) is not None for word, cell in zip(words, cells, strict=True)):
        keys.append("priority")
    if not any(map(is_date, cells)):
        if all(map(is_amount, cells)):
            keys += _COUNTS + _COSTS if all(clock_seconds(cell) is None for cell in cells) else ()
            times = time_choices(table, header)
        keys += [*_NAMES, "status"]
    is_products = table.kind == "routings" and "order" not in headers
    columns = table.layout.columns
    free = [key for key in keys if key in columns and (key not in headers or columns[key].several)]
    return as_keys(table, (key for key in free if not (is_products and key in _OF_ORDERS_ONLY))) | times


def time_choices(table: Table, header: Header) -> dict[str, str]:
    """Offer the times that a column which is not read may hold."""
    measure = header.sense.measure if header.sense else stated_measure(header.text)
    units = [measure.unit] if measure.unit else _UNITS[:2]
    meanings = {"setup": "of setup", "lag": "to wait before the next step"}
    meanings |= {"repair_time": "that a repair takes", "mtbf": "between failures"}
    choices = {
        f"{key} ({Measure(unit)})": f"it is {unit} {meaning}"
        for key, meaning in meanings.items()
        for unit in units
        if key in table.layout.columns
    }
    return choices | (basis_choices(Measure(measure.unit)) if table.kind == "routings" else {})


def unit_choices(key: str, measure: Measure) -> dict[str, str]:
    """Offer the units for a time whose basis is known."""
    return {f"{key} ({Measure(unit, measure.per)})": f"it is {unit}" for unit in (*_UNITS, "days")}


def count_choices(measure: Measure) -> dict[str, str]:
    """Return the choices for a unit such as hrs/M or min/C, where the letter may mean 1,000, 100 or 1."""
    counts = (1000, 100, 1) if measure.unit and not measure.per else ()
    return {str(Measure(measure.unit, count)): f"it is {measure.unit} for a quantity of {count:,}" for count in counts}


def basis_choices(
    measure: Measure, *, has_unit: bool = False, counts: Iterable[float] = (), key: str = "duration"
) -> dict[str, str]:
    """Return the choices of unit and quantity for a working time. With `has_unit`, each row gives its own unit."""
    units: list[str | None] = [measure.clock or measure.unit] if measure.is_time or has_unit else [*_UNITS]
    lots = {count: f"for {count:,g} pieces" for count in sorted({100, 1000, *counts} - {1})}
    choices = {}
    usual: dict[float | str, str] = {1: "for one piece", "lot": "for the whole order"}
    for bases in (usual, {"batch": "whatever the quantity"}, lots):
        for unit in units:
            for per, meaning in bases.items():
                name = key if not isinstance(per, str) else "duration"
                choices[f"{name} ({Measure(unit, per)})"] = f"it is {f'{unit} ' if unit else ''}{meaning}"
    for unit in () if has_unit or measure.clock else [measure.unit] if measure.unit else ["hours", "minutes"]:
        rate = Measure(unit, 1, rate=True)
        choices[f"{key} ({rate})"] = "it is pieces an hour" if unit == "hours" else f"it is {rate}"
    return choices


def splitting_choices(table: Table, header: Header) -> dict[str, str]:
    """Return the ways in which a column may split an order's or a product's rows: sub-orders, branches or routes."""
    name, choices = shown(header.text), {}
    if "order" in table.headers:
        choices["sub_order"] = f"each {name} is an order of its own, and all are made"
    if table.kind == "routings":
        choices["branch"] = f"each {name} is made side by side with the others, and the first waits for them"
    if table.kind == "routings" and "route" not in table.headers:
        choices["route"] = f"each {name} is an alternative route, and only one is made"
    return choices
