"""The rows of one step as a step of the shop document."""

from typing import Any

from ...syntax.problems import shown
from ..tables.findings import flag_for
from ..tables.reader import Reader, Row
from ..values.durations import WorkCell
from ..words.layouts import WORK_KEYS
from ..words.vocabulary import folded
from .attributes import attributes_of

_AGREED = frozenset(
    ("family", "max_wait", "transfer", "size", "interruptible", "needs", "setup_needs", "consumes", "produces")
) | {"skill", "setup_skill", "tool", "attended", "blocks", "yield"}
_NO_WORK = WorkCell(0, None)
EMPTY_TIMES = {"zero": "such a step takes no time but its setup", "skip": "such a step is left out"}


def read_step(id: str, rows: list[Row], quantity: float | None, reader: Reader) -> dict[str, Any]:
    """Build a step from its rows. `quantity` is the order's if the step belongs to one, and None for a product."""
    first = rows[0]
    if len(rows) == 1:
        each, fixed = _times(first, quantity)
        machines = dict.fromkeys(first.values.get("machines", ()), each)
        agreed = {} if _AGREED.isdisjoint(first.values) else reader.merge(rows, _AGREED, "step", id)
    else:
        machines, fixed = _alternatives(id, rows, quantity, reader)
        agreed = reader.merge(rows, _AGREED, "step", id)
    step: dict[str, Any] = {"id": id, "machines": machines, **agreed}
    if agreed:
        _join_to_needs(step)
    if any("attribute" in row.values or "attributes" in row.values for row in rows):
        step["attributes"] = attributes_of(rows, f"step {shown(id)}", reader)
    if fixed:
        step["fixed"] = fixed
    if meta := _meta(rows):
        step["meta"] = meta
    for key in ("setup", "lag"):
        parts = first.values.get(key, ())
        if len(rows) == len(parts) == 1 and parts[0][1]:
            step[key] = parts[0][1]
        elif len(rows) > 1 or parts:
            _add_longest(key, step, rows, reader)
    if step.get("transfer") == 0 and folded(first.table.headers["transfer"].text) != "transfer":
        del step["transfer"]  # an ERP's way of saying that there is none
    return step


def _join_to_needs(step: dict[str, Any]) -> None:
    for own, key in (("skill", "needs"), ("setup_skill", "setup_needs"), ("tool", "needs")):
        if own in step:
            step[key] = step.pop(own) | step.get(key, {})
    if step.get("attended") == 0:  # a column of times has 0 where there is nothing to say
        del step["attended"]


def working_key(row: Row) -> str:
    """Name the column that gives the row's working time: the first in which it has one."""
    for key in ("duration", "run_total", "total_time", "labour"):
        if row.values.get(key, _NO_WORK).time or f"unread {key}" in row.values:
            return key
    return "duration"


def has_no_time(row: Row) -> bool:
    """Say whether the row's working time is empty, and no other column makes up for it. A written 0 is a time."""
    values = row.values
    if "duration" in values or values.get(working_key(row), _NO_WORK).time or "time_on_machine" in values:
        return False
    first = next(key for key in WORK_KEYS if key in row.table.headers)
    return first not in values and not any(lot.time for _, lot in values.get("fixed", ()))


def require_time(row: Row, reader: Reader) -> None:
    """Refuse a row that has neither a working time nor a setup, with the answers under which it can be read."""
    if any(key in row.values or f"unread {key}" in row.values for key in (*WORK_KEYS, "setup")):
        return
    spot = row.spot(next((key for key in WORK_KEYS if key in row.table.headers), None))
    row.whole = False
    if reader.asks_all:
        reader.ask("empty_times", spot, "the duration is missing; what does that mean?", EMPTY_TIMES)
    else:
        hints = (f"{flag_for('empty_times', answer)} if {meaning}" for answer, meaning in EMPTY_TIMES.items())
        reader.fail(spot, f"the duration is missing; fill it in, or give {', or '.join(hints)}")


def _meta(rows: list[Row]) -> dict[str, str]:
    found: dict[str, dict[str, None]] = {}
    for row in rows:
        for name, cell in row.values.get("step_meta", {}).items():
            found.setdefault(name, {})[cell] = None
    return {name: "; ".join(cells) for name, cells in found.items()}


