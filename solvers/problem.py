"""The problem that the engine solves, as the record arrays that kernels read.

Times are seconds from now. Work that has begun shows only as machines that are free later and orders that are ready
later. A task is one step of one candidate route, and a mode is one machine that can do it. The fields `first_x` and
`end_x` bound a slice of the array of x. NONE stands for no index.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Protocol, Self, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Int32Array = NDArray[np.int32]
Int64Array = NDArray[np.int64]
UInt8Array = NDArray[np.uint8]
FloatArray = NDArray[np.float64]
BoolArray = NDArray[np.bool_]

# The types of a record's fields: what code sees, and how it is stored.
Int8 = Annotated[int, np.int8]
Int32 = Annotated[int, np.int32]
Int64 = Annotated[int, np.int64]
UInt8 = Annotated[int, np.uint8]
UInt32 = Annotated[int, np.uint32]
Float32 = Annotated[float, np.float32]
Float64 = Annotated[float, np.float64]
Bool = Annotated[bool, np.bool_]

NONE = -1
PREPARED = -2
"""The family of a machine whose setup for its first task is already under way."""
NO_TIME = -(2**60)
NEVER = 2**60


class Record:
    """Declares the fields of one element of a record array. Subclasses are only types, and have no instances.

    A kernel reads a field as `task.earliest`, which mypy checks. Plain Python must write `task["earliest"]`.
    """

    @classmethod
    def dtype(cls) -> np.dtype[Any]:
        """Return the numpy type that has the declared fields, in their order."""
        return np.dtype([(name, field.__metadata__[0]) for name, field in cls.__annotations__.items()], align=True)

    if TYPE_CHECKING:

        def __getitem__(self, field: str) -> Any: ...
        def __setitem__(self, field: str, value: Any) -> None: ...


Row = TypeVar("Row", bound=Record, covariant=True)


class Records(Protocol[Row]):
    """A numpy array of records. An integer index gives one record, and the name of a field gives its column.

    It lists what the engine uses of `numpy.ndarray`, so any array is accepted as one, with no cast.
    """

    @overload
    def __getitem__(self, indices: Array, /) -> Self: ...
    @overload
    def __getitem__(self, index: int | np.integer, /) -> Row: ...
    @overload
    def __getitem__(self, indices: slice, /) -> Self: ...
    @overload
    def __getitem__(self, field: str, /) -> Array: ...
    @overload
    def __getitem__(self, fields: list[str], /) -> Array: ...
    def __setitem__(self, index: Any, value: Any, /) -> None: ...
    def __iter__(self) -> Iterator[Row]: ...
    def __len__(self) -> int: ...
    def __array__(self) -> Array: ...

    @property
    def dtype(self) -> np.dtype[Any]:
        """The numpy type of the records."""

    def copy(self) -> Self:
        """Return a copy of the array."""

    def take(self, indices: Array, /) -> Self:
        """Return the records at these indices."""

    def view(self, dtype: Any, /) -> Array:
        """Return the same memory as an array of another type."""

    def tolist(self) -> Any:
        """Return the records as a list of tuples."""


class RecordTable(Protocol[Row]):
    """A numpy array of records with two dimensions."""

    @overload
    def __getitem__(self, row: int, /) -> Records[Row]: ...
    @overload
    def __getitem__(self, index: tuple[int, int], /) -> Row: ...
    @overload
    def __getitem__(self, field: str, /) -> Array: ...
    def __setitem__(self, index: Any, value: Any, /) -> None: ...


WORK, SETUP, CONSUMES, PRODUCES = range(4)
"""The kinds of need: held during the work, held during the setup, taken at the start, given at the end."""
USUAL, FORBIDDEN = 1, 2
"""The flags of a setup table's entry. USUAL: a step's own setup replaces it. FORBIDDEN: it breaks a limit."""
AT_START, AT_END = 1, 2
"""How a task blocks: until the next task starts, or until that ends. 0 is not at all."""
MACHINE_SERVICE, TOOL_SERVICE = 1, 2
"""Flags for the services that come before a task although its counters do not yet call for them."""
UNITS, TIME, OPERATIONS = range(3)
"""What a service's counter counts."""
SERVICED = -2
"""Stands in place of the machine that a tool is mounted on, when the tool was taken off for a service."""
WHOLE_PERSON = 3_603_600
"""The units into which one person's attention is divided. Most shares that users write are a whole number of them."""
COUNTS_PER_UNIT = 1_000_000
"""A service counter of units produced counts this much for each unit."""


