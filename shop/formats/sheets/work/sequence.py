"""Decides which rows of a route are one step, and in which order the steps run."""

import re
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from ...syntax.problems import shown
from ..tables.reader import Reader, Row
from .repeats import meaning_of_repeat, named_together, review_return

_NUMBERED = re.compile(r"([^0-9]*)([0-9]{1,15})(?:[.,]([0-9]{1,15}))?(?:[ ._-]?([A-Za-z][0-9]{0,2})|([ ._:)-]+\D.*))?")
_Place = tuple[int, int, str]
_REPEATS = {"again": "the work comes back for another step", "alternatives": "the rows are alternative machines"}


@lru_cache(maxsize=4096)
def _numbered(name: str) -> tuple[str, _Place, str] | None:
    """Split a step's name into its prefix, its sort key and the words after it. 1.10 sorts
    after 1.9, and 10.0 is 10.
    """
    if not (match := _NUMBERED.fullmatch(name)):
        return None
    place = int(match[2]), int(match[3] or 0), (match[4] or "").casefold()
    return match[1].casefold(), place, (match[5] or "").strip(" ._:)-").casefold()


def _places(names: list[str]) -> list[tuple[_Place, str]] | None:
    found = [numbered for name in names if (numbered := _numbered(name))]
    is_series = len(found) == len(names) and len({prefix for prefix, _, _ in found}) == 1
    return [(place, words) for _, place, words in found] if is_series else None


class PlacedStep(NamedTuple):
    """Holds the rows of one step. Steps that run side by side share their `place` and `name`, but not their id."""

    id: str
    name: str
    rows: list[Row]
    place: int


def in_sequence(rows: list[Row], reader: Reader) -> list[PlacedStep]:
    """Group rows into steps. Numbered steps follow their numbers, and others the order of their rows."""
    names = [_name(row) for row in rows]
    places = _places(names)
    if places is None and all("position" in row.values for row in rows):
        positions = _places([row.values["position"] for row in rows])
        places = positions and [(place, name) for (place, _), name in zip(positions, names, strict=True)]
    if places is None:
        groups = _by_rows(rows, names, reader)
    else:
        by_place: dict[tuple[_Place, str], list[Row]] = {}
        for place, row in zip(places, rows, strict=True):
            by_place.setdefault(place, []).append(row)
        groups = [by_place[key] for key in sorted(by_place, key=lambda key: key[0])]
    steps: dict[str, PlacedStep] = {}
    visits: dict[str, int] = {}
    lists, level = named_together(rows) if len(groups) < len(rows) else [], -1
    for number, group in enumerate(groups, 1):
        name = _name(group[0]) or str(number)
        meaning = meaning_of_repeat(group, name, lists, reader) if len(group) > 1 else "alternatives"
        for own in [group] if meaning == "alternatives" else [[row] for row in group]:
            level += meaning != "together" or own[0] is group[0]
            id = first = f"{name} {'|'.join(own[0].values.get('machines', ()))}" if meaning == "together" else name
            while id in steps:
                visits[first] = visits.get(first, 1) + 1
                id = f"{first} ({visits[first]})"
            steps[id] = PlacedStep(id, name if meaning == "together" else id, own, level)
    return list(steps.values())


def _name(row: Row) -> str:
    name: str = row.values.get("step") or row.values.get("position") or ("" if row.whole else f"row {row.number + 1}")
    # As programs write a column of numbers that has a gap.
    return name[:-2] if name.endswith((".0", ",0")) and name[:-2].isdecimal() else name


def _by_rows(rows: list[Row], names: list[str], reader: Reader) -> list[list[Row]]:
    repeats = reader.choice("repeated_steps", rows[0].table)
    _refuse_disorder(rows, names, reader)
    groups: list[list[Row]] = []
    latest: dict[str, list[Row]] = {}
    for row, name in zip(rows, names, strict=True):
        group = latest.get(name)
        if group and name and group is groups[-1]:
            is_again = repeats == "again" and _shares_machine(row, group)
        elif group and repeats is None and not _shares_machine(row, group):
            what = (
                f"the step {shown(name)} stands in row {group[0].number + 1} too" if name else "there is no step column"
            )
            reader.ask("repeated_steps", row.spot("step"), f"{what}: is this row a further step?", _REPEATS)
            is_again = True
        else:
            is_again = repeats != "alternatives"
        if group and not is_again:
            group.append(row)
        else:
            if group and name:
                review_return([group[0], row], name, reader)
            groups.append([row])
            latest[name] = groups[-1]
    return groups


def _shares_machine(row: Row, group: list[Row]) -> bool:
    return any(other.values.get("machines") == row.values.get("machines") for other in group[-50:])


def _refuse_disorder(rows: list[Row], names: list[str], reader: Reader) -> None:
    """Record an error if only some steps have numbers, and those contradict the order of the rows."""
    first_rows = dict(zip(reversed(names), reversed(rows), strict=True))
    numbered = [(found[1], name) for name in dict.fromkeys(names) if (found := _numbered(name)) and not found[0]]
    for (before, earlier), (place, name) in pairwise(numbered):
        if place < before and all(row.whole for row in rows):
            cause = f"step {shown(name)} stands after {shown(earlier)}, and others have no number"
            reader.fail(first_rows[name].spot("step"), f"{cause}; number all steps, or put the rows in their order")
