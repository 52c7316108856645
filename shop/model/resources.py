"""Tracks which begun work holds crews and tools, and finds when other work can have them."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from .factory import SetUpFor
from .options import step_of
from .rules import people
from .schedule import Operation
from .state import State
from .timebase import FOREVER, Span
from .working_time import WorkingTime


class Use(NamedTuple):
    """Units of a resource that begun work holds until `end`."""

    resource: str
    units: int
    end: int


class Usage:
    """The uses of all resources, sorted by their ends so that a question does not go through them all."""

    def __init__(self) -> None:
        self._ends: defaultdict[str, list[int]] = defaultdict(list)
        self._units: defaultdict[str, list[int]] = defaultdict(list)
        self._totals: Counter[str] = Counter()

    def add(self, use: Use) -> None:
        """Record a use of a resource."""
        place = bisect_right(self._ends[use.resource], use.end)
        self._ends[use.resource].insert(place, use.end)
        self._units[use.resource].insert(place, use.units)
        self._totals[use.resource] += use.units

    def remove(self, use: Use) -> None:
        """Take out a use that was added."""
        place = self._units[use.resource].index(use.units, bisect_left(self._ends[use.resource], use.end))
        del self._ends[use.resource][place], self._units[use.resource][place]
        self._totals[use.resource] -= use.units

    def held(self, resource: str, instant: int) -> tuple[int, int]:
        """Return the units that are still held at the instant, and when the first is given back, or else FOREVER."""
        ends = self._ends[resource]
        place = bisect_right(ends, instant)
        return self._totals[resource] - sum(self._units[resource][:place]), ends[place] if place < len(
            ends
        ) else FOREVER


def setup_end(working: WorkingTime, operation: Operation) -> int:
    """Return when the operation's setup is done, which may be well before its start."""
    if not operation.setup:
        return operation.setup_start
    span = working.span(operation.setup_start, operation.setup)
    return FOREVER if span is None else span[1]


def family_left(state: State, operation: Operation) -> SetUpFor | None:
    """Return the machine's family if this setup is abandoned now. It is the new one only if the setup is done."""
    step = step_of(state.orders[operation.order].order, operation)
    done = people.setup_end(state, operation) <= state.now
    return step.set_up_for if done else state.machines[operation.machine].family


def first_slot(
    state: State,
    working: WorkingTime,
    starts: Span,
    work: int,
    interruptible: bool,
    needs: Mapping[str, int],
    usage: Usage,
) -> Span | None:
    """Find the earliest start and end at which work has all its resources, with a start within `starts`.

    Both ends of `starts` are included. `working` leaves out the time in which those resources are off duty, and all of
    `usage` must have begun by then.
    """
    earliest, latest = starts
    while (span := working.span(earliest, work, interruptible)) is not None and span[0] <= latest:
        if not needs or not work:
            return span
        earliest = max(_next_chance(state, span, name, units, usage) for name, units in needs.items())
        if earliest == span[0]:
            return span
        if earliest > latest:
            break
    return None


def _next_chance(state: State, span: Span, name: str, units: int, usage: Usage) -> int:
    """Return the span's start if the resource is free throughout, and otherwise the next start worth trying."""
    (start, end), resource = span, state.resources[name]
    changes = [] if resource.until is None else [resource.until]
    for instant in (start, *(change for change in changes if start < change < end)):
        held, relief = usage.held(name, instant)
        if units + held > resource.capacity_at(instant):
            return min([relief, *(change for change in changes if change > start)]) if instant == start else instant
    return start
