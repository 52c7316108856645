"""Measures what the population gains, by a fifth of the budget with it against the whole budget without it.

    ./run python -m benchmarks.replanning.warm_start [SHOP.json] [--events 10] [--budget 1] [--iterations N]

A planner solves the shop, and the floor follows that plan until a breakdown or a rush order. Both sides start from the
same repaired plan: only the population is switched, by giving one side a new planner.
"""

import argparse
import copy
import json
import random
from pathlib import Path
from statistics import mean

from benchmarks.support.daemon_site import generated_plant
from retakt import Planner, adopt, apply, initial_state, parse_shop

SHARE = 0.2
FIRST_PLAN_EFFORT = 5


def breakdown(document, plan, draw, at):
    busy = sorted({op.machine for op in plan.operations if op.start <= at * plan.timebase.unit < op.end})
    duration = round(draw.uniform(0.03, 0.1) * plan.objective.makespan)
    return {"type": "machine_down", "time": at, "machine": draw.choice(busy), "duration": duration}


def rush_order(document, plan, draw, at):
    order = draw.choice(document["orders"]) | {"id": "rush", "release": at, "tardiness_weight": 10}
    return {"type": "order_arrived", "time": at, "order": order | {"due": at + round(plan.objective.makespan / 10)}}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shop", nargs="?", type=Path, default=generated_plant(), help="an undated shop in JSON")
    parser.add_argument("--events", type=int, default=10, help="of each kind")
    parser.add_argument("--budget", type=float, default=1)
    parser.add_argument("--iterations", type=int, help="moves per search, in place of the budget")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()

    def improve(planner, state, effort):
        moves = arguments.iterations and round(effort * arguments.iterations)
        return planner.improve(state, effort * arguments.budget, iterations=moves)

    document, solved = json.loads(arguments.shop.read_text()), Planner(workers=arguments.workers)
    opening = initial_state(parse_shop(document))
    solved.warm_up()
    plan = improve(solved, opening, FIRST_PLAN_EFFORT)
    print(f"| event | {SHARE:.0%} with the population | {SHARE:.0%} without | the repair |\n|" + " --- |" * 4)
    for disruption in (breakdown, rush_order):
        excesses = []
        for seed in range(arguments.events):
            draw = random.Random(seed)
            at = round(draw.uniform(0.02, 0.33) * plan.objective.makespan)
            state = apply(adopt(opening, plan), disruption(document, plan, draw, at))
            whole = improve(Planner(workers=arguments.workers), state, 1).objective.total
            warm, cold = copy.copy(solved), Planner(workers=arguments.workers)
            rivals = improve(warm, state, SHARE), improve(cold, state, SHARE), cold.repair(state)
            excesses.append([rival.objective.total / whole - 1 for rival in rivals])
        cells = (f"{mean(column):+.1%}" for column in zip(*excesses, strict=True))
        print(f"| {disruption.__name__.replace('_', ' ')} | {' | '.join(cells)} |", flush=True)
    print("\nEach is the mean total over that of the whole budget without the population.")


if __name__ == "__main__":
    main()
