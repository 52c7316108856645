"""A study's results arranged by shop and solver, and their relative percentage deviation (RPD) from the best."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from statistics import fmean

from msgspec.structs import replace

from .design import Study
from .trials import RunResult


class StudyOutcome:
    """Only runs that are stored count, so a study that is half done has an outcome too."""

    def __init__(self, study: Study, results: Mapping[str, RunResult]) -> None:
        self.study = study
        self.runs: dict[tuple[str, str], list[RunResult]] = defaultdict(list)  # by shop and solver
        for trial in study.trials:
            if result := results.get(trial.key):
                self.runs[trial.shop, trial.solver].append(result)
        self.run_count = sum(map(len, self.runs.values()))
        self.outranked: Counter[str] = Counter()  # by solver: its runs that `_leave_out_outranked` took
        names = [shop.name for shop in study.shops]
        for name in names:
            self._leave_out_outranked(name)
        self.solvers = [solver for solver in study.solvers if any(self.objectives(shop, solver) for shop in names)]
        self.best = {shop.name: self._best(shop.name, shop.best_known) for shop in study.shops}
        # Means over different shops would not compare, and there is no percentage of 0.
        self.compared = [
            shop for shop in names if self.best[shop] and all(self.objectives(shop, solver) for solver in self.solvers)
        ]
        self.groups: dict[str, list[str]] = {}
        for shop in study.shops:
            if shop.name in self.compared:
                self.groups.setdefault(shop.group, []).append(shop.name)

    def _leave_out_outranked(self, shop: str) -> None:
        """Drop the objective of each run that has graver faults than another on the shop: it may be low for that."""
        known = [
            (solver, place, run.faults)
            for solver in self.study.solvers
            for place, run in enumerate(self.runs[shop, solver])
            if run.objective is not None and run.faults is not None
        ]
        least = min((faults for _, _, faults in known), default=None)
        for solver, place, faults in known:
            if faults != least:
                self.runs[shop, solver][place] = replace(self.runs[shop, solver][place], objective=None, gains=[])
                self.outranked[solver] += 1

    def _best(self, shop: str, best_known: float | None) -> float:
        found = [objective for solver in self.solvers for objective in self.objectives(shop, solver)]
        return min([*found, math.inf if best_known is None else best_known]) if found else 0

    def objectives(self, shop: str, solver: str) -> list[float]:
        """Of the solver's runs on the shop that found a schedule."""
        return [run.objective for run in self.runs[shop, solver] if run.objective is not None]

    def rpd(self, shop: str, objective: float) -> float:
        """The percentage by which the objective lies above the shop's best."""
        return 100 * (objective - self.best[shop]) / self.best[shop]

    def mean_rpd(self, solver: str, shops: Iterable[str]) -> float:
        """Over these shops, each by the mean of the solver's runs."""
        return fmean(self.rpd(shop, fmean(self.objectives(shop, solver))) for shop in shops)

    def mean_seconds(self, solver: str) -> float:
        """Of one run."""
        return fmean(run.seconds for shop in self.study.shops for run in self.runs[shop.name, solver])

    def infeasible_percent(self, shop: str, solver: str) -> float | None:
        """The share of the solver's moves on this shop that gave no schedule."""
        counted = [run for run in self.runs[shop, solver] if run.infeasible is not None]
        moves = sum(run.moves for run in counted)
        return 100 * sum(run.infeasible or 0 for run in counted) / moves if moves else None

    def ranking(self) -> list[str]:
        """The solvers by their number of outranked runs and then by mean RPD, the best first."""
        solvers = self.solvers if self.compared else []
        return sorted(solvers, key=lambda solver: (self.outranked[solver], self.mean_rpd(solver, self.compared)))

    def samples(self) -> dict[str, list[float]]:
        """What the tests compare, best solver first: each shop's mean RPD or, with only one shop, each run's."""
        if len(self.compared) == 1:
            [shop] = self.compared
            return {name: [self.rpd(shop, value) for value in self.objectives(shop, name)] for name in self.ranking()}
        return {name: [self.mean_rpd(name, [shop]) for shop in self.compared] for name in self.ranking()}

    def summary(self) -> list[str]:
        """The ranking, for a terminal."""
        width = max(map(len, ["solver", *self.solvers]))
        rows = [
            f"{solver:<{width}}  {self.mean_rpd(solver, self.compared):9.2f}%  {self.mean_seconds(solver):8.3f}"
            for solver in self.ranking()
        ]
        runs = f"{self.study.name}: {self.run_count:,} of {len(self.study.trials):,} runs"
        return [runs, f"{'solver':<{width}}    mean RPD   seconds", *rows, *self.outranked_notes()]

    def outranked_notes(self) -> list[str]:
        """A sentence for each solver that has outranked runs."""
        return [
            f"In {count} of its runs, which are left out, {solver} scheduled fewer orders or kept fewer limits than "
            "another run on the same shop."
            for solver, count in self.outranked.items()
        ]
