"""Decides which of two schedules is better. The engine's `Score` orders the solutions of a problem in the same way."""

from collections.abc import Iterable
from typing import NamedTuple

from ..model.schedule import Schedule, Violation


class Faults(NamedTuple):
    """Counts what a schedule fails to do, the gravest first. No saving in the objective makes up for any of it."""

    unscheduled: int = 0  # orders
    changeovers: int = 0  # forbidden ones
    overrun: int = 0  # seconds over `max_wait` and `deadline`
    pin_delay: int = 0  # seconds by which operations start after their pins


class Rank(NamedTuple):
    """Orders the schedules of one floor. The one with the lower rank is better."""

    faults: Faults
    total: float
    makespan: float


def faults_of(unscheduled: int, violations: Iterable[Violation]) -> Faults:
    """Add up the violations of a schedule that leaves this many orders unscheduled."""
    changeovers = overrun = pin_delay = 0
    for violation in violations:
        if violation.kind == "changeover":
            changeovers += 1
        elif violation.kind == "pin":
            pin_delay += violation.by or 0
        else:
            overrun += violation.by or 0
    return Faults(unscheduled, changeovers, overrun, pin_delay)


def rank_of(schedule: Schedule) -> Rank:
    """Rank a schedule by its faults, then by the objective's total, then by its makespan."""
    faults = faults_of(len(schedule.unscheduled), schedule.violations)
    return Rank(faults, schedule.objective.total, schedule.objective.makespan)


def is_worth_a_change(found: Schedule, in_force: Schedule, least_gain: float) -> bool:
    """Return whether `found` has lesser faults, or the same and a total that is lower by the share `least_gain`."""
    rank = rank_of(in_force)
    return rank_of(found) < rank._replace(total=rank.total * (1 - least_gain))
