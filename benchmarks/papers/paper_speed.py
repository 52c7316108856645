"""Times the papers' methods, beside the times that the papers report on other hardware and in other languages.

    ./run python -m benchmarks.papers.paper_speed

The target is 20 times faster for a method that stops by its own count. The flow-shop searches stop on time,
so for them this prints the moves that fit in the thesis's time, from which benchmarks/studies/ takes its limits.
"""

import math
import sys
import time
from statistics import fmean

from retakt.shop.floor import initial_state
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.simulator.generators.recipes import generate_shop
from retakt.solvers.planner import Planner

TARGET = 20
SEEDS = (1, 2, 3)
UNLIMITED = 3600
BOTTLENECK = {"weight_90g": 29}

# Solver, recipe, its settings, and the seconds that the paper reports for a shop of that size.
REPORTED = [
    ("ga", "candy", BOTTLENECK, 10 * 60),
    ("de", "candy", BOTTLENECK, 5 * 60),
    ("ga-2opt", "candy", BOTTLENECK, 12 * 60),
    ("de-2opt", "candy", BOTTLENECK, 60 * 60),
    ("ga-sa-lb", "candy", BOTTLENECK, 28 * 60),
    ("de-sa-lb", "candy", BOTTLENECK, 128 * 60),
    ("hybrid-ga", "granite", {"orders": 10, "machines": 2, "longest": 20}, 3.5),
    ("hybrid-ga", "granite", {"orders": 25, "machines": 4, "longest": 20}, 8.1),
    ("hybrid-ga", "granite", {"orders": 50, "machines": 8, "shortest": 30}, 21.4),
    ("hybrid-ga", "granite-plant", {}, 23.0),
    ("hybrid-ga", "granite", {"orders": 100, "machines": 12, "shortest": 30}, 59.3),
    ("dsga", "jobshop", {"orders": 10, "machines": 5}, 149),  # the mean of LA01 to LA05, from the seed FIFO + LPT
    ("dsga", "jobshop", {"orders": 15, "machines": 5}, 646),  # of LA06 to LA10
]
FLOW_SIZES = [(20, 5), (50, 10), (100, 25)]


def timed(solver, recipe, settings, seed, budget):
    """Make one run on one thread, and return the shop's name, the seconds and the moves."""
    state, planner = initial_state(parse_shop(generate_shop(recipe, seed, settings))), Planner(solver, 1, seed)
    planner.warm_up(state=state)
    began = time.perf_counter()
    planner.improve(state, budget)
    return state.shop.name.removesuffix(f"-s{seed}"), time.perf_counter() - began, planner.moves


def main():
    """Print both tables, and fail if a method misses the target."""
    misses = 0
    print("| solver | shop | paper, s | retakt, s | times faster |\n|---|---|--:|--:|--:|")
    for solver, recipe, settings, reported in REPORTED:
        names, times, _ = zip(*(timed(solver, recipe, settings, seed, UNLIMITED) for seed in SEEDS), strict=True)
        gain = reported / fmean(times)
        misses += gain < TARGET
        print(f"| `{solver}` | {names[0]} | {reported:,g} | {fmean(times):.3f} | {gain:,.0f} |", flush=True)
    print("\n| shop | the thesis's time, s | moves in it, by the slowest of the three searches |\n|---|--:|--:|")
    for orders, stages in FLOW_SIZES:
        rates = []
        for solver in ("ils", "flow-ga", "flow-ga-ls"):
            runs = [timed(solver, "flowshop", {"orders": orders, "stages": stages}, seed, 0.3) for seed in SEEDS]
            rates.append(fmean(moves / seconds for _, seconds, moves in runs))
        allowed = orders**2 * math.sqrt(stages) * 0.015
        print(f"| flowshop-{orders}x{stages} | {allowed:.1f} | {min(rates) * allowed:,.0f} |", flush=True)
    print(f"\n{misses} of {len(REPORTED)} are less than {TARGET} times faster")
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
