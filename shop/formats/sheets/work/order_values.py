"""Finds the values that hold for a whole order, on which its rows must agree."""

from typing import Any

from ...syntax.problems import shown
from ..tables.choices import as_keys, ignoring_choices, splitting_choices
from ..tables.reader import Reader, Row, disagreement
from .branches import branch_of
from .owners import Owner
from .progress import status_of

_KEYS = frozenset(
    ("product", "quantity", "release", "due", "deadline", "tardiness_weight", "earliness_weight", "priority")
) | {"current_step"}
_OF_ALL_STEPS = {"due": max, "deadline": max, "release": min, "quantity": max, "priority": max}
_PER_STEP = {
    "due": "the latest is the order's",
    "deadline": "the latest is the order's",
    "release": "the earliest is the order's",
    "quantity": "its time is for that many",
    "priority": "the most urgent is the order's",
}


class OrderValues:
    """Finds each order's values and status. A part of an order has those of the whole where it has none."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._of_wholes: dict[Owner, tuple[dict[str, Any], str]] = {}

    def of(self, name: str, owner: Owner) -> tuple[dict[str, Any], str]:
        """Give the values under the keys of their columns, and the status that the order has apart from its steps."""
        values, status = self._own(name, owner), status_of(owner.listed + owner.steps, "order_status")
        if whole := owner.whole:
            if whole not in self._of_wholes:
                self._of_wholes[whole] = self.of(name, whole)
            shared, of_whole = self._of_wholes[whole]
            values = {key: value for key, value in shared.items() if key not in ("current_step", "erp_ids")} | values
            statuses = (status, of_whole, status_of(whole.listed, "status", "finished"))
            status = next((each for each in statuses if each not in ("open", "running")), status)
        if (ids := _erp_ids(owner)) not in ({}, {"order": name}):
            values["erp_ids"] = ids
        if owner.feeds_its_order:
            values = {key: value for key, value in values.items() if key not in ("due", "deadline")}
        return values, status

    def _own(self, name: str, owner: Owner) -> dict[str, Any]:
        rows, found = owner.listed + owner.steps, {}
        headers = owner.steps[0].table.headers if owner.steps else {}
        per_step = [key for key in _OF_ALL_STEPS if key in headers and headers[key].measure.per == "step"]
        for key in per_step:
            if values := [row.values[key] for row in owner.steps if key in row.values]:
                found[key] = _OF_ALL_STEPS[key](values)
        found |= self._agreed(name, rows, _KEYS.difference(per_step))
        found |= self._agreed(name, owner.listed, frozenset(("family", *per_step)))
        if meta := {key: value for row in rows if "meta" in row.values for key, value in row.values["meta"].items()}:
            found["meta"] = meta
        if waits := list(dict.fromkeys(row.values["after"] for row in rows if "after" in row.values)):
            found["after"] = waits
        if len(waits) > 1:
            text = f"the steps of {shown(name)} wait for different orders; the whole order waits for all of them"
            self._reader.note(next(row for row in rows if "after" in row.values).spot("after"), text)
        return found

    def _agreed(self, name: str, rows: list[Row], keys: frozenset[str]) -> dict[str, Any]:
        agreed: dict[str, Any] = {}
        for row in rows:
            for key in keys.intersection(row.values):
                if agreed.setdefault(key, row.values[key]) != row.values[key]:
                    self._ask(row, key, disagreement(rows, row, key, f"order {shown(name)}"))
        return agreed

    def _ask(self, row: Row, key: str, cause: str) -> None:
        table, header = row.table, row.table.headers.get(key)
        if header is None or header.column < 0:
            self._reader.fail(row.spot(key), cause)
            return
        choices = {f"{key} (per step)": f"each step has its own; {_PER_STEP[key]}"} if key in _PER_STEP else {}
        if key == "product":
            choices = splitting_choices(table, header) | as_keys(table, {"family"} - table.headers.keys())
        if key == "quantity":
            others = [other for other in ("done", "remaining", "base_quantity") if other not in table.headers]
            choices |= as_keys(table, others)
        self._reader.ask_about_row(
            self._reader.id_of(table, header), row.spot(key), cause, choices | ignoring_choices(table)
        )


def _erp_ids(owner: Owner) -> dict[str, str]:
    """Give the cells by which the ERP knows the order. Rows under a heading row may leave the order's own out."""
    rows, whole = owner.steps + owner.listed, owner.whole
    while whole is not None and not any("order" in row.values for row in rows):
        rows, whole = rows + whole.listed + whole.steps, whole.whole
    if (order := next((row.values["order"] for row in rows if "order" in row.values), None)) is None:
        return {}
    first = rows[0].values
    sub_order = "-".join(part for _, part in first.get("sub_order", ()))
    ids = {"order": order, "line": first.get("line"), "sub_order": sub_order, "branch": branch_of(rows[0])}
    return {key: value for key, value in ids.items() if value}
