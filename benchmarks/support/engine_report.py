"""Presents the engine benchmark's results as a table and as a plot."""

from collections import defaultdict
from collections.abc import Iterable
from math import ceil
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

Column = tuple[str, float]  # solver and budget


class Result(NamedTuple):
    instance: str
    solver: str
    budget: float
    seed: int
    workers: int
    group: str
    best_known: float
    value: float


class Row(NamedTuple):
    best_known: float
    values: dict[Column, list[float]]  # by seed

    def gap(self, column: Column) -> float:
        return 100 * (fmean(self.values[column]) / self.best_known - 1)


def _rows_by_group(results: Iterable[Result]) -> dict[str, dict[str, Row]]:
    groups: dict[str, dict[str, Row]] = defaultdict(dict)
    for result in results:
        row = groups[result.group].setdefault(result.instance, Row(result.best_known, {}))
        row.values.setdefault((result.solver, result.budget), []).append(result.value)
    return groups


def _mean_gaps(rows: dict[str, Row]) -> dict[Column, float]:
    """Return the mean gap of each column that every instance has. Means over different instances would not compare."""
    columns = set.intersection(*(set(row.values) for row in rows.values()))
    return {column: fmean(row.gap(column) for row in rows.values()) for column in sorted(columns)}


def gap_table(results: list[Result]) -> str:
    """Return a Markdown table with each instance's mean value and gap, and each group's mean gap."""
    columns = sorted({(result.solver, result.budget) for result in results})
    lines = [["instance", "best known", *(f"{solver}, {budget:g} s" for solver, budget in columns)]]
    lines.append(["---"] * len(lines[0]))
    for group, rows in _rows_by_group(results).items():
        for name, row in rows.items():
            cells = {at: f"{fmean(values):,.7g} ({row.gap(at):.2f}%)" for at, values in row.values.items()}
            lines.append([name, f"{row.best_known:,.7g}", *(cells.get(column, "") for column in columns)])
        means = {column: f"**{gap:.2f}%**" for column, gap in _mean_gaps(rows).items()}
        lines.append([f"**{group}**", "", *(means.get(column, "") for column in columns)])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def gap_plot(results: list[Result], path: Path) -> None:
    """Plot the mean gap against the budget, with one panel for each group."""
    import matplotlib
    from matplotlib.figure import Figure

    groups = _rows_by_group(results)
    budgets = sorted({result.budget for result in results})
    solvers = sorted({result.solver for result in results}, reverse=True)
    colours = {solver: f"C{number}" for number, solver in enumerate(solvers)}
    across = min(len(groups), 4)
    down = ceil(len(groups) / across)
    figure = Figure(figsize=(3.2 * across, 3 * down), layout="constrained")
    for place, (group, rows) in enumerate(groups.items(), 1):
        axes = figure.add_subplot(down, across, place)
        gaps = _mean_gaps(rows)
        for solver, colour in colours.items():
            if points := [(budget, gap) for (name, budget), gap in gaps.items() if name == solver]:
                axes.plot(*zip(*points, strict=True), "o-", color=colour, label=solver)
        axes.axhline(0, color="grey", linewidth=0.5)
        axes.set_title(group, parse_math=False)
        axes.set(xscale="log", xlabel="budget (s)", ylabel="mean gap to best known (%)")
        axes.set_yscale("symlog", linthresh=1)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set_xticks(budgets, [f"{budget:g}" for budget in budgets])
        axes.minorticks_off()
        if gaps:
            axes.legend(frameon=False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "retakt"}):
        figure.savefig(path, format="svg", metadata={"Date": None})
