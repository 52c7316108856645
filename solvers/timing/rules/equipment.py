"""Holds the condition of each machine and mounted tool while a plan is timed, with a log for undoing changes."""

from typing import NamedTuple

import numpy as np

from ...kernels.compiler import inline
from ...problem import (
    CONDITION,
    NO_TIME,
    ConditionRecord,
    Int32,
    Int64,
    Int64Array,
    Problem,
    Record,
    Records,
)


class ChangeRecord(Record):
    """One change that a task made to the condition of a machine or tool."""

    service_start: Int64  # NO_TIME unless the change is a service
    service_end: Int64
    task: Int32
    equipment: Int32


CHANGE = ChangeRecord.dtype()


class Equipment(NamedTuple):
    """Holds the present condition of each machine and mounted tool, and the log of changes to them."""

    conditions: Records[ConditionRecord]  # beside `rules.equipment`
    changes: Records[ChangeRecord]  # empty for a search that saves the conditions in its own way
    earlier: Records[ConditionRecord]  # beside `changes`: the condition before each
    logged: Int64Array  # one number: how many changes are logged


def new_equipment(problem: Problem) -> Equipment:
    """Make the conditions at the start, with room to log what all the tasks change."""
    conditions, tasks, room = problem.rules.conditions, problem.tasks, 0
    if len(conditions):
        room = int((4 + 3 * (tasks["end_tool"] - tasks["first_tool"])).sum())
    return Equipment(conditions.copy(), np.empty(room, CHANGE), np.empty(room, CONDITION), np.zeros(1, np.int64))


@inline
def reset_equipment(problem: Problem, equipment: Equipment) -> None:
    """Restore the conditions to what they are with no task placed."""
    equipment.logged[0] = 0
    for index in range(len(problem.rules.conditions)):
        equipment.conditions[index] = problem.rules.conditions[index]


@inline
def log_service(equipment: Equipment, index: int, task: int, start: int, end: int) -> None:
    """Note that a machine or a tool is about to be serviced for the task."""
    if len(equipment.changes):
        change = equipment.changes[equipment.logged[0]]
        change.task, change.equipment, change.service_start, change.service_end = task, index, start, end
        equipment.earlier[equipment.logged[0]] = equipment.conditions[index]
        equipment.logged[0] += 1


@inline
def log_change(equipment: Equipment, index: int, task: int) -> None:
    """Note that the task is about to change the condition of a machine or a tool."""
    log_service(equipment, index, task, NO_TIME, NO_TIME)
