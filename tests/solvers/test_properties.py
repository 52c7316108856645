"""Random shops under random events. RETAKT_TEST_SEEDS=FIRST:END runs other seeds than the usual few."""

import os
import random
from contextlib import suppress

import pytest
from msgspec.structs import replace

from retakt.shop.check import check_schedule
from retakt.shop.errors import EventError, InputError
from retakt.shop.floor import adopt, advance, apply, floor_shown, initial_state
from retakt.shop.floor.editing.reload import reload_shop
from retakt.shop.floor.stored.snapshot import dump_state, load_state
from retakt.shop.formats.documents.event_document import parse_event
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.measures.objective import objective_of
from retakt.shop.model.events import MachineUp, OperationPinned
from retakt.solvers.planner import Planner
from tests.shop.invariants import assert_sound
from tests.solvers.support.brute_force import least_total, tiny_shop
from tests.solvers.support.random_shops import EVERY_EVENT, REFEREE_EVENTS, RandomShop
from tests.solvers.support.referee import verdict
from tests.support import needs_shared

SEEDS = range(*map(int, os.environ.get("RETAKT_TEST_SEEDS", "0:30").split(":")))
MOVES = 300


def begin(seed, progress="assumed"):
    draw = random.Random(seed)
    source = RandomShop(draw)
    return draw, source, initial_state(parse_shop(source.document), progress=progress), Planner(workers=1, seed=seed)


def checked(state, schedule):
    assert check_schedule(state, schedule) == []
    found = objective_of(state, schedule.operations, schedule.unscheduled, schedule.services)
    assert schedule.objective.total == pytest.approx(found.total, abs=1e-4)
    return schedule


def happen(state, source, kinds, at):
    """The state after a random event, and the event; None if the floor refused it."""
    document = source.event(state, kinds, at)
    before = dump_state(state)
    try:
        after = apply(state, parse_event(document, state.shop))
    except EventError:
        after, document = state, None
    assert dump_state(state) == before
    assert_sound(after)
    return after, document


@pytest.mark.parametrize("progress", ["assumed", "reported"])
@pytest.mark.parametrize("seed", SEEDS)
def test_every_answer_to_every_event_keeps_the_rules(seed, progress):
    draw, source, state, planner = begin(seed, progress)
    clock = 0
    for _ in range(10):
        repair = checked(state, planner.repair(state))
        checked(state, planner.right_shift(state))
        answer = repair
        if draw.random() < 0.7:
            answer = checked(state, planner.improve(state, iterations=MOVES))
            if not any(entry.pins for entry in state.orders.values()):  # a pin is worth any cost
                assert answer.objective.total <= repair.objective.total + 1e-4
        state = adopt(state, answer)
        assert_sound(state)
        for _ in range(draw.choice((1, 1, 2, 5))):
            clock += draw.choice((0, 0, 0.5, 1, 2, 4))
            lateness = draw.choice((0, 0, 0, 0, 1, 5))
            state, _ = happen(state, source, EVERY_EVENT, clock - lateness)
        assert load_state(dump_state(state)) == state


