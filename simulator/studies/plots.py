"""Draws the figures of a study's report."""

from statistics import fmean

import numpy as np

from retakt.solvers.problem import Array

from .deviations import StudyOutcome
from .report import Html, drawing, figure
from .significance import Anova, Samples

MOST_CURVE_PLOTS = 12
_TICKS = (0, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000)
_DASHES = ("-", "--", ":", "-.")


def box_plot(samples: Samples, caption: str) -> Html:
    """Draw a box plot of each solver's RPD."""
    with drawing(height=1 + 0.35 * len(samples)) as drawn:
        axes = drawn.subplots()
        values = [np.array(sample) for sample in samples.values()]
        axes.boxplot(values, orientation="horizontal", tick_labels=list(samples), showmeans=True, widths=0.6)
        axes.set(xlabel="RPD (%)", ylim=(len(samples) + 0.5, 0.5))
    return figure(drawn, caption)


def interval_plot(samples: Samples, analysis: Anova, caption: str) -> Html:
    """Draw each solver's mean RPD with its Tukey interval."""
    with drawing(height=1 + 0.35 * len(samples)) as drawn:
        axes, rows = drawn.subplots(), range(len(samples))
        means = [fmean(sample) for sample in samples.values()]
        axes.errorbar(means, rows, xerr=[analysis.half_widths[name] for name in samples], fmt="o", capsize=4)
        axes.set(xlabel="mean RPD (%)", yticks=rows, yticklabels=list(samples), ylim=(len(samples) - 0.5, -0.5))
    return figure(drawn, caption)


def mean_curve(outcome: StudyOutcome, solver: str, shops: list[str], instants: Array) -> Array:
    """Return the mean RPD of the best schedule so far at each instant. It is NaN until every run has a schedule."""
    curves = []
    for shop in shops:
        for run in outcome.runs[shop, solver]:
            if run.gains:
                deviations = np.array([np.nan, *(outcome.rpd(shop, objective) for _, objective in run.gains)])
                curves.append(deviations[np.searchsorted([seconds for seconds, _ in run.gains], instants, "right")])
    return np.mean(curves, axis=0)


def convergence_plots(outcome: StudyOutcome) -> list[Html]:
    """Draw RPD against time for each group of shops, or in one plot for all if there are many groups."""
    groups = outcome.groups if len(outcome.groups) <= MOST_CURVE_PLOTS else {"all shops": outcome.compared}
    return [_convergence_plot(outcome, group, shops) for group, shops in groups.items()]


def _convergence_plot(outcome: StudyOutcome, group: str, shops: list[str]) -> Html:
    solvers = outcome.ranking()
    runs = [run for shop in shops for solver in solvers for run in outcome.runs[shop, solver] if run.gains]
    first, last = max(1e-5, min(run.gains[0][0] for run in runs)), max(run.seconds for run in runs)
    instants = np.geomspace(first, 1.2 * last, 200)
    with drawing(height=max(3.2, 0.22 * len(solvers))) as drawn:
        axes, lines = drawn.subplots(), []
        for index, solver in enumerate(solvers):
            curve = mean_curve(outcome, solver, shops, instants)
            lines += axes.plot(instants, curve, _DASHES[index // 10 % len(_DASHES)], drawstyle="steps-post")
        axes.set(xscale="log", xlabel="seconds", ylabel="mean RPD (%)")
        axes.set_yscale("symlog", linthresh=1)
        top = 1.5 * max(1, axes.dataLim.ymax)
        axes.set(yticks=[tick for tick in _TICKS if tick < top], ylim=(-0.1, top))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
        drawn.legend(lines, solvers, loc="outside right upper", frameon=False)
    return figure(drawn, f"{group}: the best schedule so far, as a mean over all runs.")
