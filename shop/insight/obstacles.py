"""Measures how much of a wait falls into the stretches in which something that the step needs cannot be had.

The rules in `rules/` say what those stretches are. Instants count from the schedule's `now`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..model.factory import Step
from ..model.timebase import Span
from .columns import LANE, Columns, Cover, Whole, numbered, whole

MOST_NAMED = 5
"""Of the orders that are in the way, this many are named: the last ones."""

Details = dict[str, Any]


class Share(NamedTuple):
    """The seconds that each row spends on one cause. `details` names what each of the rows asked for waits on."""

    cause: str
    seconds: Whole
    details: Callable[[Whole], list[Details]] | None = None


class MachineUse(NamedTuple):
    """Stretches in which machines are taken by something other than setups and work."""

    cause: str
    name: str  # the key that marks it in `why` and in the load
    machine: Whole
    begin: Whole
    end: Whole
    order: Whole | None = None  # the place of the order that takes the machine, if one does


class Stage(IntEnum):
    """How far an operation has got when it waits."""

    BEFORE_SETUP = 0
    IN_SETUP = 1
    BEFORE_WORK = 2
    IN_WORK = 3


class Delays(NamedTuple):
    """Stretches in which operations are ready and do not advance. A row may have several."""

    row: Whole
    stage: Whole
    begin: Whole
    end: Whole


@dataclass(frozen=True, eq=False)
class Obstacle:
    """The stretches in which one thing that a step needs cannot be had for one reason."""

    cause: str
    spans: Whole  # rows of begin and end
    details: Callable[[str, int, int], Details]  # takes the order that waits, and the begin and end of its wait


ObstaclesOf = Callable[[Step, Stage, bool], Sequence[Obstacle]]
"""Lists what can hold up a step at a stage, the weightiest first. The last argument says whether it has a setup."""

Clock = Callable[[Whole, Whole, Whole], Whole]
"""Takes machines, stages and instants, and gives a running total of the time that counts as waiting."""


def span_array(spans: Sequence[Span], now: int) -> Whole:
    """Give spans as rows that count from `now`, cut to the length that a plan can have."""
    return np.clip(np.array(spans, np.int64).reshape(-1, 2) - now, 0, LANE // 4)


def united(spans: Whole) -> Whole:
    """Give the same instants as rows that are in order and never touch."""
    if not len(spans):
        return spans
    spans = spans[spans[:, 0].argsort(kind="stable")]
    begins, ends = spans[:, 0], np.maximum.accumulate(spans[:, 1])
    apart = begins[1:] > ends[:-1]
    return np.column_stack((begins[np.append(True, apart)], ends[np.append(apart, True)]))


def orders_during(spans: Whole, orders: Sequence[str]) -> Callable[[str, int, int], list[str]]:
    """Make a function that names the last other orders whose span meets a wait. The spans are in order of begin."""
    begins, ends = spans[:, 0], spans[:, 1].tolist()

    def named(own: str, begin: int, end: int) -> list[str]:
        last = int(begins.searchsorted(end))
        places = range(max(last - MOST_NAMED, 0), last)
        return list({orders[place]: None for place in places if ends[place] > begin and orders[place] != own})

    return named


def blamed(
    columns: Columns, delays: Delays, rules: Sequence[ObstaclesOf], clock: Clock, earliest: Whole
) -> Iterator[Share]:
    """Share out the delays among their obstacles. Time that has several counts for the first, and some may have none.

    `earliest` is the reading of the clock before which nothing of each delay counts.
    """
    kind, lists = _obstacle_lists(columns, delays, rules)
    machine = columns.machine[delays.row]
    groups, examples, group = np.unique(kind * LANE + machine, return_index=True, return_inverse=True)
    begin, end = (clock(machine, delays.stage, instants) for instants in (delays.begin, delays.end))
    begin = np.maximum(begin, earliest)
    numbers = {obstacle: number for number, obstacle in enumerate(dict.fromkeys(sum(lists, ())))}

    @cache
    def any_of(obstacles: tuple[Obstacle, ...]) -> Whole:
        return united(np.concatenate([obstacle.spans for obstacle in obstacles]))

    found, explained = [], np.zeros_like(begin)
    for depth in range(max(map(len, lists), default=0)):
        obstacle = whole([numbers[each[depth]] if depth < len(each) else -1 for each in lists])
        lanes = np.flatnonzero(obstacle[groups // LANE] >= 0)
        spans = [any_of(lists[number][: depth + 1]) for number in (groups[lanes] // LANE).tolist()]
        lane = np.repeat(lanes, [2 * len(each) for each in spans])
        edges = clock(machine[examples][lane], delays.stage[examples][lane], np.concatenate(spans).ravel())
        edges += lane * LANE
        more = np.maximum(Cover(edges[::2], edges[1::2]).within(group, begin, end) - explained, 0)
        explained += more
        found.append(np.column_stack((delays.row, obstacle[kind], more, delays.begin, delays.end))[more > 0])
    if found:
        yield from _shares(columns, np.concatenate(found), list(numbers))


def _obstacle_lists(
    columns: Columns, delays: Delays, rules: Sequence[ObstaclesOf]
) -> tuple[Whole, list[tuple[Obstacle, ...]]]:
    """Number the delays by their stage and their step's needs, and list the obstacles for each number."""
    steps, rows = columns.steps, delays.row.tolist()
    stages, with_setup = delays.stage.tolist(), (columns.setup[delays.row] > 0).tolist()
    kind, _ = numbered(
        (stage, has_setup, *step.people.items(), *step.needs, None, *step.setup_people.items(), *step.setup_needs)
        for step, stage, has_setup in zip(map(steps.__getitem__, rows), stages, with_setup, strict=True)
    )
    lists = []
    for place in np.unique(kind, return_index=True)[1].tolist():
        asked = steps[rows[place]], Stage(stages[place]), with_setup[place]
        lists.append(tuple({obstacle: None for rule in rules for obstacle in rule(*asked) if len(obstacle.spans)}))
    return kind, lists


def _shares(columns: Columns, found: Whole, obstacles: list[Obstacle]) -> Iterator[Share]:
    """Add up the time for each row and obstacle. A row with several obstacles of one cause is in as many shares."""
    causes, names = numbered(obstacle.cause for obstacle in obstacles)
    orders = list(columns.state.orders)
    for number, cause in enumerate(names):
        part = found[causes[found[:, 1]] == number]
        part = part[np.lexsort((-part[:, 2], part[:, 1], part[:, 0]))]
        firsts = np.flatnonzero(np.diff(part[:, 0] * LANE + part[:, 1], prepend=-1))
        longest, totals = part[firsts], np.add.reduceat(part[:, 2], firsts)
        rank = np.arange(len(longest)) - longest[:, 0].searchsorted(longest[:, 0])
        for chosen in (rank == each for each in range(rank.max(initial=-1) + 1)):
            seconds = np.zeros(len(columns), np.int64)
            seconds[longest[chosen, 0]] = totals[chosen]

            def details(rows: Whole, known: Whole = longest[chosen]) -> list[Details]:
                waits = zip(columns.order[rows].tolist(), known[known[:, 0].searchsorted(rows)].tolist(), strict=True)
                return [obstacles[at].details(orders[order], begin, end) for order, (_, at, _, begin, end) in waits]

            yield Share(cause, seconds, details)