@pytest.mark.parametrize("seed", SEEDS)
def test_an_undisturbed_floor_follows_its_plan_exactly(seed):
    draw, source, state, planner = begin(seed)
    for at in (0, 2, 5):
        state = adopt(state, planner.repair(state))
        state, _ = happen(state, source, EVERY_EVENT, at)
    for machine in source.machines:  # or an outage with no announced end would outlast the plan's guess
        state = apply(state, MachineUp(machine=machine)) if state.machines[machine].guessed else state
    plan = planner.improve(state, iterations=MOVES)
    state = adopt(state, plan)
    instants = [instant for op in plan.operations for instant in (op.setup_start, op.start, op.start + 1, op.end)]
    floor = {}  # keeps the orders that the state forgets, a week after their end
    for now in sorted([*draw.sample(instants, len(instants) // 3), max(instants, default=0)]):
        state = advance(state, now)
        entries = (state.orders | state.closed).values()
        floor |= {(op.order, op.step): op for entry in entries for op in entry.begun + entry.planned}
        for op in plan.operations:
            actual = floor[op.order, op.step]
            assert (actual.machine, actual.setup_start, actual.start, actual.end) == (
                (op.machine, op.setup_start, op.start, op.end)
            )
            assert actual.state == state_by_the_clock(op, state.now)
    assert set(state.orders) == {entry.order for entry in plan.unscheduled}


@pytest.mark.parametrize("seed", SEEDS)
def test_an_operation_pinned_where_it_is_planned_stays_there_when_an_order_arrives(seed):
    draw, source, state, planner = begin(seed, "reported")
    plan = planner.improve(state, iterations=MOVES)
    pinned = draw.sample(plan.operations, min(2, len(plan.operations)))
    state = adopt(state, plan)
    for op in pinned:
        state = apply(state, OperationPinned(order=op.order, step=op.step))
    state, _ = happen(state, source, ("order_arrived",), 0)
    for schedule in (planner.repair(state), planner.improve(state, iterations=MOVES)):
        places = {(op.order, op.step, op.machine, op.start) for op in schedule.operations}
        assert places >= {(op.order, op.step, op.machine, op.start) for op in pinned}


def state_by_the_clock(op, now):
    if op.end <= now:
        return "done"
    if op.start < now or op.state == "running":
        return "running"
    return "setup" if op.setup_start < now else op.state


@needs_shared
@pytest.mark.parametrize("seed", SEEDS)
def test_the_referee_agrees(seed):
    draw, source, state, planner = begin(seed)
    previous, events, finished, clock = None, [], set(), 0
    for _ in range(6):
        schedule = planner.improve(state, iterations=MOVES)
        faults, terms = verdict(source.document, schedule, previous, events, finished)
        assert faults == []
        for term in ("makespan", "tardiness", "earliness", "shift", "reassign"):
            assert getattr(schedule.objective, term) == pytest.approx(terms[term], abs=0.01)
        state, previous, finished = adopt(state, schedule), schedule, set(state.closed)
        # The referee takes work to begin once a guessed repair time is over, even on a machine that is still down.
        guesses = [source.units(state, machine.outage[1]) for machine in state.machines.values() if machine.guessed]
        clock = min([clock + draw.choice((0.5, 1, 2, 4)), *guesses])
        if clock in guesses and any(source.units(state, op.end) == clock for op in schedule.operations):
            break
        for kinds in (("tick",), *[REFEREE_EVENTS] * draw.randint(1, 3)):
            state, event = happen(state, source, kinds, clock)
            events += [event] if event else []


@needs_shared
@pytest.mark.parametrize("seed", SEEDS)
def test_the_check_finds_whatever_the_referee_finds(seed):
    draw, source, state, planner = begin(seed)
    schedule, unit = planner.repair(state), state.shop.timebase.unit
    for index, operation in enumerate(schedule.operations):
        by = draw.choice((-3, -1, 1, 3)) * unit
        fields = draw.choice((("setup_start", "start", "end"), ("start", "end"), ("setup_start",), ("end",)))
        moved = replace(operation, **{field: getattr(operation, field) + by for field in fields})
        operations = (*schedule.operations[:index], moved, *schedule.operations[index + 1 :])
        objective = objective_of(state, operations, schedule.unscheduled)
        spoilt = replace(schedule, operations=operations, objective=objective)
        assert check_schedule(state, spoilt) or verdict(source.document, spoilt)[0] == []


@pytest.mark.parametrize("seed", SEEDS)
def test_a_schedule_of_mid_shift_passes_the_check_without_its_history(seed):
    draw, _, first, planner = begin(seed)
    state = first
    for _ in range(4):
        state = advance(adopt(state, planner.repair(state)), state.now + draw.randint(1, 8) * state.shop.timebase.unit)
        schedule = planner.repair(state)
        assert check_schedule(floor_shown(first, schedule), schedule) == []


@pytest.mark.parametrize("seed", SEEDS)
def test_an_edited_shop_file_is_refused_or_leaves_a_floor_that_can_be_planned(seed):
    draw, source, state, planner = begin(seed)
    for at in range(0, 12, 2):
        state, _ = happen(adopt(state, planner.repair(state)), source, EVERY_EVENT, at)
        with suppress(InputError):
            state = reload_shop(state, parse_shop(source.edited()), source.order_ids)
        assert_sound(state)
        state, _ = happen(state, source, EVERY_EVENT, at + draw.choice((-2, 1)))
        checked(state, planner.repair(state))


@pytest.mark.parametrize("seed", SEEDS)
def test_on_a_tiny_shop_the_total_is_the_least_there_is(seed):
    document = tiny_shop(random.Random(seed))
    state = initial_state(parse_shop(document))
    schedule = checked(state, Planner(workers=1, seed=seed).improve(state, iterations=20_000))
    assert schedule.objective.total == pytest.approx(least_total(document))
