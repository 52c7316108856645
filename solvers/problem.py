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
    """Make an aligned record type with those fields."""
    return np.dtype(list(fields.items()), align=True)


WORK, SETUP, CONSUMES, PRODUCES = range(4)
"""The kinds of need: held during the work, held during the setup, taken at the start, given at the end."""
USUAL, FORBIDDEN = 1, 2
"""Flags of a setup table's entry: a step's own setup takes its place; the changeover breaks a limit."""
AT_START, AT_END = 1, 2
"""How a task blocks: until the next task starts, or until that ends. 0 is not at all."""
MACHINE_SERVICE, TOOL_SERVICE = 1, 2
"""Flags for the services that come before a task although its counters do not yet call for them."""
UNITS, TIME, OPERATIONS = range(3)
"""What a service's counter counts."""
SERVICED = -2
"""In place of the machine that a tool is mounted on: it was taken off for a service."""
WHOLE_PERSON = 3_603_600
"""The units of one person's attention. Most shares that people write divide it."""
COUNTS_PER_UNIT = 1_000_000
"""A counter of units counts in this scale."""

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
    attended=np.int64,  # the working time from its start for which it needs its people, or NEVER
    units=np.int64,  # what it adds to a counter of units
    kept_people=np.int64,  # who works on it in the plan in force, as in `Solution.people`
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
    first_role=np.int32,  # in `rules.roles`, where tasks share their slices: first those of the work
    first_setup_role=np.int32,  # and then those of the setup
    end_role=np.int32,
    first_tool=np.int32,  # in `rules.members`: its mounted tools, as indices in `rules.equipment`
    end_tool=np.int32,
    first_attendance=np.int32,  # in `rules.attendances`: who is with it when, in the plan in force
    end_attendance=np.int32,
    previous_machine=np.int32,  # that of the step before it if that one is fixed, else NONE
    interruptible=np.bool_,
    blocks=np.int8,
    previous_blocks=np.int8,  # how the step before it blocks
    kept_services=np.uint8,  # in the plan in force, as in `Solution.services`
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
PERSON = record(
    calendar=np.int32,  # in `calendars`, or NONE if always on duty
    resource=np.int32,  # its levels are the attention that begun work leaves
    absences=np.int32,  # a resource whose levels are the attention of those who are away; NONE if all or none are
    skills=np.int32,  # how many of the shop's needs they can meet
)
ROLE = record(  # a place for one person at a task; a need of more than one person is several roles
    units=np.int64,
    first_person=np.int32,  # in `rules.members`: those who can fill it, the ones with the fewest skills first
    end_person=np.int32,
)
ATTENDANCE = record(begin=np.int64, end=np.int64, task=np.int32, role=np.int32, person=np.int32)
EQUIPMENT = record(  # a machine or a mounted tool
    limit=np.int64,  # of its service's counter, or NEVER
    service=np.int64,  # the time that a service takes
    mounting=np.int64,  # of a machine: the least setup when a tool is mounted, unless the step has its own
    counts=np.int32,
    feeds=np.int32,  # of a machine: its row in `rules.feeds`, or NONE if it feeds all
    resource=np.int32,  # of a tool: its levels say when it can be held
)
CONDITION = record(  # of a machine or a mounted tool, at one point of the plan
    used=np.int64,  # its counter
    free=np.int64,  # a tool is free from then on; a machine was last released then
    place=np.int64,  # a tool's machine, NONE if it was never used, or SERVICED. Of a machine: how many tasks block it
    user=np.int64,  # what last held the tool, for a search that traces its delays
)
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


class Rules(NamedTuple):
    """People, blocking, feeds, mounted tools and services. The arrays are empty in a shop that has none of these."""

    people: Array = np.zeros(0, PERSON)
    roles: Array = np.zeros(0, ROLE)
    attendances: Array = np.zeros(0, ATTENDANCE)  # each task's in the order of time
    members: Array = np.zeros(0, np.int32)
    equipment: Array = np.zeros(0, EQUIPMENT)  # all machines and then the tools, or nothing
    conditions: Array = np.zeros(0, CONDITION)  # beside `equipment`, once begun work is over
    feeds: Array = np.zeros((0, 0), np.bool_)  # by row and machine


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
    rules: Rules


class Solution(NamedTuple):
    """Every decision. The times follow from it (see `timing.timetable`)."""

    sequence: Array  # int32: the tasks of the chosen routes, each after those it waits for; machines follow this order
    mode: Array  # int32 by task: an index in `modes`, or NONE off the chosen routes
    hold: Array  # int64 by task: it starts no sooner, which is how idle time is inserted
    joins: Array  # bool by task: it shares the batch of the task just before it in `sequence`, if the rules allow
    setup_hold: Array  # int64 by task: a setup that needs a crew begins no sooner, as far as `hold` leaves it room
    people: Array  # int64 by task: those who are asked first, each as the bit of their index modulo 64
    services: Array  # uint8 by task: MACHINE_SERVICE and TOOL_SERVICE

    @classmethod
    def prompt(cls, sequence: Array, mode: Array) -> "Solution":
        """Make a solution with no idle time, no shared batches, no choice of people and no early service."""
        hold, setup_hold, people = np.zeros((3, len(mode)), np.int64)
        joins, services = np.zeros(len(mode), np.bool_), np.zeros(len(mode), np.uint8)
        return cls(sequence, mode, hold, joins, setup_hold, people, services)

    def copy(self) -> "Solution":
        """Return a copy that shares no array with this solution."""
        return Solution(*(part.copy() for part in self))


class Score(NamedTuple):
    """Compares as the contract ranks: by the limits that are broken, by missed pins, then by cost, then by makespan."""

    changeovers: int  # forbidden ones
    overrun: int  # seconds over `max_wait`, `deadline` and `service`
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
    """Make a solution for a kernel to fill. Its sequence has room for every task."""
    count = len(problem.tasks)
    return Solution.prompt(np.zeros(count, np.int32), np.full(count, NONE, np.int32))


def task_of_modes(problem: Problem) -> Array:
    """Return, by mode, the task that it belongs to."""
    return np.repeat(np.arange(len(problem.tasks)), problem.tasks["end_mode"] - problem.tasks["first_mode"])


def shortest_durations(problem: Problem) -> Array:
    """Return, by task, its duration on its quickest machine."""
    return np.minimum.reduceat(problem.modes["duration"], problem.tasks["first_mode"])
