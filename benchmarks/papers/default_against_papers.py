"""Compares the default solver with each paper's best method, which gets ten times the time, on that paper's shops.

    ./run python -m benchmarks.papers.default_against_papers [--seed N] [--seconds 1]

About four minutes with 1 s. Both sides use every core. A method that stops by its own rule is started again with a new
seed until its time is used. The target is a default that is no worse on average, for each paper.
"""

import argparse
import itertools
import sys
import time
from statistics import fmean

from retakt.shop.floor import initial_state
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.simulator.generators.recipes import generate_shop
from retakt.solvers.planner import Planner

HANDICAP = 10

# By recipe: the methods, which take turns, and the shops. On candy the paper's best is not always ours.
CONTESTS = {
    "candy": (["de-sa-lb", "ga-sa-lb"], [{}] * 4),
    "granite": (["hybrid-ga"], [{"orders": n, "machines": m} for n, m in [(25, 4), (50, 8), (50, 13), (100, 12)]]),
    "routes": (["route-ga"], [{"orders": n} for n in (9, 9, 18, 45)]),
    "jobshop": (["dsga"], [{"orders": n, "machines": m} for n, m in [(10, 5), (10, 5), (15, 5), (10, 10)]]),
    "flowshop": (["ils"], [{"orders": n, "stages": k} for n, k in [(20, 5), (30, 10), (50, 10), (100, 10)]]),
}


def best_within(seconds, solvers, state):
    """Return the best objective of as many runs as fit into the time."""
    for solver in solvers:
        Planner(solver).warm_up(state=state)
    deadline, totals = time.perf_counter() + seconds, []
    for seed, solver in enumerate(itertools.cycle(solvers)):
        schedule = Planner(solver, seed=seed).improve(state, max(0, deadline - time.perf_counter()))
        totals.append(schedule.objective.total)
        if deadline - time.perf_counter() < 0.05 * seconds or schedule.bound == schedule.objective.total:
            return min(totals)


def main():
    """Print a row for each shop, and fail if the default is worse on some paper's shops."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=1, help="of each recipe's first shop")
    parser.add_argument("--seconds", type=float, default=1, help="for the default solver")
    arguments, verdicts = parser.parse_args(), {}
    print("| shop | the paper's method | its objective | the default's | difference |\n|---|---|--:|--:|--:|")
    for recipe, (solvers, sizes) in CONTESTS.items():
        differences = []
        for seed, settings in enumerate(sizes, arguments.seed):
            state = initial_state(parse_shop(generate_shop(recipe, seed, settings)))
            theirs = best_within(HANDICAP * arguments.seconds, solvers, state)
            ours = best_within(arguments.seconds, ["default"], state)
            differences.append((ours - theirs) / theirs)
            cells = (state.shop.name, ", ".join(solvers), f"{theirs:,.0f}", f"{ours:,.0f}", f"{differences[-1]:+.2%}")
            print(f"| {' | '.join(cells)} |", flush=True)
        verdicts[recipe] = fmean(differences)
    print()
    for recipe, mean in verdicts.items():
        print(f"{recipe}: {mean:+.2%} on average, {'met' if mean <= 0 else 'MISSED'}")
    return int(max(verdicts.values()) > 0)


if __name__ == "__main__":
    sys.exit(main())
