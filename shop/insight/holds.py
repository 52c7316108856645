"""Lists who holds each crew or tool, and when."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from ..model.factory import Step
from ..model.resources import setup_end
from ..model.schedule import Operation
from ..model.state import State
from ..model.working_time import WorkingTime, step_time


class Hold(NamedTuple):
    """Units of a resource that one operation, or one batch, has from `begin` to `end`."""

    begin: int
    end: int
    units: int
    order: str


def setup_done(working: WorkingTime, operation: Operation) -> int:
    """Give the end of an operation's setup, after which its machine may wait. If its length is not known, its start."""
    if operation.setup in (0, operation.start - operation.setup_start):
        return operation.start
    attended = [attendance.end for attendance in operation.people if attendance.begin < operation.start]
    return min(max(attended) if attended else setup_end(working, operation), operation.start)


def resource_holds(state: State, work: Iterable[tuple[Operation, Step]]) -> dict[str, list[Hold]]:
    """List the holds of each resource. A batch holds the most that any member needs."""
    found: dict[str, dict[object, Hold]] = {name: {} for name in state.shop.resources}
    mounted = {name for name, resource in state.shop.resources.items() if resource.mounted}
    hours = cache(lambda machine, *needs: step_time(state, machine, dict.fromkeys(needs, 1)))

    def add(name: str, operation: Operation, hold: Hold) -> None:
        holds = found[name]
        key = len(holds) if operation.batch is None else (operation.machine, operation.batch, hold.begin)
        if key not in holds or holds[key].units < hold.units:
            holds[key] = hold

    for operation, step in work if found else ():
        for name in mounted.intersection(step.needs | step.setup_needs) if mounted else ():
            add(name, operation, Hold(operation.setup_start, operation.end, 1, operation.order))
        for name, units in step.needs.items():
            if name not in mounted:
                add(name, operation, Hold(operation.start, operation.end, units, operation.order))
        for name, units in step.setup_needs.items() if operation.setup else ():
            if name not in mounted:
                done = setup_done(hours(operation.machine, *step.setup_needs), operation)
                add(name, operation, Hold(operation.setup_start, done, units, operation.order))
    return {name: list(holds.values()) for name, holds in found.items()}
