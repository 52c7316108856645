"""Machines that stand idle for a crew. When a unit becomes free, it goes to the one with the most pressing task."""

import numpy as np

from ..kernels.compiler import inline
from ..problem import NONE, WORK, Array, Problem, record
from ..timing.rules.people import needs_people
from ..timing.supplies import person_free_from, spare_from
from ..timing.timetable import Timetable

CREW_WAIT = record(  # by machine
    merit=np.float64,  # of its most pressing task, once that has no time to spare
    latest=np.float64,  # when it has none
    task=np.int32,
    crew=np.int32,  # NONE if the machine waits for none
)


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
def pressure(waits: Array, machine: int, now: int, per_slack: float) -> float:
    """Return the priority with which the machine asks for its crew. One that has not asked yet is looked at first."""
    wait = waits[machine]
    return np.inf if wait.crew == NONE else wait.merit - per_slack * max(0.0, wait.latest - now)


@inline
def first_to_wake(waits: Array, wakes: Array, per_slack: float) -> int:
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
def ask_for_crew(waits: Array, placed: Array, machine: int, task: int, crew: int, merit: float, latest: float) -> None:
    """Note the machine's most pressing task, also for the machines that asked for the same one, which is now placed."""
    old = waits[machine].task if waits[machine].crew != NONE else NONE
    for index in range(len(waits) if old != NONE else 0):
        if waits[index].task == old and waits[index].crew == crew and placed[old] != NONE:
            waits[index].task, waits[index].merit, waits[index].latest = task, merit, latest
    waits[machine].task, waits[machine].crew, waits[machine].merit, waits[machine].latest = task, crew, merit, latest


@inline
def sleep_for_crew(
    problem: Problem, timetable: Timetable, waits: Array, wakes: Array, machine: int, longest: float
) -> bool:
    """Let all that wait for the machine's crew sleep until it has a unit free. False if it has, or not soon."""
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
