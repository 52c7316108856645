"""Names the fields of the shop's items, and their changes, in the words of the console's forms."""

from collections.abc import Collection, Iterator
from typing import Any

from ...model.timebase import Timebase
from .merging import FieldChange, FieldPath, changes

NOUNS = {
    "machines": "machine",
    "products": "product",
    "people": "person",
    "resources": "resource",
    "materials": "material",
    "setups": "setup table",
    "calendars": "calendar",
}

_WITH_A_NAME = {
    "routes": "route",
    "steps": "step",
    "machines": "time per unit on",
    "needs": "need of",
    "setup_needs": "need during the setup of",
    "consumes": "use per unit of",
    "produces": "output per unit of",
    "initial": "first setup for",
    "between": "changeover from",
    "by": "by attribute",
    "attributes": "attribute",
    "shifts": "shift",
    "receipts": "receipt",
}
_LABELS = {
    "machines": "machines",
    "needs": "needs",
    "setup_needs": "needs of the setup",
    "attended": "people needed for the first",
    "blocks": "keeps its machine until the next step's",
    "count": "people alike",
    "absent": "away",
    "combine": "parts of a setup count by their",
    "by": "changeovers by attribute",
    "consumes": "materials used",
    "produces": "materials made",
    "fixed": "time per lot",
    "lag": "wait after",
    "max_wait": "longest wait after",
    "transfer": "transfer lot",
    "size": "room per unit",
    "family": "setup family",
    "interruptible": "may be interrupted",
    "centre": "work centre",
    "setups": "setup table",
    "batch": "room for a batch",
    "unlimited": "takes any number at once",
    "repair_time": "usual repair",
    "mtbf": "mean time between failures",
    "default": "usual changeover",
    "between": "changeovers",
    "initial": "first setups",
    "anticipatory": "may be set up in advance",
    "rate": "cost rate",
    "meta": "notes",
}
_DURATIONS = ("fixed", "setup", "lag", "max_wait", "repair_time", "mtbf", "default", "attended", "duration", "time")
_SYMBOLS = {"seconds": "s", "minutes": "min", "hours": "h", "days": "d"}
_MOST_NAMED = 8


def some(names: Collection[str]) -> str:
    """List the first few names, and say how many more there are."""
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(list(names)[:_MOST_NAMED]) + more


def place(subject: str, path: FieldPath) -> str:
    """Say where a field is, as in "product shaft, route 1, step turn, transfer lot"."""
    words, rest = [subject], list(path)
    while rest:
        key = rest.pop(0)
        if key in _WITH_A_NAME and rest:
            words.append(
                f"{_WITH_A_NAME[key]} {rest.pop(0)}" + (f" to {rest.pop()}" if key == "between" and rest else "")
            )
        else:
            words.append(_LABELS.get(key, key))
    return ", ".join(filter(None, words))


def differences(subject: str, old: Any, new: Any, timebase: Timebase) -> Iterator[str]:
    """Yield a line for each field in which two versions of an item differ."""
    return (sentence(subject, change, timebase) for change in changes(old, new))


def sentence(subject: str, change: FieldChange, timebase: Timebase) -> str:
    """Describe one change with its values."""
    where = place(subject, change.path)
    old, new = (_shown(change.path, value, timebase) for value in (change.old, change.new))
    if not change.path or (len(change.path) in (2, 4) and change.path[-2] in ("routes", "steps")):
        verb, whole = ("is new", new) if change.old is None else ("is removed", old)
        return f"{where} {verb}: {whole}" if whole else f"{where} {verb}"
    return f"{where}: {old} -> {new}"


def _shown(path: FieldPath, value: Any, timebase: Timebase) -> str:
    if value is None or isinstance(value, bool):
        return {None: "none", True: "yes", False: "no"}[value]
    if isinstance(value, int | float):
        is_time = path[-1] in _DURATIONS or path[-2:-1] == ("machines",) or not {"between", "initial"}.isdisjoint(path)
        return f"{value:.6g} {_SYMBOLS[timebase.time_unit]}" if is_time else f"{value:.10g}"
    if isinstance(value, list):
        return "; ".join(_entry(path, entry, timebase) for entry in value) or "none"
    if isinstance(value, dict):
        fields = {key: each for key, each in value.items() if key != "id"}
        return ", ".join(_field((*path, key), each, timebase) for key, each in fields.items())
    return str(value)


def _entry(path: FieldPath, entry: Any, timebase: Timebase) -> str:
    if isinstance(entry, dict) and path[-1] in ("routes", "steps") and "id" in entry:
        return f"{_WITH_A_NAME[path[-1]]} {entry['id']} ({_shown((*path, entry['id']), entry, timebase)})"
    return " to ".join(map(str, entry)) if isinstance(entry, list) else _shown(path, entry, timebase)


def _field(path: FieldPath, value: Any, timebase: Timebase) -> str:
    shown = _shown(path, value, timebase)
    if path[-2:-1] == ("machines",):
        return f"{shown} per unit on {path[-1]}"
    return shown if path[-1] in ("routes", "steps", "machines") else f"{_LABELS.get(path[-1], path[-1])} {shown}"
