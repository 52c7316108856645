"""Plays the same seeded days under several policies, with confidence intervals."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..factory.dispatch import RULES
from ..factory.outcome import DayFigures, Outcome
from ..studies.pool import run_tasks
from .local import Trial, play

REFERENCE = "warm"

_STUDENT_FEW = {1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776}


class Estimate(NamedTuple):
    """A mean over days."""

    mean: float
    margin: float | None  # half the width of the 95% interval; None from one day

    def shown(self, digits: int = 0, scale: float = 1, sign: str = "") -> str:
        """Return it as text such as "412 ± 17"."""
        mean = f"{self.mean * scale:{sign},.{digits}f}"
        return mean if self.margin is None else f"{mean} ± {self.margin * scale:,.{digits}f}"


def estimate(values: Sequence[float]) -> Estimate:
    """Return the mean, with Student's interval."""
    freedom = len(values) - 1
    if freedom < 1:
        return Estimate(values[0], None)
    # Fisher's expansion of the quantile, which spares a plain installation scipy.
    student = _STUDENT_FEW.get(freedom, 1.95996 + 2.37227 / freedom + 2.8225 / freedom**2 + 2.5558 / freedom**3)
    return Estimate(statistics.fmean(values), student * statistics.stdev(values) / math.sqrt(len(values)))


@dataclass
class Comparison:
    """Holds the figures of each simulated day under each policy. Each day has its own seed."""

    trial: Trial  # the first day
    days: dict[str, list[DayFigures]]  # by policy, in the order of their seeds
    first_day: dict[str, Outcome] = field(default_factory=dict)

    def estimate(self, policy: str, figure: str) -> Estimate | None:
        """Return the mean of a figure under the policy, or None if no day has that figure."""
        values = [value for day in self.days[policy] if (value := getattr(day, figure)) is not None]
        return estimate(values) if values else None

    def excess(self, policy: str, figure: str = "cost") -> Estimate | None:
        """Return by how much the policy is above retakt's, paired day by day, as a share of retakt's mean."""
        ours = [getattr(day, figure) for day in self.days.get(REFERENCE, ())]
        if policy == REFERENCE or not any(ours):
            return None
        mean = statistics.fmean(ours)
        pairs = zip(self.days[policy], ours, strict=True)
        return estimate([(getattr(day, figure) - own) / mean for day, own in pairs])

    def table(self) -> list[list[str]]:
        """Return a header and a row for each policy, without columns that are empty or repeat another."""
        columns = {"policy": list(self.days), "cost": self._column("cost")}
        columns[f"against {REFERENCE} %"] = [_shown(self.excess(policy), 1, 100, "+") for policy in self.days]
        for figure in ("makespan", "tardiness", "earliness"):
            cells = self._column(figure)
            if cells == columns.get("cost"):
                columns = {(figure if title == "cost" else title): old for title, old in columns.items()}
            elif any(getattr(day, figure) for days in self.days.values() for day in days):
                columns[figure] = cells
        columns["on time %"] = self._column("on_time", 100)
        columns["busy %"] = self._column("utilisation", 100)
        columns["moved"] = [
            "-" if policy in RULES else cell for policy, cell in zip(self.days, self._column("moved"), strict=True)
        ]
        if any(day.limits_broken for days in self.days.values() for day in days):
            columns["limits broken"] = self._column("limits_broken")
        if any(day.deadlocks for days in self.days.values() for day in days):
            columns["deadlocks"] = self._column("deadlocks")
        if any(day.unfinished for days in self.days.values() for day in days):
            columns["unfinished"] = self._column("unfinished")
        kept = {title: cells for title, cells in columns.items() if set(cells) != {"-"}}
        return [list(kept), *map(list, zip(*kept.values(), strict=True))]

    def _column(self, figure: str, scale: float = 1) -> list[str]:
        found = [self.estimate(policy, figure) for policy in self.days]
        small = max((entry.mean * scale for entry in found if entry), default=0) < 20
        return [_shown(entry, 1 if small else 0, scale) for entry in found]


def compare(
    trial: Trial,
    policies: Sequence[str],
    days: int,
    workers: int = 1,
    scheduler: str | None = None,
    on_done: Callable[[], None] | None = None,
) -> Comparison:
    """Play the days with seeds from the trial's on, in parallel. The result does not depend on the workers."""
    tasks = [(replace(trial, seed=trial.seed + day), policy, day) for day in range(days) for policy in policies]
    figures: dict[tuple[str, int], DayFigures] = {}
    first_day: dict[str, Outcome] = {}
    for policy, day, found in run_tasks(_play_one, tasks, workers, scheduler):
        if isinstance(found, Outcome):
            first_day[policy], found = found, found.figures
        figures[policy, day] = found
        if on_done:
            on_done()
    return Comparison(trial, {policy: [figures[policy, day] for day in range(days)] for policy in policies}, first_day)


def _play_one(task: tuple[Trial, str, int]) -> tuple[str, int, Outcome | DayFigures]:
    trial, policy, day = task
    outcome = play(trial, policy)
    return policy, day, outcome.figures if day else outcome


def _shown(found: Estimate | None, digits: int, scale: float, sign: str = "") -> str:
    return "-" if found is None else found.shown(digits, scale, sign)