class TaskRecord(Record):
    """One step of one candidate route."""

    earliest: Int64  # when its order is ready, for a route's first task; else 0
    pin: Int64  # the start a planner gave it, or NO_TIME; it never starts sooner
    lag: Int64  # before the next task may start
    max_wait: Int64  # a limit on the time from its end to the next task's start, or NEVER
    latest: Int64  # a limit on its start, from the `max_wait` of a step that is fixed; or NEVER
    last_parts: Int64  # when the last units arrive from a fixed step that it overlaps, lag included; or NO_TIME
    setup: Int64  # the step's own, or NONE
    size: Float64  # the room that it takes in a batch
    old_start: Int64  # in the last final schedule, or NO_TIME
    kept_start: Int64  # in the plan in force, or NO_TIME
    kept_setup_start: Int64
    shift: Float64  # cost per second away from `old_start`
    reassign: Float64  # cost of leaving `old_machine`
    reorder: Float64  # cost of staying there behind another task than `old_before`
    attended: Int64  # the working time from its start for which it needs its people, or NEVER
    units: Int64  # what it adds to a counter of units
    kept_people: Int64  # who works on it in the plan in force, as in `Solution.people`
    old_machine: Int32  # in the last final schedule, or NONE: then no change costs anything
    old_before: Int32  # the task before it on that machine, or NONE for the first
    order: Int32
    route: Int32
    previous: Int32  # in its route: the task before this index, or NONE
    next: Int32
    family: Int32
    first_mode: Int32
    end_mode: Int32
    first_need: Int32
    end_need: Int32
    first_role: Int32  # in `rules.roles`, where tasks share their slices: first those of the work
    first_setup_role: Int32  # and then those of the setup
    end_role: Int32
    first_tool: Int32  # in `rules.members`: its mounted tools, as indices in `rules.equipment`
    end_tool: Int32
    first_attendance: Int32  # in `rules.attendances`: who is with it when, in the plan in force
    end_attendance: Int32
    previous_machine: Int32  # that of the step before it if that one is fixed, else NONE
    interruptible: Bool
    blocks: Int8
    previous_blocks: Int8  # how the step before it blocks
    kept_services: UInt8  # in the plan in force, as in `Solution.services`


TASK = TaskRecord.dtype()


class ModeRecord(Record):
    """One machine that can do a task, and how long it takes there."""

    duration: Int64
    first_lot: Int64  # working time until it passes units on; NONE where the next task waits for its end
    last_lot: Int64  # working time for the last transfer from the step before, if that one overlaps it
    machine: Int32
    calendar: Int32  # in `calendars`: the pauses of its machine and its crews together; NONE for the machine's
    setup_calendar: Int32  # the same with the crews of its setup


MODE = ModeRecord.dtype()


class RouteRecord(Record):
    """One route that an order may follow, as a slice of the tasks."""

    order: Int32
    first_task: Int32
    end_task: Int32


ROUTE = RouteRecord.dtype()


class OrderRecord(Record):
    """An order's dates and costs, its candidate routes, and its links to other orders."""

    due: Int64
    deadline: Int64  # a limit on its end, or NEVER
    tardiness: Float64  # cost per second late, objective weight included; 0 without a due date
    earliness: Float64
    late: Float64  # cost of ending after `due` at all; 0 without a due date
    flow: Float64  # cost per second from now to its end; `fixed_cost` takes off the time until its release
    first_route: Int32
    end_route: Int32
    first_before: Int32  # in `links`: the orders it waits for, which always have a lower index
    end_before: Int32
    first_after: Int32  # in `links`: the orders that wait for it
    end_after: Int32


