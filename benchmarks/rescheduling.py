"""Does rescheduling pay on the floor? Every scenario in config/scenarios, over seeded days, under every policy.

    ./run python -m benchmarks.rescheduling [--days 20] [--workers N] [--results FILE.jsonl] [--seconds N] [SHOP ...]

Searches stop on a count of moves, so the figures do not depend on the machine or its load. Days already in the results
file are not played again, so a run cut short by --seconds or Ctrl-C goes on where it stopped.
"""

import argparse
import time
from dataclasses import replace
from functools import cache
from pathlib import Path

import msgspec

from benchmarks.support.foresight import with_foresight
from retakt.shop.formats.load import load_shop
from retakt.simulator.factory.dispatch import RULES
from retakt.simulator.factory.outcome import DayFigures
from retakt.simulator.factory.scenario import load_scenario
from retakt.simulator.policies.comparison import Comparison
from retakt.simulator.policies.local import Trial, first_plan, opening_state, play
from retakt.simulator.studies.pool import run_tasks

FOLDER = Path(__file__).parent.parent / "config" / "scenarios"
DUE_DATE_SHOPS, MAKESPAN_SHOPS = ("jobshop", "flowshop"), ("parallel", "routes")
DAYS = ("calm", "breakdowns", "rush", "steady")
POLICIES = ("right-shift", *RULES, "warm", "unconstrained", "foresight")


def scenarios(shops):
    return [f"{shop}/{day}" for shop in shops for day in DAYS]


@cache
def trial_of(name):
    path = FOLDER / f"{name}.toml"
    shop = load_shop(path.with_name("shop.yaml"))
    state, scenario = opening_state(shop), load_scenario(path, shop)
    return Trial(state, first_plan(state, scenario), scenario, 0)


def play_one(task):
    name, policy, seed = task
    trial = replace(trial_of(name), seed=seed)
    return task, with_foresight(trial) if policy == "foresight" else play(trial, policy).figures


def measure(tasks, arguments):
    """Return the figures of each task, or None if the time ran out."""
    decoder = msgspec.json.Decoder(tuple[tuple[str, str, int], DayFigures])
    found = dict(decoder.decode_lines(arguments.results.read_bytes())) if arguments.results.exists() else {}
    deadline = time.monotonic() + arguments.seconds
    arguments.results.parent.mkdir(exist_ok=True)
    with arguments.results.open("ab", buffering=0) as file:
        for task, figures in run_tasks(play_one, (task for task in tasks if task not in found), arguments.workers):
            found[task] = figures
            file.write(msgspec.json.encode((task, figures)) + b"\n")
            if time.monotonic() > deadline:
                print(f"{sum(task in found for task in tasks)} of {len(tasks)} days played; run it again to go on")
                return None
    return found


def mean(comparison, policy, figure):
    return comparison.estimate(policy, figure).mean


def change(comparison, policy, figure):
    """Return how the policy `warm` differs from this one, with the interval from the paired days."""
    excess = comparison.excess(policy, figure)
    share, margin = -excess.mean / (1 + excess.mean), (excess.margin or 0) / (1 + excess.mean)
    return f"{100 * share:+.0f} ± {100 * margin:.0f}%"


def print_table(title, header, rows):
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")


def row(name, comparison):
    figure = "tardiness" if name.startswith(DUE_DATE_SHOPS) else "cost"
    rule = min(RULES, key=lambda rule: mean(comparison, rule, figure))
    moved, free = (mean(comparison, policy, "moved") for policy in ("warm", "unconstrained"))
    return [
        name,
        *(f"{mean(comparison, policy, figure):,.0f}" for policy in ("warm", "foresight")),
        change(comparison, "right-shift", figure),
        f"{change(comparison, rule, figure)} ({rule})",
        change(comparison, "unconstrained", figure),
        f"{moved:.0f} of {free:.0f}",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shops", nargs="*", default=[*DUE_DATE_SHOPS, *MAKESPAN_SHOPS], metavar="SHOP")
    parser.add_argument("--days", type=int, default=20)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--results", type=Path, default=Path("build/rescheduling.jsonl"))
    parser.add_argument("--seconds", type=float, default=float("inf"))
    arguments = parser.parse_args()
    names, seeds = scenarios(arguments.shops), range(arguments.days)
    found = measure([(name, policy, seed) for name in names for policy in POLICIES for seed in seeds], arguments)
    if found is None:
        return
    results = {
        name: Comparison(trial_of(name), {policy: [found[name, policy, seed] for seed in seeds] for policy in POLICIES})
        for name in names
    }
    rivals = ["against right-shift", "against the best rule", "against unconstrained", "moved, of unconstrained"]
    rows = [row(name, results[name]) for name in names]
    print_table("Weighted tardiness, or else the cost", ["scenario", "retakt", "with foresight", *rivals], rows)
    print(f"\nOrders left unfinished: {sum(figures.unfinished for figures in found.values())}.")


if __name__ == "__main__":
    main()
