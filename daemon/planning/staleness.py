"""Decides when a schedule has become out of date by the wall clock alone, and what to publish in its place."""

from retakt.shop.check import check_schedule
from retakt.shop.measures.ranking import is_worth_a_change, rank_of
from retakt.shop.measures.stability import least_gain
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State
from retakt.solvers.planner import Planner

_LONGEST_WAIT = 30
_OPERATIONS_PER_SECOND = 200


def outage_ran_out(state: State, later: State) -> bool:
    """Return whether an assumed repair time has run out between `state` and `later`, the same floor at a later time."""
    return any(machine.outage != state.machines[name].outage for name, machine in later.machines.items())


def needs_retiming(schedule: Schedule, state: State, later: State, quiet_seconds: float) -> bool:
    """Return whether the plan should be re-timed now. `later` is `state` advanced to the present.

    `quiet_seconds` have passed since the last event. Overdue work stays overdue, so it is re-timed less often the
    larger the plan and the longer the floor is silent.
    """
    age = later.now - schedule.now
    if later.progress == "reported" and _is_overdue(schedule, later.now):
        return age >= min(_LONGEST_WAIT, max(1, quiet_seconds / 10, len(schedule.operations) / _OPERATIONS_PER_SECOND))
    return age >= _LONGEST_WAIT and (later.orders != state.orders or later.resources != state.resources)


def best_for_the_present(
    planner: Planner, state: State, found: Schedule | None, latest: Schedule | None, *, events_since: bool
) -> tuple[Schedule, bool]:
    """Choose between the plan in force and what a search found on an earlier floor.

    Return the better schedule, which may lack `changes` and `orders`, and whether it is the search's. `latest` is the
    last schedule published. If that was final, its `shift` counts from another baseline.
    """
    comparable = latest if latest and latest.phase != "final" and not events_since else None
    if comparable and comparable.now == state.now and (found is None or found.now == state.now):
        best = min(found or comparable, comparable, key=rank_of)
        return best, rank_of(best) < rank_of(comparable)
    if found is None or (comparable and rank_of(found) >= rank_of(comparable)):
        return planner.repair(state, describe=False), False
    retimed = planner.repair(state, following=found, describe=False)
    if comparable and _keeps_its_gain(retimed, found, comparable):
        return retimed, True
    in_force = planner.repair(state, describe=False)
    if rank_of(retimed) < rank_of(in_force) and not (events_since and check_schedule(state, retimed)):
        return retimed, True
    return in_force, False


def worthwhile_now(planner: Planner, state: State, found: Schedule) -> Schedule | None:
    """Re-time the result of a quiet round, and return it if it is still worth a change of plan."""
    retimed, in_force = planner.repair(state, following=found, describe=False), planner.repair(state, describe=False)
    return retimed if is_worth_a_change(retimed, in_force, least_gain(state)) else None


def _keeps_its_gain(retimed: Schedule, found: Schedule, latest: Schedule) -> bool:
    """Return whether the re-timed result is so clearly better that the plan in force need not be compared."""
    halfway = (found.objective.total + latest.objective.total) / 2
    as_sound = len(retimed.operations) == len(found.operations) and rank_of(retimed).faults <= rank_of(found).faults
    return as_sound and retimed.objective.total <= halfway


def _is_overdue(schedule: Schedule, now: int) -> bool:
    return any(
        (operation.setup_start if operation.state == "planned" else operation.end) < now
        for operation in schedule.operations
        if operation.state != "done"
    )
