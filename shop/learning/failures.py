"""Estimates how often each machine fails, and how long its repairs take."""

from collections.abc import Mapping, Sequence
from statistics import fmean, median, pstdev
from typing import NamedTuple

_FAILURES_BORROWED = 1
_REPAIRS_BORROWED = 2
_FEWEST_FOR_A_SPREAD = 5
_LONGEST_REPAIR = 20  # in medians: a longer one counts as this long, since its end was likely reported late


class OperatingTime(NamedTuple):
    """Holds one machine's recorded working time and breakdowns. Times are in seconds."""

    working: int  # its working time, net of breakdowns
    failures: int
    repairs: Sequence[int]  # the lengths of the breakdowns whose end was reported


class Reliability(NamedTuple):
    """Holds one machine's estimated times between failures and to repair, in seconds."""

    failures: int  # the number that was observed
    every: int  # the mean working time between two failures
    repair: int | None  # None while no repair of any machine is known


class Failures(NamedTuple):
    """Holds the estimates for all machines that have worked. There are none until one has failed."""

    machines: dict[str, Reliability]
    spread: float | None  # the standard deviation of repair times, over their mean


def estimate_failures(seen: Mapping[str, OperatingTime]) -> Failures:
    """Estimate each machine's mean time between failures, and its mean time to repair.

    Each estimate is drawn towards the shop's average, so a machine that has not failed yet is not taken to be perfect.
    """
    seen = {name: machine for name, machine in seen.items() if machine.working > 0}
    if not (failures := sum(machine.failures for machine in seen.values())):
        return Failures({}, None)
    usual_gap = sum(machine.working for machine in seen.values()) / failures
    lengths = [length for machine in seen.values() for length in machine.repairs]
    longest = _LONGEST_REPAIR * median(lengths) if lengths else 0
    repairs = {name: [min(length, longest) for length in machine.repairs] for name, machine in seen.items()}
    usual_repair = fmean(min(length, longest) for length in lengths) if lengths else None
    machines, shares = {}, []
    for name, machine in seen.items():
        every = (machine.working + _FAILURES_BORROWED * usual_gap) / (machine.failures + _FAILURES_BORROWED)
        repair = None
        if usual_repair:
            repair = max(round(fmean([*repairs[name], *[usual_repair] * _REPAIRS_BORROWED])), 1)
            shares += [length / repair for length in repairs[name]]
        machines[name] = Reliability(machine.failures, max(round(every), 1), repair)
    return Failures(machines, pstdev(shares) if len(shares) >= _FEWEST_FOR_A_SPREAD else None)
