"""Measures what the rules of a real plant cost a repair, on the same generated plant without them and with them.

    ./run python -m benchmarks.costs.rules_cost [OPERATIONS ...] [--people SHOP.json ...] [--breakdowns 15]

`--people` also compares a shop that has crews with the same shop restated with named people.
The time is the processor's for `Planner.repair` after a breakdown in mid-shift. The smaller plants are checked too.
"""

import argparse
import copy
import gc
import json
import random
import time
from pathlib import Path
from statistics import median

from msgspec.structs import replace

from benchmarks.support.restated import with_people
from retakt import Planner, adopt, apply, check_schedule, initial_state, parse_shop
from retakt.simulator.generators.recipes import generate_shop

STEPS = 5
MOST_CHECKED = 2000


def plain_plant(operations):
    cells = 7 if operations < 5000 else 20
    return generate_shop("plant", 1, {"orders": operations // STEPS, "steps": STEPS, "cells": cells})


def with_all_rules(plain):
    """Add furnaces, a subcontractor, lot times, overlap, a crew, stock and limits to a copy of a shop."""
    shop, draw = copy.deepcopy(plain), random.Random(1)
    cells = sorted({machine["setups"] for machine in shop["machines"]})
    largest = max(order["quantity"] for order in shop["orders"])
    for machine in shop["machines"]:
        machine["centre"] = f"centre-{machine['setups']}"
        if machine["setups"] == cells[0]:
            machine["batch"] = 3 * largest
        elif machine["setups"] == cells[1]:
            del machine["setups"], machine["family"]
            machine["unlimited"] = True
    row = next(iter(shop["setups"][cells[2]]["between"].values()))
    row[next(iter(row))] = "forbidden"
    for number, product in enumerate(shop["products"]):
        for route in product["routes"]:
            for step in route["steps"]:
                step |= {"fixed": 2} | draw.choice(
                    ({}, {"setup": 10}, {"transfer": 2}, {"max_wait": 600}, {"needs": {"crew": 1}})
                )
            route["steps"][0]["consumes"] = {"part" if number % 10 == 0 else "bar": 1}
            if number % 5 == 1:
                route["steps"][-1]["produces"] = {"part": 1}
    for order in shop["orders"][::10]:
        order["deadline"] = 2 * order["due"]
    units = sum(order["quantity"] for order in shop["orders"])
    receipts = [{"at": 200 * day, "quantity": units // 6} for day in range(1, 4)]
    shop["materials"] = [{"id": "bar", "stock": units // 2, "receipts": receipts}, {"id": "part", "stock": units // 20}]
    return shop | {"resources": [{"id": "crew", "capacity": len(shop["machines"]) // 4}]}


def repair_milliseconds(document, breakdowns):
    planner, draw, times = Planner(workers=1), random.Random(1), []
    state = initial_state(parse_shop(document))
    plan = replace(planner.repair(state), phase="final")
    state, first_start = adopt(state, plan), min(operation.start for operation in plan.operations)
    gc.collect()
    gc.freeze()
    for number in range(1, breakdowns + 1):
        planner.prepare(state)
        instant = state.shop.timebase.show_instant(first_start + 20 * 60 * number)
        event = {"machine": draw.choice(list(state.machines)), "duration": draw.randint(20, 240), "time": instant}
        state, began = apply(state, {"type": "machine_down", **event}), time.thread_time()
        repair = planner.repair(state)
        times.append(1000 * (time.thread_time() - began))
        if len(repair.operations) <= MOST_CHECKED and (faults := check_schedule(state, repair)):
            raise SystemExit(faults[0])
        state = adopt(state, replace(repair, phase="final"))
    return median(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sizes", nargs="*", type=int, default=[1000, 10_000], metavar="OPERATIONS")
    parser.add_argument("--people", nargs="+", type=Path, default=[], metavar="SHOP.json")
    parser.add_argument("--breakdowns", type=int, default=15)
    arguments = parser.parse_args()
    Planner().warm_up()
    plants = {f"{size:,} operations": plain_plant(size) for size in arguments.sizes}
    pairs = {f"{name}, all rules": (plain, with_all_rules(plain)) for name, plain in plants.items()}
    for path in arguments.people:
        with_crews = json.loads(path.read_text(encoding="utf-8"))
        pairs[f"{path.stem}, named people"] = with_crews, with_people(with_crews)
    print("| shop | without, ms | with, ms | ratio |\n|" + " --- |" * 4)
    for name, shops in pairs.items():
        without, with_rules = (repair_milliseconds(shop, arguments.breakdowns) for shop in shops)
        print(f"| {name} | {without:.1f} | {with_rules:.1f} | {with_rules / without:.2f} |", flush=True)


if __name__ == "__main__":
    main()
