"""Does rescheduling pay on the floor? Every scenario in config/scenarios, over seeded days, under every policy.

    ./run python -m benchmarks.rescheduling [--days 20] [--budget SECONDS] [--workers N] [--seconds N] [SHOP[/DAY] ...]

Searches stop on a count of moves, so the figures do not depend on the machine or its load. With --budget each search
takes that long on one core, as in a daemon with `workers = 1`, and only retakt and the dispatching rules are played.
Days already in the --results file are not played again, so a run cut short by --seconds or Ctrl-C goes on where it
stopped. Delete that file after a change to the engine.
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
from retakt.solvers.planner import Planner

FOLDER = Path(__file__).parent.parent / "config" / "scenarios"
DUE_DATE_SHOPS, MAKESPAN_SHOPS = ("jobshop", "flowshop"), ("parallel", "routes")
DAYS = ("calm", "breakdowns", "rush", "steady")
POLICIES = ("right-shift", *RULES, "warm", "unconstrained", "foresight")


def scenarios(shops):
    return [name for shop in shops for name in ([shop] if "/" in shop else [f"{shop}/{day}" for day in DAYS])]


@cache
def trial_of(name, budget):
    path = FOLDER / f"{name}.toml"
    shop = load_shop(path.with_name("shop.yaml"))
    state, scenario = opening_state(shop), load_scenario(path, shop)
    plan = first_plan(state, scenario)  # this also loads the kernels, which a timed search must not wait for
    return Trial(state, Planner(workers=1).improve(state, budget) if budget else plan, scenario, 0, budget)


def play_one(task):
    name, policy, seed, budget = task
    trial = replace(trial_of(name, budget), seed=seed)
    return task, with_foresight(trial) if policy == "foresight" else play(trial, policy).figures


def measure(tasks, arguments):
    """Return the figures of each task, or None if the time ran out."""
    decoder = msgspec.json.Decoder(tuple[tuple[str, str, int, float | None], DayFigures])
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


def print_table(title, rows):
    print(f"\n{title}\n")
    for row in (rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)):
        print(f"| {' | '.join(row)} |")


def row(name, comparison):
    """Return the scenario's cells by their headings."""
    figure = "tardiness" if name.startswith(DUE_DATE_SHOPS) else "cost"
    rule = min(RULES, key=lambda rule: mean(comparison, rule, figure))
    ours = {"scenario": name, "retakt": f"{mean(comparison, 'warm', figure):,.0f}"}
    against_rule = {"against the best rule": f"{change(comparison, rule, figure)} ({rule})"}
    if comparison.trial.budget:
        return ours | against_rule
    moved, free = (mean(comparison, policy, "moved") for policy in ("warm", "unconstrained"))
    return {
        **ours,
        "with foresight": f"{mean(comparison, 'foresight', figure):,.0f}",
        "against right-shift": change(comparison, "right-shift", figure),
        **against_rule,
        "against unconstrained": change(comparison, "unconstrained", figure),
        "moved, of unconstrained": f"{moved:.0f} of {free:.0f}",
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shops", nargs="*", default=[*DUE_DATE_SHOPS, *MAKESPAN_SHOPS], metavar="SHOP[/DAY]")
    parser.add_argument("--days", type=int, default=20)
    parser.add_argument("--budget", type=float, metavar="SECONDS")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--results", type=Path, default=Path("build/rescheduling.jsonl"))
    parser.add_argument("--seconds", type=float, default=float("inf"))
    arguments = parser.parse_args()
    names, seeds, budget = scenarios(arguments.shops), range(arguments.days), arguments.budget
    policies = (*RULES, "warm") if budget else POLICIES
    tasks = [(name, policy, seed, budget) for seed in seeds for name in names for policy in policies]
    if (found := measure(tasks, arguments)) is None:
        return
    rows = []
    for name in names:
        days = {policy: [found[name, policy, seed, budget] for seed in seeds] for policy in policies}
        rows.append(row(name, Comparison(trial_of(name, budget), days)))
    print_table("Weighted tardiness, or else the cost", rows)
    print(f"\nOrders left unfinished: {sum(found[task].unfinished for task in tasks)}.")


if __name__ == "__main__":
    main()
