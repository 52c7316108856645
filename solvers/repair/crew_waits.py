"""Tracks the machines that wait for a crew. A unit that becomes free goes to the one with the most pressing task."""

import numpy as np

from ..kernels.compiler import inline
from ..problem import NONE, WORK, Array, Float64, Int32, Problem, Record, Records
from ..timing.rules.people import needs_people
from ..timing.supplies import person_free_from, spare_from
from ..timing.timetable import Timetable


class CrewWaitRecord(Record):
    """The crew that a machine waits for, and the task that needs it."""

    merit: Float64  # the priority of its most pressing task once that has no slack
    latest: Float64  # when that task's slack runs out
    task: Int32
    crew: Int32  # NONE if the machine waits for none


CREW_WAIT = CrewWaitRecord.dtype()


@inline
def first_crew(problem: Problem, task: int) -> int:
    """Return the first crew that the task needs for its work, or NONE. Skills are numbered after resources."""
    if needs_people(problem, task, False, 1):
        return len(problem.resources) + problem.rules.roles[problem.tasks[task].first_role].first_person
    for need in problem.needs[problem.tasks[task].first_need : problem.tasks[task].end_need]:
        if need.kind == WORK:
            return need.resource
    return NONE


@inline
def pressure(waits: Records[CrewWaitRecord], machine: int, now: int, per_slack: float) -> float:
    """Return the priority with which the machine asks for its crew. It is infinite if the machine has not asked yet."""
    wait = waits[machine]
    return np.inf if wait.crew == NONE else wait.merit - per_slack * max(0.0, wait.latest - now)


@inline
def first_to_wake(waits: Records[CrewWaitRecord], wakes: Array, per_slack: float) -> int:
    """Return the machine that can next begin something; of several that wait for a crew, the most pressing."""
    first, time = 0, wakes[0]
    for machine in range(1, len(wakes)):
        if wakes[machine] < time:
            first, time = machine, wakes[machine]
    highest = pressure(waits, first, time, per_slack)
    for machine in range(first + 1, len(wakes) if highest < np.inf else 0):
        if wakes[machine] == time and pressure(waits, machine, time, per_slack) > highest:
            first, highest = machine, pressure(waits, machine, time, per_slack)
    return first


@inline
def ask_for_crew(
    waits: Records[CrewWaitRecord], placed: Array, machine: int, task: int, crew: int, merit: float, latest: float
) -> None:
    """Record the machine's most pressing task. Machines that asked for its last one, now placed, get it too."""
    old = waits[machine].task if waits[machine].crew != NONE else NONE
    for index in range(len(waits) if old != NONE else 0):
        if waits[index].task == old and waits[index].crew == crew and placed[old] != NONE:
            waits[index].task, waits[index].merit, waits[index].latest = task, merit, latest
    waits[machine].task, waits[machine].crew, waits[machine].merit, waits[machine].latest = task, crew, merit, latest


@inline
def sleep_for_crew(
    problem: Problem, timetable: Timetable, waits: Records[CrewWaitRecord], wakes: Array, machine: int, longest: float
) -> bool:
    """Put off all machines that wait for this machine's crew until a unit is free, and return True.

    Return False instead if a unit is free now, or not within `longest`.
    """
    crew, now = waits[machine].crew, wakes[machine]
    if crew >= len(problem.resources):
        role = problem.tasks[waits[machine].task].first_role
        free = person_free_from(problem, timetable.roster, timetable.spare, role, now)
    else:
        free = now if crew == NONE else spare_from(timetable.spare, crew, now)
    if not 0 < free - now <= longest:
        return False
    for other in range(len(waits)):
        if waits[other].crew == crew:
            wakes[other] = max(wakes[other], free)
    return True
