"""Measures how the engine's searches scale with workers, with size and in mid-shift, and how fast the engine starts.

    ./run python -m benchmarks.costs.scaling [workers] [size] [mid-shift] [start] [compile]

Prints Markdown tables. Every shop is generated, and every schedule is checked.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from retakt.shop.check import check_schedule
from retakt.shop.floor import adopt, apply, initial_state
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.model.events import MachineDown, Maintenance
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State
from retakt.simulator.generators.recipes import generate_shop
from retakt.solvers.planner import Planner

SEARCHES = ("ejection chains", "tabu search", "annealing")
USUAL_SIZE = 500
Row = tuple[Any, ...]


class Timed(NamedTuple):
    schedule: Schedule
    seconds: float
    moves_per_second: float


def shop_for(search: str, operations: int) -> State:
    """Generate a shop of about this size, of the kind that this search handles."""
    if search == "ejection chains":
        document = generate_shop("candy", 1, {"orders": operations})
    else:
        document = generate_shop("plant", 1, {"orders": operations // 10, "steps": 10})
    if search == "tabu search":
        document["objective"] = {"makespan": 1}
        document["orders"] = [order | {"release": 0} for order in document["orders"]]
    return initial_state(parse_shop(document))


def timed(state: State, budget: float, workers: int = 2) -> Timed:
    planner = Planner(workers=workers)
    planner.warm_up()
    began = time.perf_counter()
    schedule = planner.improve(state, budget)
    seconds = time.perf_counter() - began
    if faults := check_schedule(state, schedule):
        raise SystemExit(faults[0])
    return Timed(schedule, seconds, planner.moves / seconds)


def by_workers() -> Iterator[Row]:
    yield "search", "moves/s, 1 worker", "2 workers", "ratio"
    for search in SEARCHES:
        state = shop_for(search, USUAL_SIZE)
        pairs = [[timed(state, 1, workers).moves_per_second for workers in (1, 2)] for _ in range(3)]
        one, two = map(median, zip(*pairs, strict=True))
        yield search, f"{one:,.0f}", f"{two:,.0f}", f"{two / one:.2f}"


def _size_row(search: str, operations: int) -> Row:
    state, planner = shop_for(search, operations), Planner()
    planner.warm_up()
    began = time.perf_counter()
    first = planner.repair(state)
    first_seconds = time.perf_counter() - began
    short, long = timed(state, 2), timed(state, 5)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    totals = " > ".join(f"{schedule.objective.total:,.0f}" for schedule in (first, short.schedule, long.schedule))
    times = f"{first_seconds:.2f}", f"{short.seconds:.2f}, {long.seconds:.2f}", f"{2e6 / long.moves_per_second:.2f}"
    return search, f"{len(first.operations):,}", totals, *times, f"{peak:.0f}"


def by_size() -> Iterator[Row]:
    yield "search", "operations", "first > 2 s > 5 s", "first plan (s)", "2 s and 5 s took", "µs per move", "peak MB"
    # A process for each, since peak memory never falls.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for search in SEARCHES:
            for operations in (2_000, 20_000):
                yield pool.submit(_size_row, search, operations).result()


def in_mid_shift() -> Iterator[Row]:
    """Yield each search's speed early in a plan, with a price on change, one machine down and maintenance ahead."""
    yield "search", "moves/s, clean", "in mid-shift", "ratio"
    for search in SEARCHES:
        state = shop_for(search, USUAL_SIZE)
        clean = timed(state, 2)
        end = max(operation.end for operation in clean.schedule.operations)
        first, *others = dict.fromkeys(operation.machine for operation in clean.schedule.operations)
        state = apply(adopt(state, clean.schedule), MachineDown(time=end // 20, machine=first, duration=end // 7))
        for machine in others[::3]:
            state = apply(state, Maintenance(machine=machine, begin=end // 2, end=end // 2 + end // 20))
        rate = timed(state, 2).moves_per_second
        yield search, f"{clean.moves_per_second:,.0f}", f"{rate:,.0f}", f"{rate / clean.moves_per_second:.2f}"


def _seconds(*words: str, **environment: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *words], check=True, capture_output=True, env=os.environ | environment)
    return time.perf_counter() - began


def start_up() -> Iterator[Row]:
    yield "with the cache warm", "seconds (median of 3)", "target"
    Planner().warm_up()
    with tempfile.TemporaryDirectory() as folder:
        shop = Path(folder, "tiny.json")
        shop.write_text(json.dumps(generate_shop("jobshop", 1, {"orders": 3, "machines": 3})))
        solve = ["solve", str(shop), "--budget", "0.1"]
        for name, words, target in ("--help", ["--help"], 0.3), ("solve tiny.json --budget 0.1", solve, 1.5):
            yield f"`retakt {name}`", f"{median(_seconds('-m', 'retakt', *words) for _ in range(3)):.2f}", target


def first_compile() -> Iterator[Row]:
    yield "with no cache", "seconds", "target"
    with tempfile.TemporaryDirectory() as folder:
        code = "from retakt.solvers.planner import Planner; Planner().warm_up()"
        yield "every kernel of the default solver", f"{_seconds('-c', code, RETAKT_CACHE_DIR=folder):.1f}", 60


PARTS: dict[str, Callable[[], Iterator[Row]]] = {
    "workers": by_workers,
    "size": by_size,
    "mid-shift": in_mid_shift,
    "start": start_up,
    "compile": first_compile,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help="default: all")
    names = parser.parse_args().parts or list(PARTS)
    if unknown := [name for name in names if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}; choose from {', '.join(PARTS)}")
    for name in names:
        for number, row in enumerate(PARTS[name]()):
            print(f"| {' | '.join(map(str, row))} |" + ("" if number else "\n|" + " --- |" * len(row)), flush=True)
        print()


if __name__ == "__main__":
    main()
