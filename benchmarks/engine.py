"""The engine beside CP-SAT and the last release: same cores, one after the other, every schedule checked.

    ./run python -m benchmarks.engine FOLDER [--best-known FILE.csv] [--instances 'ta*' mk06] [--plot FILE.svg]

A schedule that breaks a limit or leaves an order out counts as a gap of 100%.
Each run is appended to the results file, and runs that are already there are not made again.
"""

import argparse
import csv
import json
import sys
import time
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from benchmarks.support.engine_report import Result, gap_plot, gap_table
from benchmarks.support.engine_rivals import from_command, from_release
from benchmarks.support.release import LATEST
from retakt.shop.check import check_schedule
from retakt.shop.errors import InputError, RetaktError
from retakt.shop.floor import initial_state
from retakt.shop.formats.documents.schedule_document import parse_schedule
from retakt.shop.formats.load import load_shop
from retakt.shop.measures.objective import objective_of
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State
from retakt.solvers.planner import Planner

OWN_REFERENCES = Path(__file__).with_name("engine_references.csv")
ENGINE, BASELINE = "retakt", "CP-SAT"


class Instance(NamedTuple):
    name: str
    group: str
    path: Path
    format: str | None
    best_known: float


class Run(NamedTuple):
    instance: str
    solver: str
    budget: float
    seed: int
    workers: int


def find_instances(folder: Path, table: Path, patterns: list[str]) -> Iterator[Instance]:
    """Return the table's rows that match a pattern and have a file in or below the folder."""
    files = {path.stem: path for path in sorted(folder.rglob("*")) if path.is_file()}
    with table.open(encoding="utf-8-sig", newline="") as lines:
        for number, row in enumerate(csv.DictReader(lines), 2):
            try:
                name, best_known = row["instance"], float(row["best_known"])
            except (KeyError, TypeError, ValueError):
                raise InputError(f"{table}, line {number}: needs an `instance` and a number `best_known`") from None
            if best_known <= 0:
                raise InputError(f"{table}, line {number}: a gap needs a `best_known` above 0")
            if name in files and any(fnmatchcase(name, pattern) for pattern in patterns):
                group = row.get("group") or row.get("format") or "shops"
                yield Instance(name, group, files[name], row.get("format") or None, best_known)


def solve(instance: Instance, state: State, run: Run, peer: str | None) -> Schedule:
    if run.solver == LATEST:
        return parse_schedule(from_release(instance.path, instance.format, *run[2:]), state.shop)
    if run.solver == BASELINE and peer:
        return parse_schedule(from_command(peer, instance.path, instance.format, run.budget, run.workers), state.shop)
    planner = Planner("default" if run.solver == ENGINE else "cpsat", run.workers, run.seed)
    planner.warm_up(state=state)
    return planner.improve(state, run.budget)


def measure(instance: Instance, run: Run, peer: str | None) -> Result:
    state = initial_state(load_shop(instance.path, instance.format))
    schedule = solve(instance, state, run, peer)
    if faults := check_schedule(state, schedule):
        raise RetaktError(f"{run.solver} on {instance.name}, seed {run.seed}: {faults[0]}")
    value = objective_of(state, schedule.operations, schedule.unscheduled).total
    if schedule.unscheduled or schedule.violations:
        print(
            f"{run.solver} on {instance.name}, seed {run.seed}: a limit is broken or an order left out", file=sys.stderr
        )
        value = 2 * instance.best_known
    return Result(*run, instance.group, instance.best_known, value)


def planned_runs(instance: Instance, options: argparse.Namespace) -> Iterator[Run]:
    for solver, budgets, seeds in (
        (ENGINE, options.budgets, options.seeds),
        (LATEST, options.release_budgets, options.seeds),
        (BASELINE, options.cpsat_budgets, [0]),
    ):
        yield from (Run(instance.name, solver, budget, seed, options.workers) for budget in budgets for seed in seeds)


def read_results(path: Path) -> dict[Run, Result]:
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    try:
        results = [Result(**json.loads(line)) for line in lines if line.strip()]
    except (TypeError, ValueError) as error:
        raise InputError(f"{path} is not a results file of this benchmark: {error}") from None
    return {Run(*result[: len(Run._fields)]): result for result in results}


def benchmark(options: argparse.Namespace) -> None:
    instances = list(find_instances(options.folder, options.best_known, options.instances))
    if not instances:
        raise InputError(f"no instance of {options.best_known} that matches has a file in {options.folder}")
    known, results, began = read_results(options.results), [], time.perf_counter()
    options.results.parent.mkdir(parents=True, exist_ok=True)
    runs = [(instance, run) for instance in instances for run in planned_runs(instance, options)]
    for instance, run in runs:
        if run not in known and time.perf_counter() - began + run.budget <= options.stop_after:
            known[run] = result = measure(instance, run, options.peer)
            with options.results.open("a", encoding="utf-8") as lines:
                lines.write(json.dumps(result._asdict()) + "\n")
            print(f"{run.instance}, {run.solver}, {run.budget:g} s, seed {run.seed}: {result.value:g}", file=sys.stderr)
        if run in known:
            results.append(known[run]._replace(group=instance.group, best_known=instance.best_known))
    print(gap_table(results))
    if len(results) < len(runs):
        print(f"\n{len(runs) - len(results)} of {len(runs)} runs are still to be made: run this again.")
    if options.plot and results:
        gap_plot(results, options.plot)


def parse_options(words: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("folder", type=Path, help="holds the instances, in sub-folders or not")
    add(
        "--best-known", type=Path, default=OWN_REFERENCES, help="columns: instance, best_known, and maybe format, group"
    )
    add("--instances", nargs="+", default=["*"], metavar="PATTERN")
    add("--budgets", nargs="*", type=float, default=[1.0, 10.0], metavar="SECONDS", help="the engine's (1 10)")
    add("--seeds", nargs="+", type=int, default=[0, 1, 2], help="the engine's (0 1 2); CP-SAT runs once")
    add("--cpsat-budgets", nargs="*", type=float, default=[1.0, 10.0, 60.0], metavar="SECONDS", help="(1 10 60)")
    add("--peer", metavar="COMMAND", help="another CP-SAT model than `--solver cpsat`, called like `retakt solve`")
    add("--release-budgets", nargs="*", type=float, default=[], metavar="SECONDS", help="the last release's (none)")
    add("--workers", type=int, default=2)
    add("--results", type=Path, default=Path("build/engine.jsonl"), help="(build/engine.jsonl)")
    add("--stop-after", type=float, default=float("inf"), metavar="SECONDS", help="begin no run that would end later")
    add("--plot", type=Path, metavar="FILE.svg", help="draw gap against time")
    return parser.parse_args(words)


def main(words: list[str] | None = None) -> int:
    try:
        benchmark(parse_options(words))
    except (RetaktError, OSError) as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, InputError | OSError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