ORDER = OrderRecord.dtype()


class MachineRecord(Record):
    """A machine, with when it is free and what it is set up for."""

    free: Int64  # 0 for an unlimited one
    setup_table: Int64  # offset in `setups` and `setup_flags`, or NONE; read them with `setup_time`
    price: Float64  # cost per second of setup and work, objective weight included
    batch: Float64  # its capacity, or 0 for one task at a time
    family: Int32  # or NONE
    setup_places: Int32  # offset in `setup_places` of its table's entry for family 0
    table_families: Int32  # how many families its table names
    calendar: Int32  # in `calendars`, or NONE if it never pauses
    first_pause: Int32  # those of its calendar's first part, which reaches a year ahead or to the horizon
    end_pause: Int32
    anticipatory: Bool
    unlimited: Bool


MACHINE = MachineRecord.dtype()


class PauseRecord(Record):
    """A time in which a calendar is closed. A calendar's pauses are in order, and never touch."""

    begin: Int64
    end: Int64


PAUSE = PauseRecord.dtype()


class CalendarRecord(Record):
    """One part of a calendar. Read calendars with `timing.pauses`."""

    until: Int64  # when the next part takes over
    first_pause: Int32  # parts of other calendars may share these pauses
    end_pause: Int32
    index: Int32  # its row in `pause_index`
    previous: Int32  # in `calendars`, or NONE
    next: Int32


CALENDAR = CalendarRecord.dtype()
INDEX_SHIFT = 16
"""A column of `pause_index` stands for 2 to this power of seconds, about 18 hours."""


class NeedRecord(Record):
    """What a task needs of one resource. Materials are scaled to whole units."""

    units: Int64
    resource: Int32
    kind: Int32


NEED = NeedRecord.dtype()


class ResourceRecord(Record):
    """A crew, a tool or a material, as a slice of the levels."""

    first_level: Int32
    end_level: Int32


RESOURCE = ResourceRecord.dtype()


class LevelRecord(Record):
    """The units that a resource has to spare from `begin` to its next level. The first level begins at 0."""

    begin: Int64
    units: Int64


LEVEL = LevelRecord.dtype()


class PersonRecord(Record):
    """A person, or several who are alike."""

    calendar: Int32  # in `calendars`, or NONE if always on duty
    resource: Int32  # its levels are the attention that begun work leaves
    absences: Int32  # a resource whose levels are the attention of those who are away; NONE if all or none are
    skills: Int32  # how many of the shop's needs they can meet


PERSON = PersonRecord.dtype()


class RoleRecord(Record):
    """A place for one person at a task. A need for more than one person is several roles."""

    units: Int64
    first_person: Int32  # in `rules.members`: those who can fill it, the ones with the fewest skills first
    end_person: Int32


ROLE = RoleRecord.dtype()


class AttendanceRecord(Record):
    """A time in which one person fills one role of a task."""

    begin: Int64
    end: Int64
    task: Int32
    role: Int32
    person: Int32


ATTENDANCE = AttendanceRecord.dtype()


class EquipmentRecord(Record):
    """The rules of a machine or a mounted tool."""

    limit: Int64  # of its service's counter, or NEVER
    service: Int64  # the time that a service takes
    mounting: Int64  # of a machine: the least setup when a tool is mounted, unless the step has its own
    counts: Int32
    feeds: Int32  # of a machine: its row in `rules.feeds`, or NONE if it feeds all
    resource: Int32  # of a tool: its levels say when it can be held


EQUIPMENT = EquipmentRecord.dtype()


class ConditionRecord(Record):
    """The condition of a machine or a mounted tool at one point of the plan."""

    used: Int64  # its counter
    free: Int64  # a tool is free from then on; a machine was last released then
    place: Int64  # a tool's machine, NONE if it was never used, or SERVICED. Of a machine: how many tasks block it
    user: Int64  # what last held the tool, for a search that traces its delays


