"""Arranges a study's results by shop and solver, and computes their relative percentage deviation (RPD)."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from statistics import fmean

from msgspec.structs import replace

from .design import Study
from .trials import RunResult


class StudyOutcome:
    """Summarises the runs of a study that are stored so far. The study need not be finished."""

    def __init__(self, study: Study, results: Mapping[str, RunResult]) -> None:
        self.study = study
        self.runs: dict[tuple[str, str], list[RunResult]] = defaultdict(list)  # by shop and solver
        for trial in study.trials:
            if result := results.get(trial.key):
                self.runs[trial.shop, trial.solver].append(result)
        self.run_count = sum(map(len, self.runs.values()))
        self.outranked: Counter[str] = Counter()  # by solver: the number of its runs that are left out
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
        """Discard the objective of each run that left more orders out, or broke more limits, than another on this shop.

        Its objective may be low for that very reason.
        """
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
        """Return the objective of each run of this solver on this shop that found a schedule."""
        return [run.objective for run in self.runs[shop, solver] if run.objective is not None]

    def rpd(self, shop: str, objective: float) -> float:
        """Return the percentage by which the objective lies above the best on that shop."""
        return 100 * (objective - self.best[shop]) / self.best[shop]

    def mean_rpd(self, solver: str, shops: Iterable[str]) -> float:
        """Return the solver's mean RPD over these shops. Each shop counts once, with the mean of its runs."""
        return fmean(self.rpd(shop, fmean(self.objectives(shop, solver))) for shop in shops)

    def mean_seconds(self, solver: str) -> float:
        """Return the mean length of the solver's runs, in seconds."""
        return fmean(run.seconds for shop in self.study.shops for run in self.runs[shop.name, solver])

    def infeasible_percent(self, shop: str, solver: str) -> float | None:
        """Return the percentage of the solver's moves on this shop that gave no schedule."""
        counted = [run for run in self.runs[shop, solver] if run.infeasible is not None]
        moves = sum(run.moves for run in counted)
        return 100 * sum(run.infeasible or 0 for run in counted) / moves if moves else None

    def ranking(self) -> list[str]:
        """Return the solvers from best to worst, by their number of discarded runs and then by mean RPD."""
        solvers = self.solvers if self.compared else []
        return sorted(solvers, key=lambda solver: (self.outranked[solver], self.mean_rpd(solver, self.compared)))

    def samples(self) -> dict[str, list[float]]:
        """Return each solver's values for the statistical tests: the RPD by shop or, with one shop, by run."""
        if len(self.compared) == 1:
            [shop] = self.compared
            return {name: [self.rpd(shop, value) for value in self.objectives(shop, name)] for name in self.ranking()}
        return {name: [self.mean_rpd(name, [shop]) for shop in self.compared] for name in self.ranking()}

    def summary(self) -> list[str]:
        """Return the ranking as lines for a terminal."""
        width = max(map(len, ["solver", *self.solvers]))
        rows = [
            f"{solver:<{width}}  {self.mean_rpd(solver, self.compared):9.2f}%  {self.mean_seconds(solver):8.3f}"
            for solver in self.ranking()
        ]
        runs = f"{self.study.name}: {self.run_count:,} of {len(self.study.trials):,} runs"
        return [runs, f"{'solver':<{width}}    mean RPD   seconds", *rows, *self.outranked_notes()]

    def outranked_notes(self) -> list[str]:
        """Return a sentence for each solver that has runs which are left out of the comparison."""
        return [
            f"In {count} of its runs, which are left out, {solver} scheduled fewer orders or kept fewer limits than "
            "another run on the same shop."
            for solver, count in self.outranked.items()
        ]
