"""Prepares the pages' data on people, blocked machines, mounted tools and services. Instants are seconds."""

from collections.abc import Iterable, Sequence
from typing import Any

from retakt.shop.model.calendars import merged
from retakt.shop.model.rules.people import absences
from retakt.shop.model.rules.services import Asset, counter_at
from retakt.shop.model.rules.tools import last_machine
from retakt.shop.model.schedule import Operation, Schedule
from retakt.shop.model.state import State

Document = dict[str, Any]


def rules_on_board(state: State, schedule: Schedule, operations: Sequence[Operation]) -> Document:
    """Write the board's people, attendances, blocking and services. An operation is named by its place in the list."""
    return {
        "people": [_person(state, name) for name in state.shop.people],
        "attendances": list(_attendances(state, operations)),
        "blocking": [(place, one.released) for place, one in enumerate(operations) if one.machine_free > one.end],
        "services": schedule.services,
    }


def counter_of(state: State, asset: Asset) -> Document | None:
    """Write where the counter of a machine or a tool stands after the work that has ended, if it has one."""
    if (rule := asset.rule(state)) is None:
        return None
    return {"counts": rule.counts, "limit": rule.limit, "used": counter_at(rule, asset.log(state), state.now)}


def tool_fields(state: State, name: str) -> Document:
    """Write what a resource has if it is a tool: its maintenance, its counter and the machine that it is on."""
    mounted = state.shop.resources[name].mounted
    return {
        "mounted": mounted,
        "lastMachine": (mounted and last_machine(state, name)) or None,
        "service": counter_of(state, Asset(resource=name)),
        "downtime": merged(state.resources[name].downtime),
    }


def _person(state: State, name: str) -> Document:
    person, away = state.shop.people[name], absences(state, name)
    return {
        "id": name,
        "skills": person.skills,
        "count": person.count,
        "calendar": person.calendar,
        "overtime": merged(state.person_overtime(name)),
        "absences": away,
        "downtime": [(begin, end) for begin, end, count in away if count == person.count],
    }


def _attendances(state: State, operations: Sequence[Operation]) -> Iterable[tuple[Any, ...]]:
    """List the attendances of the people that the shop still has. Those of a batch are listed once."""
    batches: dict[tuple[str, str, int], int] = {}
    for place, operation in enumerate(operations if state.shop.people else ()):
        if not operation.people:
            continue
        if (
            operation.batch
            and batches.setdefault((operation.machine, operation.batch, operation.start), place) != place
        ):
            continue
        for one in operation.people:
            if one.person in state.shop.people:
                yield place, one.person, one.need, one.share, one.begin, one.end
