"""What is left to decide, as the record arrays that kernels read.

Times are seconds from now. Work that has begun or is frozen is not here: it shows as machines that
are free later and orders that are ready later. A task is one step of one candidate route, and a mode
is one machine that can do it. `first_x` and `end_x` bound a slice of the array of x; NONE is no index.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Record = Any  # one element of a record array, whose fields a kernel reads as attributes

NONE = -1
PREPARED = -2
"""The family of a machine whose setup for its first task is already under way."""
NO_TIME = -(2**60)
NEVER = 2**60


def record(**fields: Any) -> np.dtype[Any]:
    """An aligned record type with those fields."""
    return np.dtype(list(fields.items()), align=True)


WORK, SETUP, CONSUMES, PRODUCES = range(4)
"""The kinds of need: held during the work, held during the setup, taken at the start, given at the end."""
USUAL, FORBIDDEN = 1, 2
"""Flags of a setup table's entry: a step's own setup takes its place; the changeover breaks a limit."""

TASK = record(
    earliest=np.int64,  # when its order is ready, for a route's first task; else 0
    pin=np.int64,  # the start a planner gave it, or NO_TIME; it never starts sooner
    lag=np.int64,  # before the next task may start
    max_wait=np.int64,  # a limit on the time from its end to the next task's start, or NEVER
    latest=np.int64,  # a limit on its start, from the `max_wait` of a step that is fixed; or NEVER
    last_parts=np.int64,  # when the last units arrive from a fixed step that it overlaps, lag included; or NO_TIME
    setup=np.int64,  # the step's own, or NONE
    size=np.float64,  # the room that it takes in a batch
    old_start=np.int64,  # in the last final schedule, or NO_TIME
    kept_start=np.int64,  # in the plan in force, or NO_TIME
    kept_setup_start=np.int64,
    shift=np.float64,  # cost per second away from `old_start`
    reassign=np.float64,  # cost of leaving `old_machine`
    reorder=np.float64,  # cost of staying there behind another task than `old_before`
    old_machine=np.int32,  # in the last final schedule, or NONE: then no change costs anything
    old_before=np.int32,  # the task before it on that machine, or NONE for the first
    order=np.int32,
    route=np.int32,
    previous=np.int32,  # in its route: the task before this index, or NONE
    next=np.int32,
    family=np.int32,
    first_mode=np.int32,
    end_mode=np.int32,
    first_need=np.int32,
    end_need=np.int32,
    interruptible=np.bool_,
)
MODE = record(
    duration=np.int64,
    first_lot=np.int64,  # working time until it passes units on; NONE where the next task waits for its end
    last_lot=np.int64,  # working time for the last transfer from the step before, if that one overlaps it
    machine=np.int32,
    calendar=np.int32,  # in `calendars`: the pauses of its machine and its crews together; NONE for the machine's
    setup_calendar=np.int32,  # the same with the crews of its setup
)
ROUTE = record(order=np.int32, first_task=np.int32, end_task=np.int32)
ORDER = record(
    due=np.int64,
    deadline=np.int64,  # a limit on its end, or NEVER
    tardiness=np.float64,  # cost per second late, objective weight included; 0 without a due date
    earliness=np.float64,
    late=np.float64,  # cost of ending after `due` at all; 0 without a due date
    flow=np.float64,  # cost per second from now to its end; `fixed_cost` takes off the time until its release
    first_route=np.int32,
    end_route=np.int32,
    first_before=np.int32,  # in `links`: the orders it waits for, which always have a lower index
    end_before=np.int32,
    first_after=np.int32,  # in `links`: the orders that wait for it
    end_after=np.int32,
)
MACHINE = record(
    free=np.int64,  # 0 for an unlimited one
    setup_table=np.int64,  # offset in `setups` and `setup_flags`, or NONE; read them with `setup_time`
    price=np.float64,  # cost per second of setup and work, objective weight included
    batch=np.float64,  # its capacity, or 0 for one task at a time
    family=np.int32,  # or NONE
    setup_places=np.int32,  # offset in `setup_places` of its table's entry for family 0
    table_families=np.int32,  # how many families its table names
    calendar=np.int32,  # in `calendars`, or NONE if it never pauses
    first_pause=np.int32,  # those of its calendar's first part, which reaches a year ahead or to the horizon
    end_pause=np.int32,
    anticipatory=np.bool_,
    unlimited=np.bool_,
)
PAUSE = record(begin=np.int64, end=np.int64)  # in order, and never touching
CALENDAR = record(  # one part of a calendar; read them with `timing.pauses`
    until=np.int64,  # when the next part takes over
    first_pause=np.int32,  # parts of other calendars may share these pauses
    end_pause=np.int32,
    index=np.int32,  # its row in `pause_index`
    previous=np.int32,  # in `calendars`, or NONE
    next=np.int32,
)
INDEX_SHIFT = 16
"""A column of `pause_index` stands for 2 to this power of seconds, about 18 hours."""
NEED = record(units=np.int64, resource=np.int32, kind=np.int32)  # materials in whole units of any fine scale
RESOURCE = record(first_level=np.int32, end_level=np.int32)  # a crew, a tool or a material
LEVEL = record(begin=np.int64, units=np.int64)  # units to spare from `begin` to the next level; the first is at 0
HEADER = record(
    makespan=np.float64,  # cost per second
    setup=np.float64,
    shift=np.float64,  # the usual of the tasks' own prices, for estimates; 0 only if all of those are
    reassign=np.float64,
    fixed_cost=np.float64,  # of what is no longer decided, but for its makespan; below 0 if `flow` makes it so
    fixed_end=np.int64,  # the makespan is never below this
    horizon=np.int64,  # calendars are written out as pauses only this far
    grain=np.int64,  # divides every duration and setup
    named_families=np.int64,  # families from this index on stand in no setup table
    may_idle=np.bool_,  # whether a machine may stand idle only so that a task keeps its old start
)


class Problem(NamedTuple):
    """What is left to plan, as flat arrays that kernels can read."""

    header: Array  # one record
    orders: Array
    routes: Array
    tasks: Array
    modes: Array
    machines: Array
    setups: Array  # int32; a forbidden changeover has the time that would hold without its entry
    setup_flags: Array  # uint8, beside `setups`
    setup_places: Array  # int32 by table and family: the family's place among those that the table names
    pauses: Array
    pause_index: Array  # int32 by list of pauses and time: the first pause that ends after the column's time begins
    calendars: Array
    links: Array
    needs: Array
    resources: Array
    levels: Array


class Solution(NamedTuple):
    """Every decision. The times follow from it (see `timing.timetable`)."""

    sequence: Array  # int32: the tasks of the chosen routes, each after those it waits for; machines follow this order
    mode: Array  # int32 by task: an index in `modes`, or NONE off the chosen routes
    hold: Array  # int64 by task: it starts no sooner, which is how idle time is inserted
    joins: Array  # bool by task: it shares the batch of the task just before it in `sequence`, if the rules allow
    setup_hold: Array  # int64 by task: a setup that needs a crew begins no sooner, as far as `hold` leaves it room

    @classmethod
    def prompt(cls, sequence: Array, mode: Array) -> "Solution":
        """With no idle time and no shared batches."""
        hold, setup_hold = np.zeros((2, len(mode)), np.int64)
        return cls(sequence, mode, hold, np.zeros(len(mode), np.bool_), setup_hold)

    def copy(self) -> "Solution":
        """One that shares no array with this one."""
        return Solution(*(part.copy() for part in self))


class Score(NamedTuple):
    """Compares as the contract ranks: by the limits that are broken, by missed pins, then by cost, then by makespan."""

    changeovers: int  # forbidden ones
    overrun: int  # seconds over `max_wait` and `deadline`
    pin_delay: int  # seconds by which tasks start after their `pin`
    cost: float  # the objective's total, in seconds instead of `time_unit`
    makespan: int

    @property
    def keeps_limits(self) -> bool:
        """Whether it has no forbidden changeover, is over no time limit and misses no pin."""
        return not (self.changeovers or self.overrun or self.pin_delay)


INFEASIBLE = Score(NEVER, NEVER, NEVER, np.inf, NEVER)
"""Worse than the score of any schedule."""


class Scored(NamedTuple):
    """A solution with its score under every rule."""

    score: Score
    solution: Solution


def blank_solution(problem: Problem) -> Solution:
    """For a kernel to fill: its sequence has room for every task."""
    count = len(problem.tasks)
    return Solution.prompt(np.zeros(count, np.int32), np.full(count, NONE, np.int32))


def task_of_modes(problem: Problem) -> Array:
    """By mode: the task that it belongs to."""
    return np.repeat(np.arange(len(problem.tasks)), problem.tasks["end_mode"] - problem.tasks["first_mode"])


def shortest_durations(problem: Problem) -> Array:
    """Return, by task, its duration on its quickest machine."""
    return np.minimum.reduceat(problem.modes["duration"], problem.tasks["first_mode"])
