"""The activity list and its times.

The list holds entries. An order has one entry for each step of its longest route, so a change of route leaves the
list's length alone; the entries that a shorter route does not need are idle. After the orders' entries come one per
machine, for the work before the plan, and one that stands for no entry.
"""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import inline
from ....problem import (
    CONDITION,
    CONSUMES,
    NEVER,
    NO_TIME,
    NONE,
    WHOLE_PERSON,
    Array,
    Bool,
    Float64,
    Int32,
    Int32Array,
    Int64,
    Int64Array,
    Problem,
    Record,
    Records,
    UInt8,
    task_of_modes,
)
from ....timing.rules.equipment import Equipment, new_equipment
from ....timing.rules.people import Roster, new_roster

ENTRY_BITS = 22
ENTRY_MASK = 2**ENTRY_BITS - 1
NOT_FREE = 2**62
"""The word of a unit that is never free.

A word is one integer for a machine or a unit of a crew: the time at which it is free, shifted left by ENTRY_BITS, plus
the entry that used it last.
"""
LATEST_END = NOT_FREE >> (ENTRY_BITS + 1)
MOST_SLOTS = 12
"""A person is a crew of up to so many slots, so that they can tend several tasks at once."""
MOST_UNITS = 600
"""The most units that all crews together may have. Timing a task takes longer the larger its crews are."""
MOST_MOVED = 96


class StepRecord(Record):
    """Holds the fields of a task that timing needs, close together in memory."""

    due: Int64
    weight: Float64  # cost per second past `due`
    earliest: Int64
    lag: Int64
    first_need: Int32
    end_need: Int32
    has_setups: Bool
    has_people: Bool
    has_terms: Bool  # it has a cost beyond tardiness, or a limit
    has_links: Bool  # it waits for other orders, or for parts of a step that is fixed
    may_switch: Bool  # another of its machines is as quick as one of them


STEP = StepRecord.dtype()


class EntryRecord(Record):
    """One entry of the list: its task, its mode and its times."""

    start: Int64
    end: Int64
    first_parts: Int64  # when the next step may start
    cost: Float64
    hold: Int64
    duration: Int64
    task: Int32  # NONE for an idle entry
    mode: Int32
    machine: Int32
    family: Int32
    cause: Int32  # the entry that decides its start
    before: Int32  # on its machine
    head: Int32  # the first member of its batch, or itself
    setup: Int32
    setup_start: Int64
    room: Float64  # left in its batch
    work: Int64  # of its batch
    people: Int64  # those who worked on it when it was last timed, who are asked first
    services: UInt8  # as in `Solution.services`
    joins: Bool  # a batch that stands just before it in the list waits for it
    breaks_limit: Bool


ENTRY = EntryRecord.dtype()


class PlaceRecord(Record):
    """Holds an entry's place in its order and in the list, and its flow and slack."""

    previous: Int32  # the entry of the step before it, or the one that stands for none
    next: Int32
    order: Int32
    position: Int32  # in the list
    flow: Float64  # what the objective gains per second that it starts later
    passed_on: Float64  # the part of that which reaches other entries
    latest: Int64  # the last end that makes no order later
    shift: Float64  # how much later it ends in the move being tried, as far as that is expected to be felt
    target: Int32  # the position that it goes before in that move, or NONE
    time: Int64  # about when it should start there


PLACE = PlaceRecord.dtype()


class ControlRecord(Record):
    """The annealer's parameters, and the cost of its present solution."""

    temperature: Float64
    makespan_weight: Float64
    limit_price: Float64
    changeover_price: Float64
    service_price: Float64  # for each service that comes before it is due, so that none is idle
    slots_per_unit: Float64  # of a person's attention
    work_price: Float64  # guidance: per second of a machine's time
    order_pull: Float64  # and per second until an order ends
    delay_felt: Float64  # the shares of a change in time that are expected to reach the late orders behind it
    gain_felt: Float64
    slack_price: Float64  # per second by which an entry ends after its `latest`
    longest_shift: Float64  # a longer change in time is taken to be a pause
    critical_share: Float64  # of the moves: those that start from a task whose wait costs something
    mean_duration: Int64
    block_bits: Int64  # a state is saved before every 2**block_bits positions
    cost: Float64  # without the makespan's
    makespan: Int64
    best_energy: Float64
    critical: Int64
    moved: Int64
    untraced: Int64  # accepted moves since the flows were worked out
    trace_after: Int64


CONTROL = ControlRecord.dtype()


class StretchRecord(Record):
    """A stretch of time in which a machine has no pause."""

    begin: Int64
    end: Int64


STRETCH = StretchRecord.dtype()


