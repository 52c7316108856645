"""A `final` has no operation that could move into an earlier idle stretch of its machine at no cost."""

import json
import random

import pytest
from msgspec.structs import replace

from retakt import Planner, adopt, apply, check_schedule, initial_state, parse_shop
from retakt.shop.measures.objective import objective_of
from tests.solvers.support.brute_force import least_total, tiny_shop
from tests.solvers.test_properties import SEEDS
from tests.support import CASES


def test_the_part_of_a_held_order_is_ground_as_soon_as_it_is_turned():
    state, planner = initial_state(parse_shop(json.loads((CASES / "idle.json").read_text()))), Planner(workers=1)
    state = adopt(state, planner.improve(state, iterations=1_000))
    for line in (CASES / "idle.jsonl").read_text().splitlines():
        state = apply(state, json.loads(line))
    ground = next(op for op in planner.improve(state, iterations=1_000).operations if op.order == "J2")
    assert (ground.start / 60, ground.end / 60) == (60, 72)


def job_shop(draw):
    def steps():
        crews = [{"needs": {"crew": 1}} if draw.random() < 0.4 else {} for _ in range(3)]
        return [
            {"machines": {name: draw.randint(1, 9)}, **crew}
            for name, crew in zip(draw.sample("ABCD", 3), crews, strict=True)
        ]

    orders = [
        {"id": str(n), "routes": [{"steps": steps()}], "release": draw.randint(0, 30), "due": draw.randint(20, 200)}
        for n in range(8)
    ]
    resources = [{"id": "crew", "capacity": 2}]
    return {"machines": [{"id": name} for name in "ABCD"], "resources": resources, "orders": orders}


def earlier_variants(schedule):
    """Yield the schedule with one planned operation moved to each earlier minute at which its machine is free."""
    for index, op in enumerate(schedule.operations):
        others = [other for other in schedule.operations if other.machine == op.machine and other is not op]
        for start in range(schedule.now, op.start, 60) if op.state == "planned" else ():
            end = start + op.end - op.start
            if not any(other.start < end and start < other.end for other in others):
                moved = replace(op, setup_start=start, start=start, end=end)
                yield (*schedule.operations[:index], moved, *schedule.operations[index + 1 :])


@pytest.mark.parametrize("seed", range(4))
def test_no_operation_of_a_final_could_start_sooner(seed):
    draw, planner = random.Random(seed), Planner(workers=1, seed=seed)
    state = initial_state(parse_shop(job_shop(draw)))
    for event in {"type": "order_held", "order": "0", "until": 90}, {"type": "order_cancelled", "order": "1"}, None:
        final, tried = planner.improve(state, iterations=300), 0
        for operations in earlier_variants(final):
            objective, tried = objective_of(state, operations, ()), tried + 1
            if objective.total <= final.objective.total:
                assert check_schedule(state, replace(final, operations=operations, objective=objective, orders=()))
        assert tried
        state = apply(adopt(state, final), event | {"time": 2}) if event else state


@pytest.mark.parametrize("seed", SEEDS)
def test_pinning_a_step_where_the_best_plan_has_it_leaves_the_least_total_within_reach(seed):
    draw = random.Random(seed)
    document = tiny_shop(draw)
    for order in document["orders"]:
        del order["routes"][1:]
    state = initial_state(parse_shop(document))
    best = Planner(workers=1, seed=seed).improve(state, iterations=20_000)
    for op in draw.sample(best.operations, 2):
        pin = {"order": op.order, "step": op.step, "machine": op.machine, "start": op.start / 60}
        state = apply(state, {"type": "operation_pinned", **pin})
    pinned = Planner(workers=1, seed=seed + 1).improve(state, iterations=20_000)
    assert (check_schedule(state, pinned), pinned.violations) == ([], ())
    assert pinned.objective.total == pytest.approx(least_total(document))
