"""`retakt study` runs solvers over shops and seeds, and reports how they compare."""

import argparse
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..flags.options import whole_number


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("study", type=Path, metavar="STUDY", help="a TOML file of solvers, shops and seeds")
    add("--instances", type=Path, metavar="FOLDER", help="holds the public instances that the study names")
    add("--db", type=Path, metavar="FILE", help="keeps the results, and a later call resumes (default: STUDY.sqlite)")
    add("--output", type=Path, metavar="FILE.html", help="the report (default: STUDY.html)")
    add("--workers", type=whole_number(1, 256), metavar="N", help="processes (default: as many as fill the cores)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    add("--report-only", action="store_true", help="run nothing, and report on the runs that are stored")


def run(arguments: argparse.Namespace) -> int:
    """Make the runs that the database lacks, and write the report."""
    from retakt.shop.errors import InputError
    from retakt.simulator.studies.design import read_study
    from retakt.simulator.studies.deviations import StudyOutcome
    from retakt.simulator.studies.report import require_figures
    from retakt.simulator.studies.results import open_results, run_study
    from retakt.solvers.planner import usable_cores

    from ..views.outputs import check_outputs, write_whole

    require_figures()
    from retakt.simulator.studies.study_report import study_report

    database = arguments.db or Path(f"{arguments.study.stem}.sqlite")
    output = arguments.output or Path(f"{arguments.study.stem}.html")
    if output.suffix.lower() != ".html":
        raise InputError(f"{output}: the report's name must end in .html")
    check_outputs([output], inputs=[arguments.study, database])
    study = read_study(arguments.study, arguments.instances)
    if study.skipped:
        print(f"Skipped {', '.join(study.skipped)}: public instances, which do not come with retakt.")
        print("To run them, give the folder that holds them: --instances FOLDER")
    if not study.trials:
        return 0
    if arguments.report_only and not database.exists():
        raise InputError(f"{database}: there are no results to report on")
    workers = arguments.workers or max(1, usable_cores() // study.trials[0].threads)
    with open_results(database) as results:
        if not arguments.report_only:
            with _progress(database) as on_progress:
                run_study(study, results, workers, arguments.scheduler, on_progress)
        outcome = StudyOutcome(study, results.by_key())
    write_whole(output, study_report(outcome).encode())
    print(*outcome.summary(), f"Report: {output}", sep="\n")
    return 0


@contextmanager
def _progress(database: Path) -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    try:
        with Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
            task = bar.add_task("Runs", total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
    except KeyboardInterrupt:
        print(f"retakt: stopped; the same command goes on from the runs in {database}", file=sys.stderr)
        raise
