"""Reads from a timed solution who works on what, when blocked machines are released, and the services."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from retakt.shop.model.options import step_of
from retakt.shop.model.rules.blocking import released_at
from retakt.shop.model.rules.people import setup_attendances
from retakt.shop.model.rules.services import services_under_way
from retakt.shop.model.schedule import Attendance, Operation, Service
from retakt.shop.model.timebase import FOREVER

from ..problem import AT_START, NO_TIME, NONE, Array, AttendanceRecord, Records, Solution
from ..timing.timetable import Timetable
from .arrays import Encoded


def people_column(encoded: Encoded, solution: Solution, timetable: Timetable, in_setup: Array) -> Array:
    """Return the attendances at each position of the sequence. `in_setup` marks the setups that are under way."""
    state, numbering = encoded.remaining.state, encoded.remaining.live.numbering.rules
    column = np.empty(len(solution.sequence), object)
    column.fill(())
    rows, names = timetable.roster.attendances[: timetable.roster.staffing[0]["count"]], list(numbering.people)
    rows, positions = _joined(rows), np.zeros(len(solution.mode), np.intp)
    positions[solution.sequence] = np.arange(len(solution.sequence))
    for position, (operation, _) in enumerate(encoded.remaining.frozen):
        if in_setup[position]:
            column[position] = tuple(setup_attendances(state, operation))
    for position, role, person, begin, end in zip(
        positions[rows["task"]].tolist(),
        rows["role"].tolist(),
        rows["person"].tolist(),
        (rows["begin"] + state.now).tolist(),
        (rows["end"] + state.now).tolist(),
        strict=True,
    ):
        need, share = numbering.needs[role]
        column[position] += (Attendance(names[person], need, share, begin, end),)
    return column


def _joined(rows: Records[AttendanceRecord]) -> Records[AttendanceRecord]:
    """Return the attendances in order of time, with consecutive ones of the same person, task and role merged."""
    rows = rows[np.lexsort((rows["begin"], rows["role"], rows["task"]))]
    goes_on = rows["begin"][1:] == rows["end"][:-1]
    for name in "task", "role", "person":
        goes_on &= rows[name][1:] == rows[name][:-1]
    joined = rows[np.append(True, ~goes_on)[: len(rows)]]
    joined["end"] = rows["end"][np.append(~goes_on, True)[: len(rows)]]
    return joined[np.argsort(joined["begin"], kind="stable")]


def released_column(encoded: Encoded, solution: Solution, timetable: Timetable) -> Array:
    """Return, for each position of the sequence, when the task releases its machine, or None if it does not block."""
    tasks, column = encoded.problem.tasks, np.full(len(solution.sequence), None)
    at = np.flatnonzero(tasks["blocks"][solution.sequence])
    own = solution.sequence[at]
    following = np.where(tasks["next"][own] == NONE, own, tasks["next"][own])
    left = np.where(tasks["blocks"][own] == AT_START, timetable.start[following], timetable.end[following])
    column[at] = (np.maximum(timetable.end[own], left) + encoded.remaining.state.now).tolist()
    return column


def with_releases(
    encoded: Encoded, solution: Solution, timetable: Timetable, begun: Sequence[Operation]
) -> list[Operation]:
    """Return the operations that have begun, with `released` on each one that blocks."""
    state, problem = encoded.remaining.state, encoded.problem
    first = problem.routes["first_task"]
    first = first[solution.mode[first] != NONE]
    planned = {}
    for operation, blocks, until, releasers in encoded.remaining.occupants:
        times = timetable.start if blocks == AT_START else timetable.end
        ends = (
            state.now + int(times[first[encoded.numbers[name]]]) if name in encoded.numbers else FOREVER
            for name in releasers
        )
        planned[operation.order, operation.step] = max([until, *ends])
    rows = list(begun)
    for place, row in enumerate(rows):
        entry = state.orders[row.order]
        if step_of(entry.order, row).blocks:
            known = planned.get((row.order, row.step))
            rows[place] = replace(row, released=released_at(state, entry, row) if known is None else known)
    return rows


def services_of(encoded: Encoded, timetable: Timetable) -> tuple[Service, ...]:
    """Return the services that are under way or planned, in the order of time."""
    state, numbering = encoded.remaining.state, encoded.remaining.live.numbering
    changes, services = timetable.equipment.changes[: timetable.equipment.logged[0]], services_under_way(state)
    owners = [*((name, None) for name in numbering.machines), *((None, name) for name in numbering.rules.tools)]
    for start, end, _, index in changes[changes["service_start"] != NO_TIME].tolist():
        services.append(Service(start + state.now, end + state.now, *owners[index]))
    return tuple(sorted(services, key=lambda service: (service.start, service.end)))
