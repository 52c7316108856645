"""Writes the report of a study, with the tables, figures and tests by which the papers judge their methods."""

from collections.abc import Callable, Sequence
from statistics import fmean, median, stdev

from .deviations import StudyOutcome
from .plots import box_plot, convergence_plots, interval_plot
from .report import Html, number, page, paragraph, section, strong, table
from .significance import Samples, anova, t_tests


def study_report(outcome: StudyOutcome) -> str:
    """Return the report as one HTML page that needs no other file."""
    parts = [*_overview(outcome)]
    if outcome.compared:
        parts.append(_ranking(outcome))
    parts.append(_by_shop(outcome))
    if outcome.compared:
        parts.append(section("Convergence", *convergence_plots(outcome)))
    if any(run.infeasible for runs in outcome.runs.values() for run in runs):
        parts.append(_infeasible(outcome))
    samples = outcome.samples()
    if len(samples) > 1 and all(len(sample) > 1 for sample in samples.values()):
        parts += [_t_tests(outcome, samples), _anova(samples, outcome.study.significance)]
    else:
        parts.append(paragraph("Tests of significance need two solvers, and two shops or two seeds."))
    return page(outcome.study.name, *parts, _settings(outcome))


def _overview(outcome: StudyOutcome) -> list[Html]:
    study = outcome.study
    notes = [
        f"{outcome.run_count:,} of {len(study.trials):,} runs are done. Lower is better throughout. RPD is the "
        "percentage by which an objective lies above the best that any run found on its shop, or the best known."
    ]
    for solver in study.solvers:
        without = sum(run.objective is None for shop in study.shops for run in outcome.runs[shop.name, solver])
        if failed := without - outcome.outranked[solver]:
            notes.append(f"{solver} found no schedule in {failed} of its runs, which are left out.")
    notes += outcome.outranked_notes()
    if left_out := [shop.name for shop in study.shops if shop.name not in outcome.compared]:
        notes.append(f"No RPD where the best objective is 0 or a solver has no result: {', '.join(left_out)}.")
    if study.skipped:
        notes.append(f"Skipped, as no folder of public instances was given: {', '.join(study.skipped)}.")
    return [paragraph(note) for note in notes]


def _ranking(outcome: StudyOutcome) -> Html:
    samples, shops = outcome.samples(), outcome.compared
    rows = [
        (
            solver,
            fmean(sample),
            median(sample),
            sum(min(outcome.objectives(shop, solver)) <= outcome.best[shop] for shop in shops),
            outcome.mean_seconds(solver),
        )
        for solver, sample in samples.items()
    ]
    header = ("solver", "mean RPD", "median RPD", f"shops with the best, of {len(shops)}", "seconds per run")
    caption = f"The RPD of each {'run' if len(shops) == 1 else 'shop'}. A triangle marks the mean."
    return section("Ranking", table(header, rows), box_plot(samples, caption))


def _least_marked(values: Sequence[float | None]) -> list[object]:
    least = min((value for value in values if value is not None), default=None)
    return [strong(value) if value is not None and value == least else value for value in values]


def _by_shop(outcome: StudyOutcome) -> Html:
    solvers = outcome.ranking() or outcome.solvers

    def of_objectives(measure: Callable[[list[float]], float], caption: str, least: int = 1) -> Html:
        rows = []
        for shop in outcome.study.shops:
            runs = (outcome.objectives(shop.name, solver) for solver in solvers)
            rows.append([shop.name, *_least_marked([measure(each) if len(each) >= least else None for each in runs])])
        return table(["shop", *solvers], rows, caption)

    def by_group(measure: Callable[[list[float]], float], which: str) -> Html:
        rows = []
        for group, shops in outcome.groups.items():
            means = [fmean(measure(outcome.objectives(shop, solver)) for shop in shops) for solver in solvers]
            rows.append([group, *_least_marked(means)])
        return table(["group", *solvers], rows, f"The {which} run on each shop, as a mean over the group.")

    deviations = [
        [group, *_least_marked([outcome.mean_rpd(solver, shops) for solver in solvers])]
        for group, shops in outcome.groups.items()
    ]
    return section(
        "Results by shop",
        table(["group", *solvers], deviations, "Mean RPD. The least in each row is bold."),
        *([by_group(min, "best"), by_group(max, "worst")] if len(outcome.groups) < len(outcome.compared) else []),
        of_objectives(min, "Best objective."),
        of_objectives(fmean, "Mean objective."),
        of_objectives(stdev, "Standard deviation of the objective.", least=2),
    )


def _infeasible(outcome: StudyOutcome) -> Html:
    solvers = outcome.study.solvers
    rows = [
        [shop.name, *(outcome.infeasible_percent(shop.name, solver) for solver in solvers)]
        for shop in outcome.study.shops
    ]
    caption = "The percentage of the solutions tried that gave no schedule."
    return section("Infeasible solutions", table(["shop", *solvers], rows, caption))


def _p(value: float) -> str:
    return "< 0.0001" if value < 0.0001 else f"{value:.4f}"


def _t_tests(outcome: StudyOutcome, samples: Samples) -> Html:
    paired, significance, solvers = len(outcome.compared) > 1, outcome.study.significance, list(samples)
    marks = {pair: f"{'+' if p < significance else '='} ({_p(p)})" for pair, p in t_tests(samples, paired).items()}
    rows = [[first, *(marks.get((first, second), "") for second in solvers[1:])] for first in solvers[:-1]]
    kind = "Paired t-tests over the shops" if paired else "Welch's t-tests over the runs"
    caption = (
        f"{kind}, with Holm's correction. + means that the row is better than the column at p < {significance:g}; "
        "= that no difference is shown."
    )
    return section("t-tests", table(["", *solvers[1:]], rows, caption))


def _anova(samples: Samples, significance: float) -> Html:
    title, analysis = "ANOVA and Tukey's intervals", anova(samples, significance)
    if analysis is None:
        return section(title, paragraph("No solver's RPD varies, so there is no variance to analyse."))
    rows = []
    for (first, second), margin in analysis.margins.items():
        gap = fmean(samples[second]) - fmean(samples[first])
        rows.append((f"{second} minus {first}", gap, gap - margin, gap + margin, "yes" if abs(gap) > margin else "no"))
    level = f"{100 * (1 - significance):g}%"
    degrees = f"{analysis.between_degrees}, {analysis.within_degrees}"
    return section(
        title,
        paragraph(f"One-way ANOVA of the RPD by solver: F({degrees}) = {number(analysis.f)}, p: {_p(analysis.p)}."),
        interval_plot(samples, analysis, f"Tukey's {level} intervals. Two solvers differ if theirs do not overlap."),
        table(("pair", "difference", "from", "to", "differs"), rows, f"Simultaneous {level} intervals, in RPD."),
    )


def _settings(outcome: StudyOutcome) -> Html:
    lines = []
    for solver in outcome.study.solvers:
        trials = [trial for trial in outcome.study.trials if trial.solver == solver]
        limits = " or ".join(dict.fromkeys(trial.limit for trial in trials))
        parameters = "".join(f", {name}={value}" for name, value in trials[0].parameters.items() if value is not None)
        lines.append(paragraph(strong(solver), f": {trials[0].method} for at most {limits}{parameters}"))
    versions = " and ".join(sorted({run.version for runs in outcome.runs.values() for run in runs}))
    threads = outcome.study.trials[0].threads
    return section("Settings", *lines, paragraph(f"Threads per run: {threads}. Version of retakt: {versions}."))
