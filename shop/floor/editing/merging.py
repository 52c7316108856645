"""Merges two versions of one item of the shop, field by field. Items are documents, as the shop file has them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

FieldPath = tuple[str, ...]
"""The keys that lead to a field. A route or a step is named by its id."""

_LISTED_BY_ID = ("routes", "steps")
_SETS = (("skills",), ("feeds",), ("absent",))  # lists whose entries each side adds and removes by itself


class FieldChange(NamedTuple):
    """A field that has two different values. None means that it is absent."""

    path: FieldPath
    old: Any
    new: Any


class Merged(NamedTuple):
    """An item with the changes of both sides, and the fields that both changed, as the other side did."""

    item: Any
    conflicts: list[FieldChange]


def merge(base: Any, edited: Any, other: Any, *, edit_wins: bool = False) -> Merged:
    """Make the changes that lead from `base` to `edited` in `other`, which also comes from `base`.

    Where both have changed a field, `other` stands unless `edit_wins`. What `other` has removed stays removed.
    """
    conflicts: list[FieldChange] = []

    def merged(path: FieldPath, base: Any, edited: Any, other: Any) -> Any:
        if edited in (base, other):
            return other
        if other == base:
            return edited
        if path in _SETS and (path != ("feeds",) or None not in (base, edited, other)):  # no `feeds` means all
            before, ours, others = base or [], edited or [], other or []
            staying = [entry for entry in others if entry in ours or entry not in before]
            return staying + [entry for entry in ours if entry not in before and entry not in others] or None
        if _has_fields(path, edited) and _has_fields(path, other) and not _counts_otherwise(path, edited, other):
            was, mine, theirs = (_fields(each) for each in (base if _has_fields(path, base) else {}, edited, other))
            values = {
                key: merged((*path, key), was.get(key), mine.get(key), theirs.get(key))
                for key in _in_order(list(was), list(mine), list(theirs))
            }
            kept = {key: value for key, value in values.items() if value is not None}
            return list(kept.values()) if isinstance(other, list) else kept
        conflicts.append(FieldChange(path, base, other))
        return edited if edit_wins and other is not None else other

    return Merged(merged((), base, edited, other), conflicts)


def changes(old: Any, new: Any, path: FieldPath = ()) -> Iterator[FieldChange]:
    """Yield each field that differs. Routes or steps in another order are a change of the list of their ids."""
    if old == new:
        return
    if not (_has_fields(path, old) and _has_fields(path, new)):
        yield FieldChange(path, old, new)
        return
    before, after = _fields(old), _fields(new)
    if isinstance(new, list) and _is_reordered(list(before), list(after)):
        yield FieldChange(path, list(before), list(after))
    for key in before | after:
        yield from changes(before.get(key), after.get(key), (*path, key))


def _has_fields(path: FieldPath, value: Any) -> bool:
    if isinstance(value, list):
        by_id = bool(path) and path[-1] in _LISTED_BY_ID and "meta" not in path
        return by_id and all(isinstance(entry, dict) and isinstance(entry.get("id"), str) for entry in value)
    return isinstance(value, dict)


def _counts_otherwise(path: FieldPath, one: Any, other: Any) -> bool:
    """Tell whether two service rules have different counters, so that their fields do not go together."""
    return path == ("service",) and any((key in one) != (key in other) for key in ("units", "time", "operations"))


def _fields(value: Any) -> dict[str, Any]:
    return {entry["id"]: entry for entry in value} if isinstance(value, list) else value


def _is_reordered(old: list[str], new: list[str]) -> bool:
    both = set(old) & set(new)
    return [key for key in old if key in both] != [key for key in new if key in both]


def _in_order(base: list[str], edited: list[str], other: list[str]) -> list[str]:
    """List the keys of both sides, in the order of the side that changed it. A new key follows the one before it."""
    leading, following = (edited, other) if _is_reordered(base, edited) else (other, edited)
    keys, place = list(leading), 0
    for key in following:
        if key not in leading:
            keys.insert(place, key)
        place = keys.index(key) + 1
    return keys