class GapRecord(Record):
    """The last stretch in which so many of a person's slots were left idle. Later entries may still use it."""

    begin: Int64
    end: Int64
    slots: Int64


GAP = GapRecord.dtype()


class NeighbourhoodRecord(Record):
    """How much effort one kind of move has taken, and how much it has gained."""

    effort: Float64
    gain: Float64


NEIGHBOURHOOD = NeighbourhoodRecord.dtype()


class TaskList(NamedTuple):
    """The annealer's arrays."""

    control: Records[ControlRecord]  # one record
    steps: Records[StepRecord]
    entries: Records[EntryRecord]  # in the move being tried
    present: Records[EntryRecord]  # the same before it
    best: Records[EntryRecord]
    places: Records[PlaceRecord]
    last_entries: Int32Array  # by order
    sequence: Int32Array  # the list
    old_sequence: Int32Array  # the same before the move
    best_sequence: Int32Array
    columns: Int64Array  # by resource: where its words begin and end in a state
    free: Int64Array  # the state: machines, crews' units in order of time, three words per material, equipment
    gaps: Records[GapRecord]  # by person; these are words of `free` too
    equipment: Equipment  # its conditions are the last words of `free`
    roster: Roster
    states: Int64Array  # by block of the list: the state before it, then the same in the move being tried
    block_ends: Int64Array  # beside `states`: the last end within each block
    stretches: Records[StretchRecord]  # by machine: where its work last ended
    critical: Int32Array  # entries that cost something by waiting for a machine or a crew
    moved: Int32Array
    neighbourhoods: Records[NeighbourhoodRecord]


def _slots_per_person(problem: Problem) -> int:
    """Return the number of slots that rounds the roles' shares up by least."""
    shares, slots = np.unique(problem.rules.roles["units"]) / WHOLE_PERSON, np.arange(1, MOST_SLOTS + 1)[:, None]
    rounded_up = (np.ceil(shares * slots - 1e-3) / slots - shares).sum(axis=1)
    return 1 + int(np.argmin(rounded_up + 1e-3 * slots[:, 0]))


def _unit_sizes(problem: Problem) -> Array:
    """Return, by resource, how much of it one word of the state stands for."""
    sizes = np.ones(len(problem.resources), np.int64)
    sizes[problem.rules.people["resource"]] = WHOLE_PERSON // _slots_per_person(problem)
    return sizes


def unit_counts(problem: Problem) -> tuple[Array, Array]:
    """Return, by resource, whether it is a material, and how many words of the state it needs."""
    needs, count = problem.needs, len(problem.resources)
    is_material, most = np.zeros(count, np.bool_), np.zeros(count, np.int64)
    is_material[needs["resource"][needs["kind"] >= CONSUMES]] = True
    np.maximum.at(most, needs["resource"], needs["units"])
    is_used = most > 0
    is_used[problem.rules.people["resource"]] = True
    capacity = (
        np.maximum(problem.levels["units"][problem.resources["end_level"] - 1], 0) * is_used // _unit_sizes(problem)
    )
    # Beyond a crew's units stand as many words that are never free as a task takes at most.
    return is_material, np.where(is_material, 3, capacity + most)


