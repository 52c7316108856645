"""How calm is the answer to a breakdown, beside a replan that is free to change anything?

    ./run python -m benchmarks.replanning.calm [SHOP.json ...] [--breakdowns 12] [--budget 1] [--release]

Each shop is solved, and runs by its plan to some time in the first third of it. Then a busy machine fails for 3% to 10%
of the plan's length. The same floor is replanned with the default settings, and with `shift` and `reassign` at 0.
An operation among a machine's next three has changed if another one stands at its place in that queue.

It uses only the public names of `retakt`, so that --release can run this very file under the last release.
"""

import argparse
import json
import random
import subprocess
import sys
from collections import Counter
from pathlib import Path

from retakt import Planner, adopt, apply, initial_state, parse_shop

NEXT = 3
FIRST_PLAN_EFFORT = 5


def queues(operations, waiting):
    """Return each machine's queue of those operations that `waiting` names."""
    found = {}
    for operation in sorted(operations, key=lambda operation: (operation.start, operation.end)):
        if (key := (operation.order, operation.step)) in waiting:
            found.setdefault(operation.machine, []).append(key)
    return found


def changed_among_the_next(state, schedule):
    planned = [
        operation for entry in state.orders.values() for operation in entry.planned if operation.state == "planned"
    ]
    waiting = {(operation.order, operation.step) for operation in planned}
    after = queues(schedule.operations, waiting)
    return sum(
        [key] != after.get(machine, [])[place : place + 1]
        for machine, queue in queues(planned, waiting).items()
        for place, key in enumerate(queue[:NEXT])
    )


def cost(document, objective):
    """Return the objective under the shop's own weights, without the price on change."""
    return sum(weight * getattr(objective, term) for term, weight in document["objective"].items())


def measure(document, arguments):
    def improve(state, seed, effort=1):
        moves = arguments.iterations and effort * arguments.iterations
        return Planner(workers=arguments.workers, seed=seed).improve(state, effort * arguments.budget, iterations=moves)

    unconstrained = document | {"objective": document["objective"] | {"shift": 0, "reassign": 0}}
    openings = {"calm": initial_state(parse_shop(document)), "free": initial_state(parse_shop(unconstrained))}
    Planner().warm_up()
    plan, sums = improve(openings["calm"], 0, FIRST_PLAN_EFFORT), Counter()
    length, unit = plan.objective.makespan, plan.timebase.unit
    for seed in range(arguments.breakdowns):
        draw = random.Random(seed)
        at = plan.now + round(draw.uniform(0.02, 0.33) * length) * unit
        busy = sorted({op.machine for op in plan.operations if op.start <= at < op.end} or openings["calm"].machines)
        event = {"type": "machine_down", "machine": draw.choice(busy), "time": plan.timebase.show_instant(at)}
        event["duration"] = round(draw.uniform(0.03, 0.1) * length)
        for name, opening in openings.items():
            state = apply(adopt(opening, plan), event)
            final = improve(state, seed)
            sums[name, "changed"] += changed_among_the_next(state, final)
            sums[name, "cost"] += cost(document, final.objective)
            sums[name, "moved"] += final.changes["counts"]["moved"]
    return sums


def row(name, release, sums, count):
    calm, free = (
        {figure: sums[kind, figure] / count for figure in ("changed", "cost", "moved")} for kind in ("calm", "free")
    )
    share, excess = calm["changed"] / max(free["changed"], 1e-9), calm["cost"] / max(free["cost"], 1e-9) - 1
    changed, moved = (f"{calm[figure]:.1f} of {free[figure]:.1f}" for figure in ("changed", "moved"))
    return f"| {name} | {release} | {changed} | {share:.0%} | {calm['cost']:,.0f} | {excess:+.1%} | {moved} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shops", nargs="*", type=Path, metavar="SHOP.json")
    parser.add_argument("--breakdowns", type=int, default=12)
    parser.add_argument("--budget", type=float, default=1)
    parser.add_argument("--iterations", type=int, help="moves per search, in place of the budget")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--release", action="store_true", help="measure the last release too")
    parser.add_argument("--rows-as", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if not arguments.rows_as:
        print("| shop | code | next three changed, of free | share | cost | over free | all moved, of free |")
        print("|" + " --- |" * 7)
    for path in arguments.shops or [Path(__file__).parents[2] / "tests" / "cases" / "plant-200.json"]:
        sums = measure(json.loads(path.read_text()), arguments)
        print(row(path.stem, arguments.rows_as or "present", sums, arguments.breakdowns), flush=True)
    if arguments.release and not arguments.rows_as:
        from benchmarks.support.release import LATEST, release_python

        subprocess.run([release_python(LATEST), "-P", __file__, *sys.argv[1:], "--rows-as", LATEST], check=True)


if __name__ == "__main__":
    main()
