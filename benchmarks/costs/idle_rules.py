"""What does a rule cost that never binds? Each shop as it is, with an idle crane, and with a harmless pin.

    ./run python -m benchmarks.costs.idle_rules SHOP... [--format jobshop] [--budget 1] [--seeds 5]

Every order's first step needs a crane, and there are as many as machines. The pin holds the first operation of a good
plan where it is.
"""

import argparse
from pathlib import Path
from statistics import mean

from msgspec.structs import replace

from retakt import Planner, apply, check_schedule, initial_state, load_shop
from retakt.shop.model.factory import Resource

PINNED_PLAN_EFFORT = 3


def with_crane(shop):
    def lifted(route):
        first, *later = route.steps
        return replace(route, steps=(replace(first, needs=first.needs | {"crane": 1}), *later))

    orders = {name: replace(order, routes=tuple(map(lifted, order.routes))) for name, order in shop.orders.items()}
    crane = Resource(id="crane", capacity=len(shop.machines))
    return initial_state(replace(shop, orders=orders, resources=shop.resources | {"crane": crane}))


def with_pin(state, budget):
    plan = Planner().improve(state, PINNED_PLAN_EFFORT * budget)
    first = min(plan.operations, key=lambda operation: operation.start)
    pin = {"order": first.order, "step": first.step, "machine": first.machine}
    return apply(state, {"type": "operation_pinned", "time": 0, "start": first.start / plan.timebase.unit, **pin})


def total(state, budget, seed):
    schedule = Planner(workers=2, seed=seed).improve(state, budget)
    if faults := check_schedule(state, schedule):
        raise SystemExit(faults[0])
    return schedule.objective.total


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shops", nargs="+", type=Path, metavar="SHOP", help="undated")
    parser.add_argument("--format")
    parser.add_argument("--budget", type=float, default=1)
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    Planner().warm_up()
    print("| shop | mean total | an idle crane | a harmless pin |\n|" + " --- |" * 4)
    for path in arguments.shops:
        plain = initial_state(load_shop(path, arguments.format))
        states = plain, with_crane(plain.shop), with_pin(plain, arguments.budget)
        # In turn, so that a slow minute of the machine falls on all three.
        runs = [[total(state, arguments.budget, seed) for state in states] for seed in range(arguments.seeds)]
        without, *with_rule = map(mean, zip(*runs, strict=True))
        costs = " | ".join(f"{each / without - 1:+.1%}" for each in with_rule)
        print(f"| `{path.stem}` | {without:,.0f} | {costs} |", flush=True)


if __name__ == "__main__":
    main()
