"""Joins what people, blocking, feeds, tools and services add to a problem."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from retakt.shop.model.rules.people import setup_attendances
from retakt.shop.model.schedule import Attendance, Operation

from ..problem import (
    ATTENDANCE,
    MACHINE_SERVICE,
    NONE,
    PERSON,
    ROLE,
    TOOL_SERVICE,
    Array,
    MachineRecord,
    Records,
    RouteRecord,
    Rules,
    TaskRecord,
)
from .remaining import Remaining
from .rows.rules.equipment import conditions_of, equipment_rows, has_equipment_rules
from .rows.rules.feeds import machine_before
from .rows.rules.numbering import RuleNumbering
from .rows.rules.people import people_rows

Plans = Mapping[str, Sequence[Operation]]
"""The planned operations of each order."""


def encode_rules(
    remaining: Remaining,
    tasks: Records[TaskRecord],
    routes: Records[RouteRecord],
    machines: Records[MachineRecord],
    calendars: Sequence[int],
    supplies: list[Counter[int]],
    followed: Plans | None,
) -> Rules:
    """Return the rules' arrays, and write their part of the tasks, the machines and the supplies.

    `calendars` is by person. The people are kept as they are in `followed`, or else in the plan in force.
    """
    state, numbering, rules = remaining.state, remaining.live.numbering.rules, Rules()
    if tasks["end_role"].any():
        booked = [one for operation, _ in remaining.running for one in operation.people]
        for operation, _ in remaining.frozen:
            if operation.state == "setup":
                booked += setup_attendances(state, operation)
        people, changes = people_rows(state, numbering, calendars, booked, len(supplies))
        supplies += changes
        rules = rules._replace(people=np.array(people, PERSON), roles=np.array(numbering.roles, ROLE))
    if remaining.occupants or tasks["blocks"].any() or has_equipment_rules(state, numbering):
        equipment, feeds = equipment_rows(state, numbering)
        conditions = conditions_of(
            state, numbering, remaining.live.numbering.machines, remaining.running, remaining.occupants
        )
        rules = rules._replace(equipment=equipment, conditions=conditions, feeds=feeds)
        machines["free"] = np.maximum(machines["free"], conditions["free"][: len(machines)])
        _write_first_tasks(remaining, tasks, routes)
    if len(rules.roles):
        rules = rules._replace(attendances=_write_kept_people(remaining, tasks, followed))
    if state.services:
        _write_kept_services(remaining, tasks)
    return rules._replace(members=np.array(numbering.members, np.int32))


def _write_first_tasks(remaining: Remaining, tasks: Records[TaskRecord], routes: Records[RouteRecord]) -> None:
    """Tell the first task of each route where its units come from, and whether they block that machine."""
    held = {name: occupant for occupant in remaining.occupants for name in occupant.releasers}
    numbers, sources = remaining.live.numbering.machines, np.zeros((len(remaining.to_plan), 2), np.int32)
    for number, (name, order) in enumerate(remaining.to_plan.items()):
        machine = held[name].operation.machine if name in held else machine_before(remaining.state, order.entry)
        sources[number] = numbers.get(machine or "", NONE), held[name].blocks if name in held else 0
    first = routes["first_task"]
    tasks["previous_machine"][first], tasks["previous_blocks"][first] = sources[routes["order"]].T


def _planned_tasks(remaining: Remaining, plans: Plans | None = None) -> Iterator[tuple[int, Operation]]:
    task = 0
    for name, order in remaining.to_plan.items():
        planned = {row.step: row for row in (order.entry.planned if plans is None else plans.get(name, ()))}
        for step in order.choices.steps:
            if step.id in planned:
                yield task, planned[step.id]
            task += 1


def _write_kept_people(remaining: Remaining, tasks: Records[TaskRecord], followed: Plans | None) -> Array:
    """Write the people that the tasks have in the plan that is followed, and return their attendances."""
    planned = list(_planned_tasks(remaining, followed))
    now, numbering = remaining.state.now, remaining.live.numbering.rules
    in_batch = {(row.machine, row.batch): row.people for _, row in planned if row.batch and row.people}
    slices = tasks[["first_role", "first_setup_role", "end_role"]].tolist()
    rows, counts, people = list[tuple[int, ...]](), np.zeros(len(tasks), np.int32), [0] * len(tasks)
    for task, operation in planned:
        attendances = operation.people or in_batch.get((operation.machine, operation.batch or ""), ())
        own = [_attendance_row(numbering, slices[task], operation, one, now) for one in attendances]
        if None not in own:
            rows += filter(None, own)
            counts[task] = len(own)
        for attendance in attendances:
            people[task] |= 1 << (numbering.people.get(attendance.person, 0) & 63)
    tasks["kept_people"], tasks["end_attendance"] = np.array(people, np.uint64).view(np.int64), np.cumsum(counts)
    tasks["first_attendance"] = tasks["end_attendance"] - counts
    return np.array(rows, ATTENDANCE)


def _attendance_row(
    numbering: RuleNumbering, roles: tuple[int, int, int], operation: Operation, attendance: Attendance, now: int
) -> tuple[int, ...] | None:
    """Return the row of ATTENDANCE, or None if an edit has since taken the role or the person's skill away."""
    person = numbering.people.get(attendance.person, NONE)
    for role in range(*roles[1:]) if attendance.begin < operation.start else range(*roles[:2]):
        _, first, end = numbering.roles[role]
        if numbering.needs[role] == (attendance.need, attendance.share) and person in numbering.members[first:end]:
            return attendance.begin - now, attendance.end - now, NONE, role, person
    return None


def _write_kept_services(remaining: Remaining, tasks: Records[TaskRecord]) -> None:
    numbering, users = remaining.live.numbering.rules, defaultdict[str | int, list[tuple[int, int]]](list)
    for task, operation in sorted(_planned_tasks(remaining), key=lambda pair: (pair[1].setup_start, pair[0])):
        users[operation.machine].append((operation.setup_start, task))
        for tool in numbering.members[tasks["first_tool"][task] : tasks["end_tool"][task]]:
            users[tool].append((operation.setup_start, task))
    for service in remaining.state.services:
        starts = users[service.machine or numbering.tools.get(str(service.resource), NONE)]
        if (at := bisect_left(starts, (service.end, 0))) < len(starts):
            tasks["kept_services"][starts[at][1]] |= MACHINE_SERVICE if service.machine else TOOL_SERVICE