def _alternatives(id: str, rows: list[Row], quantity: float | None, reader: Reader) -> tuple[dict[str, float], float]:
    """Return each alternative machine's time per piece, and the time per lot that they share."""
    times = [_times(row, quantity) for row in rows]
    lots = {fixed for (_, fixed), row in zip(times, rows, strict=True) if row.whole}
    if len(lots) > 1 and quantity:
        times = [(each + fixed / quantity, 0) for each, fixed in times]
    elif len(lots) > 1:
        cause = f"step {shown(id)} has different times per lot on its machines; give each machine a route of its own"
        reader.fail(rows[1].spot("fixed"), cause)
    machines: dict[str, float] = {}
    for row, (each, _) in zip(rows, times, strict=True):
        for machine in row.values.get("machines", ()):
            if machine in machines and row.whole:
                _tell_of_repeat(row, id, machine, machines[machine] == each, reader)
            machines.setdefault(machine, each)
    return machines, times[0][1]


def _times(row: Row, quantity: float | None) -> tuple[float, float]:
    """Return a row's time per piece and per lot. An invalid row gets 1, so that the rest can be validated."""
    values = row.values
    work = values.get(key := working_key(row), _NO_WORK)
    time, per = work.time, work.per or ("total" if key in ("run_total", "total_time") else 1)
    if key == "total_time":
        time = max(0, time - _sum(row, "setup"))
    each, fixed = (0, 0) if row.whole else (1, 0)
    for _, lot in values.get("fixed", ()):
        if lot.per in (None, "lot", "batch", "total", "step"):
            fixed += lot.time
        else:
            each += lot.time / (1 if lot.per == "piece" else lot.per)
    per = "total" if per == "lot" and key in ("run_total", "total_time") else per
    if per in ("lot", "batch", "step") or (per == "total" and not quantity):
        return each, fixed + time
    if isinstance(per, str):
        pieces = quantity if per == "total" and quantity else 1
    else:
        pieces = (values.get("base_quantity") or 1) if per == 1 else per
    pieces *= 1 if per == "total" else values.get("at_once") or 1
    return each + (time if pieces == 1 else time / pieces), fixed


def _sum(row: Row, key: str) -> float:
    parts = row.values.get(key, ())
    return float(parts[0][1] if len(parts) == 1 else sum(value for _, value in parts))


def _tell_of_repeat(row: Row, id: str, machine: str, is_same: bool, reader: Reader) -> None:
    if is_same:
        reader.note(row.spot(), f"repeats step {shown(id)} on {shown(machine)}, which is planned once")
    else:
        cause = f"step {shown(id)} already has another duration on {shown(machine)}"
        reader.fail(row.spot("duration"), f"{cause}; if it is further work, answer 'same_step=in turn'")


def _add_longest(key: str, step: dict[str, Any], rows: list[Row], reader: Reader) -> None:
    """Give the step the longest setup or lag of its rows, since it has only one for all its machines."""
    lengths = {_sum(row, key): row for row in rows if key in row.values}
    longest = max(lengths, default=0.0)
    if longest or (lengths and key == "setup" and folded(rows[0].table.headers[key].text) == key):
        step[key] = int(longest) if longest.is_integer() else longest
    if len(lengths) > 1:
        text = f"step {shown(step['id'])} has another {key} on each machine; the longest is planned on all"
        reader.note(lengths[longest].spot(key), text)


def scale(step: dict[str, Any], share: float) -> None:
    """Restate a step whose own quantity is this share of the order's, per piece of the order."""
    step["machines"] = {machine: time * share for machine, time in step["machines"].items()}
    for key in ("consumes", "produces"):
        if key in step:
            step[key] = {material: amount * share for material, amount in step[key].items()}
    if "size" in step:
        step["size"] *= share


def give_revisits_families(steps: list[dict[str, Any]], family: str) -> None:
    """Two steps of one family need no setup between them, but each of a route's steps on one machine has its own."""
    visits: dict[str, int] = {}
    for step in steps:
        for machine in step["machines"]:
            visits[machine] = visits.get(machine, 0) + 1
    for step in steps:
        if step.get("setup") and any(visits[machine] > 1 for machine in step["machines"]):
            step.setdefault("family", f"{family[:120]} {step['id'][:120]}")