CONDITION = ConditionRecord.dtype()


class HeaderRecord(Record):
    """The weights and constants that hold for the whole problem."""

    makespan: Float64  # cost per second
    setup: Float64
    shift: Float64  # the usual of the tasks' own prices, for estimates; 0 only if all of those are
    reassign: Float64
    fixed_cost: Float64  # of what is no longer decided, but for its makespan; below 0 if `flow` makes it so
    fixed_end: Int64  # the makespan is never below this
    horizon: Int64  # calendars are written out as pauses only this far
    grain: Int64  # divides every duration and setup
    named_families: Int64  # families from this index on stand in no setup table
    may_idle: Bool  # whether a machine may stand idle only so that a task keeps its old start


HEADER = HeaderRecord.dtype()


class Rules(NamedTuple):
    """People, blocking, feeds, mounted tools and services. The arrays are empty in a shop that has none of these."""

    people: Records[PersonRecord] = np.zeros(0, PERSON)
    roles: Records[RoleRecord] = np.zeros(0, ROLE)
    attendances: Records[AttendanceRecord] = np.zeros(0, ATTENDANCE)  # each task's in the order of time
    members: Int32Array = np.zeros(0, np.int32)
    equipment: Records[EquipmentRecord] = np.zeros(0, EQUIPMENT)  # all machines and then the tools, or nothing
    conditions: Records[ConditionRecord] = np.zeros(0, CONDITION)  # beside `equipment`, once begun work is over
    feeds: BoolArray = np.zeros((0, 0), np.bool_)  # by row and machine


class Problem(NamedTuple):
    """What is left to plan, as flat arrays that kernels can read."""

    header: Records[HeaderRecord]  # one record
    orders: Records[OrderRecord]
    routes: Records[RouteRecord]
    tasks: Records[TaskRecord]
    modes: Records[ModeRecord]
    machines: Records[MachineRecord]
    setups: Int32Array  # a forbidden changeover has the time that would hold without its entry
    setup_flags: UInt8Array  # beside `setups`
    setup_places: Int32Array  # by table and family: the family's place among those that the table names
    pauses: Records[PauseRecord]
    pause_index: Int32Array  # by list of pauses and time: the first pause that ends after the column's time begins
    calendars: Records[CalendarRecord]
    links: Int32Array
    needs: Records[NeedRecord]
    resources: Records[ResourceRecord]
    levels: Records[LevelRecord]
    rules: Rules


class Solution(NamedTuple):
    """All the decisions of a plan. Its times follow from them (see `timing.advancing`)."""

    sequence: Int32Array  # the tasks of the chosen routes, each after those it waits for; machines follow this order
    mode: Int32Array  # by task: an index in `modes`, or NONE off the chosen routes
    hold: Int64Array  # by task: it starts no sooner, which is how idle time is inserted
    joins: BoolArray  # by task: it shares the batch of the task just before it in `sequence`, if the rules allow
    setup_hold: Int64Array  # by task: a setup that needs a crew begins no sooner, as far as `hold` leaves it room
    people: Int64Array  # by task: those who are asked first, each as the bit of their index modulo 64
    services: UInt8Array  # by task: MACHINE_SERVICE and TOOL_SERVICE

    @classmethod
    def prompt(cls, sequence: Int32Array, mode: Int32Array) -> "Solution":
        """Make a solution with no idle time, no shared batches, no choice of people and no early service."""
        hold, setup_hold, people = np.zeros((3, len(mode)), np.int64)
        joins, services = np.zeros(len(mode), np.bool_), np.zeros(len(mode), np.uint8)
        return cls(sequence, mode, hold, joins, setup_hold, people, services)

    def copy(self) -> "Solution":
        """Return a copy that shares no array with this solution."""
        return Solution._make(part.copy() for part in self)


class Score(NamedTuple):
    """How good a solution is; lower is better. Scores compare by broken limits, missed pins, cost and then makespan."""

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
"""A score that is worse than that of any schedule."""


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
