"""The table that a state holds is held to its orders' own rows, which are all that a snapshot keeps."""

import pytest
from msgspec.structs import replace

from retakt import InputError, Planner, adopt
from retakt.shop.floor.stored.snapshot import dump_state, load_state
from tests.solvers.plan.test_rules_at_random import begin, some_events
from tests.solvers.test_properties import SEEDS


@pytest.mark.parametrize("seed", SEEDS)
def test_a_repair_is_the_same_from_the_table_as_from_a_snapshot(seed):
    draw, source, state, _ = begin(seed, ("assumed", "reported")[seed % 2])
    planner, clock = Planner(workers=1), 0
    for _ in range(5):
        schedule = planner.repair(state)
        assert schedule == Planner(workers=1).repair(load_state(dump_state(state)))
        assert list(schedule.operations.column("key")) == [(row.order, row.step) for row in schedule.operations]
        schedule = replace(schedule, phase=draw.choice(("repair", "final")))
        state, clock = some_events(draw, source, adopt(state, schedule), clock)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_plan_is_followed_alike_by_its_slots_and_by_its_names(seed):
    draw, source, state, _ = begin(seed, "assumed")
    planner = Planner(workers=1)
    state, _ = some_events(draw, source, adopt(state, planner.repair(state)), 0)
    found = planner.improve(state, iterations=200)
    assert found.operations.slots
    by_names = replace(found, operations=tuple(found.operations))
    assert planner.repair(state, found) == planner.repair(state, by_names) == Planner(workers=1).repair(state, found)


def test_adopting_keeps_the_schedules_own_table():
    _, _, state, _ = begin(0, "assumed")
    schedule = Planner(workers=1).improve(state, iterations=1)
    state = adopt(state, schedule)
    assert state.plan.table is state.baseline.table is schedule.operations
    assert state.plan.parts
    assert all(state.plan.parts.get(name, ()) is entry.planned for name, entry in state.orders.items())


def test_a_timed_repair_cannot_follow_another_plan():
    (_, _, state, _), planner = begin(0, "assumed"), Planner(workers=1)
    for arguments in ({"following": planner.repair(state)}, {"keep_times": True}):
        with pytest.raises(InputError, match="start: its times are settled"):
            planner.repair(state, start=planner.time_repair(state), **arguments)
