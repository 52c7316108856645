"""Measures how good a short replan of a whole plant is, and how much it changes, beside a long search.

    ./run python -m benchmarks.replanning.after_events SHOP.json ... [--events 2] [--long-budget 20]

Each shop is solved, and runs by its plan until a breakdown or a rush order. Every rival replans the same floor.
"""

import argparse
import copy
import json
import random
from pathlib import Path
from statistics import fmean

from retakt import Planner, adopt, apply, initial_state, parse_shop

FIRST_PLAN_SECONDS = 5
NEXT = 3


def disruptions(document, plan, count):
    unit, show, length = plan.timebase.unit, plan.timebase.show_instant, round(plan.objective.makespan)
    for seed in range(count):
        draw = random.Random(seed)
        running = draw.choice([op for op in plan.operations if op.start < plan.now + length * unit / 5])
        at = (running.start + running.end) // 2
        yield {"type": "machine_down", "time": show(at), "machine": running.machine, "duration": length // 20}
        rush = {"id": "rush", "release": show(at), "due": show(at + length * unit // 8), "tardiness_weight": 10}
        yield {"type": "order_arrived", "time": show(at), "order": draw.choice(document["orders"]) | rush}


def next_operations(operations):
    queues = {}
    for op in sorted(operations, key=lambda op: (op.start, op.order)):
        if op.state == "planned":
            queues.setdefault(op.machine, []).append((op.order, op.step))
    return {(machine, place, key) for machine, queue in queues.items() for place, key in enumerate(queue[:NEXT])}


def replan(planner, document, plan, event, budget):
    """Return the total, and how many of the machines' next three operations have changed."""
    shop = parse_shop(document)
    state = apply(adopt(initial_state(shop), plan), event)
    before = next_operations(op for entry in state.orders.values() for op in entry.planned)
    final = planner.improve(state, budget)
    return final.objective.total, len(before - next_operations(final.operations))


def measure(path, arguments):
    document, solved = json.loads(path.read_text()), Planner()
    plan = solved.improve(initial_state(parse_shop(document)), FIRST_PLAN_SECONDS)
    long = arguments.long_budget
    rivals = {
        "the repair": lambda event: replan(Planner(), document, plan, event, 0),
        "0.2 s": lambda event: replan(copy.copy(solved), document, plan, event, 0.2),
        "1 s": lambda event: replan(copy.copy(solved), document, plan, event, 1),
        "1 s, no population": lambda event: replan(Planner(), document, plan, event, 1),
        f"{long:g} s": lambda event: replan(copy.copy(solved), document, plan, event, long),
    }
    events = list(disruptions(document, plan, arguments.events))
    for name, rival in rivals.items():
        totals, changes = zip(*map(rival, events), strict=True)
        cells = (f"{fmean(totals[kind::2]):,.0f} | {fmean(changes[kind::2]):.1f}" for kind in range(2))
        print(f"| {path.stem} | {name} | {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shops", nargs="*", type=Path, metavar="SHOP.json")
    parser.add_argument("--events", type=int, default=2, help="of each kind")
    parser.add_argument("--long-budget", type=float, default=20, help="seconds of the long search")
    arguments = parser.parse_args()
    Planner().warm_up()
    print("| shop | replan | breakdown: total | next three changed | rush order: total | changed |\n|" + " --- |" * 6)
    for path in arguments.shops:
        measure(path, arguments)


if __name__ == "__main__":
    main()
