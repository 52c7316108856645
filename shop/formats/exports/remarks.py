"""Writes the remarks beside an operation in a chart or a table: overlap, overtime, broken limits and lateness."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from ...insight.sentences import spoken, why_sentence
from ...model.schedule import Operation, Schedule, Violation, by_order
from ...model.timebase import Timebase


def overlapping(operations: Iterable[Operation]) -> Iterator[tuple[Operation, Operation]]:
    """Yield each step whose next one starts before it has ended, with that next one."""
    for steps in by_order(operations).values():
        for before, following in pairwise(sorted(steps, key=lambda operation: operation.start)):
            if following.start < before.end:
                yield before, following


def limit_words(violation: Violation, timebase: Timebase) -> str:
    """Put a broken limit into words, such as "deadline passed by 2 h"."""
    if violation.kind == "changeover":
        return "forbidden changeover"
    if violation.kind == "service":
        return "more than may be done between two services"
    if violation.kind == "pin":
        return f"pin missed by {spoken(violation.by, timebase)}" if violation.by else "not on its pinned machine"
    return f"{violation.kind} passed" + ("" if violation.by is None else f" by {spoken(violation.by, timebase)}")


def limits_by_step(violations: Iterable[Violation], timebase: Timebase) -> dict[tuple[str, str], str]:
    """Put the broken limits into words, by order and step."""
    words: dict[tuple[str, str], list[str]] = {}
    for violation in violations:
        words.setdefault((violation.order, violation.step), []).append(limit_words(violation, timebase))
    return {key: "; ".join(found) for key, found in words.items()}


def late_orders(schedule: Schedule) -> dict[str, tuple[float, str]]:
    """Say how late each late order is, in the shop's `time_unit`, and why. The latest comes first."""
    late = sorted((entry for entry in schedule.orders if entry.get("late")), key=lambda entry: -entry["late"])
    return {entry["order"]: (entry["late"], why_sentence(entry.get("why", ()), schedule.timebase)) for entry in late}
