"""By the wall clock a schedule ages with no event at all. This says when it is time to publish it again."""

from retakt.shop.schedule import Schedule
from retakt.shop.state import State

_LONGEST_WAIT = 30
_OPERATIONS_PER_SECOND = 200


def outage_ran_out(state: State, later: State) -> bool:
    """Whether a machine that was expected back is taken to stay down for another while."""
    return any(machine.outage != state.machines[name].outage for name, machine in later.machines.items())


def needs_retiming(schedule: Schedule, state: State, later: State, quiet_seconds: float) -> bool:
    """`later` is `state` at the present, and `quiet_seconds` have passed since the last event.

    Overdue work stays overdue, so it is re-timed less often the larger the plan and the longer the floor is silent.
    """
    age = later.now - schedule.now
    if later.progress == "reported" and _is_overdue(schedule, later.now):
        return age >= min(_LONGEST_WAIT, max(1, quiet_seconds / 10, len(schedule.operations) / _OPERATIONS_PER_SECOND))
    return age >= _LONGEST_WAIT and (later.orders != state.orders or later.resources != state.resources)


def _is_overdue(schedule: Schedule, now: int) -> bool:
    return any(
        (operation.setup_start if operation.state == "planned" else operation.end) < now
        for operation in schedule.operations
        if operation.state != "done"
    )
