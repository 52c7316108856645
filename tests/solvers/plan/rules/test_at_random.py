"""Random plants with every rule, under random events. RETAKT_TEST_SEEDS=FIRST:END runs other seeds."""

import random

import pytest

from retakt.shop.floor import adopt, advance, initial_state
from retakt.shop.floor.stored.snapshot import dump_state, load_state
from retakt.shop.formats.documents.schedule_document import parse_schedule, schedule_document
from retakt.shop.formats.documents.shop_document import parse_shop, shop_document
from retakt.solvers.planner import Planner
from tests.solvers.plan.rules.random_works import ALL_EVENTS, RULES, RandomWorks
from tests.solvers.test_properties import MOVES, SEEDS, checked, happen


def begin(seed, progress="assumed"):
    """Every other plant has only one of the rules, so that a fault of that rule shows plainly."""
    draw = random.Random(seed)
    source = RandomWorks(draw, RULES if seed % 2 else (RULES[seed // 2 % len(RULES)],))
    return draw, source, initial_state(parse_shop(source.document), progress=progress), Planner(workers=1, seed=seed)


@pytest.mark.parametrize("progress", ["assumed", "reported"])
@pytest.mark.parametrize("seed", SEEDS)
def test_every_answer_to_every_event_keeps_every_rule(seed, progress):
    draw, source, state, planner = begin(seed, progress)
    clock = 0
    for _ in range(6):
        checked(state, planner.right_shift(state))
        answer = checked(state, planner.repair(state))
        if draw.random() < 0.6:
            answer = checked(state, planner.improve(state, iterations=MOVES))
        state = adopt(state, answer)
        for _ in range(draw.choice((1, 1, 2, 4))):
            clock += draw.choice((0, 0, 0.5, 1, 2, 4))
            state, _ = happen(state, source, ALL_EVENTS, clock - draw.choice((0, 0, 0, 0, 1, 5)))
    assert load_state(dump_state(state)) == state


@pytest.mark.parametrize("seed", SEEDS)
def test_a_floor_that_follows_its_plan_does_what_was_planned_and_gives_up_no_order(seed):
    draw, _, state, planner = begin(seed)
    plan = checked(state, planner.improve(state, iterations=MOVES))
    state, planned = adopt(state, plan), {(op.order, op.step): (op.machine, op.start, op.end) for op in plan.operations}
    instants = [instant + 1 for op in plan.operations for instant in (op.setup_start, op.start, op.end)]
    for now in sorted(draw.sample(instants, min(3, len(instants)))):
        later = advance(state, now)
        for op in (op for entry in later.orders.values() for op in entry.begun):
            assert (op.machine, op.start, op.end) == planned[op.order, op.step]
        again = checked(later, planner.repair(later))
        assert {left.order for left in again.unscheduled} <= {left.order for left in plan.unscheduled}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_shop_and_its_schedule_read_back_as_they_were_written(seed):
    _, _, state, planner = begin(seed)
    assert parse_shop(shop_document(state.shop)) == state.shop
    plan = planner.repair(state)
    again = parse_schedule(schedule_document(plan), state.shop)
    assert (again.operations, again.services, again.violations) == (plan.operations, plan.services, plan.violations)