def new_task_list(problem: Problem) -> TaskList:
    """Make the arrays for a problem, with no solution in them."""
    routes, orders, machines = problem.routes, problem.orders, len(problem.machines)
    lengths = np.maximum.reduceat(routes["end_task"] - routes["first_task"], orders["first_route"])
    last_entries = (np.cumsum(lengths) - 1).astype(np.int32)
    count, none = int(lengths.sum()), int(lengths.sum()) + machines
    places, entries = np.zeros(none + 1, PLACE), np.zeros(none + 1, ENTRY)
    places["previous"], places["next"] = np.arange(-1, none), np.arange(1, none + 2)
    places["previous"][last_entries - lengths + 1] = places["next"][last_entries] = none
    places["order"][:count], places["target"] = np.repeat(np.arange(len(orders)), lengths), NONE
    places["position"][count:] = NONE
    entries["task"], entries["start"], entries["head"] = NONE, NO_TIME, np.arange(none + 1)
    entries["family"][count:none], entries["end"][count:none] = problem.machines["family"], problem.machines["free"]

    is_material, words = unit_counts(problem)
    ends = machines + np.cumsum(words)
    columns, free = np.column_stack([ends - words, ends]), np.zeros(machines + int(words.sum()), np.int64)
    first_gap, sizes = len(free), _unit_sizes(problem)
    first_condition = first_gap + GAP.itemsize // 8 * len(problem.rules.people)
    free = np.concatenate(
        [free, np.zeros(first_condition - first_gap, np.int64), problem.rules.conditions.view(np.int64)]
    )
    gaps, conditions = free[first_gap:first_condition].view(GAP), free[first_condition:].view(CONDITION)
    conditions["user"] = none
    equipment = new_equipment(problem)
    free[:machines] = (problem.machines["free"] << ENTRY_BITS) + np.arange(count, none)
    for resource in np.flatnonzero(~is_material & (words > 0)):
        levels = problem.levels[problem.resources["first_level"][resource] : problem.resources["end_level"][resource]]
        # A unit counts as free from the time on at which it stays so.
        lasting = np.minimum.accumulate(levels["units"][::-1])[::-1] // sizes[resource]
        since = np.searchsorted(lasting, np.arange(1, words[resource] + 1))
        free[slice(*columns[resource])] = np.append((levels["begin"] << ENTRY_BITS) + none, NOT_FREE)[since]
        columns[resource, 1] = columns[resource, 0] + max(lasting[-1], 0)

    control = np.zeros(1, CONTROL)
    control["slots_per_unit"] = _slots_per_person(problem) / WHOLE_PERSON
    control["block_bits"] = bits = int(np.clip(len(free).bit_length() - 3, 3, 8))
    blocks = (count >> bits) + 2
    states = np.zeros((2, blocks, len(free)), np.int64)
    states[0, 0] = free
    sequence, old_sequence, best_sequence, critical = np.zeros((4, count), np.int32)
    return TaskList(
        control,
        _steps(problem),
        entries,
        entries.copy(),
        entries.copy(),
        places,
        last_entries,
        sequence,
        old_sequence,
        best_sequence,
        columns.astype(np.int64),
        free,
        gaps,
        equipment._replace(conditions=conditions, changes=equipment.changes[:0]),
        new_roster(problem),
        states,
        np.zeros((2, blocks), np.int64),
        np.zeros(machines, STRETCH),
        critical,
        np.zeros(4 * MOST_MOVED, np.int32),
        np.zeros(16, NEIGHBOURHOOD),
    )


def _steps(problem: Problem) -> Array:
    tasks, modes, steps = problem.tasks, problem.modes, np.zeros(len(problem.tasks), STEP)
    orders, is_last, first_modes = problem.orders[tasks["order"]], tasks["next"] == NONE, tasks["first_mode"]
    machines = problem.machines[["setup_table", "price"]][modes["machine"]]
    for name in "first_need", "end_need", "lag":
        steps[name] = tasks[name]
    steps["earliest"] = np.maximum(tasks["earliest"], 0)
    steps["has_setups"] = (tasks["setup"] != NONE) | np.logical_or.reduceat(
        machines["setup_table"] != NONE, first_modes
    )
    steps["has_setups"] |= tasks["end_tool"] > 0
    steps["has_people"] = (tasks["end_role"] > 0) & (len(problem.rules.roles) > 0)
    dated = (orders["earliness"] + orders["late"] + orders["flow"] > 0) | (orders["deadline"] < NEVER)
    waits = (tasks["previous"] != NONE) & (tasks["max_wait"][tasks["previous"]] < NEVER)
    limited = waits | (tasks["latest"] < NEVER) | (tasks["pin"] != NO_TIME)
    priced = np.logical_or.reduceat(machines["price"] > 0, first_modes) | (problem.header[0]["setup"] > 0)
    steps["has_terms"] = (is_last & dated) | limited | priced | (tasks["old_machine"] != NONE)
    steps["due"], steps["weight"] = orders["due"], orders["tardiness"] * is_last
    linked = (orders["end_before"] > orders["first_before"]) | (tasks["last_parts"] != NO_TIME)
    steps["has_links"] = linked & (tasks["previous"] == NONE)
    task_of = task_of_modes(problem)
    alike = (np.diff(task_of) == 0) & (np.diff(modes["duration"]) == 0)
    steps["may_switch"][task_of[1:][alike]] = True
    # A free machine is no gain if setting it up takes someone away from other work.
    steps["may_switch"] &= (tasks["first_setup_role"] == tasks["end_role"]) | (len(problem.rules.roles) == 0)
    return steps


@inline
def no_entry(plan: TaskList) -> int:
    """Return the entry that stands for none."""
    return len(plan.entries) - 1


@inline
def assign(problem: Problem, plan: TaskList, entry: int, task: int, mode: int) -> None:
    """Let an entry stand for that task in that mode, or be idle if the task is NONE."""
    own = plan.entries[entry]
    own.task, own.mode, own.machine, own.duration = task, mode, NONE, 0
    if task != NONE:
        own.machine, own.duration = problem.modes[mode].machine, problem.modes[mode].duration
        own.family = problem.tasks[task].family
