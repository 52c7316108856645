"""Random plants under random events. RETAKT_TEST_SEEDS=FIRST:END runs other seeds than the usual few."""

import random

import numpy as np
import pytest
from msgspec.structs import replace

from retakt.shop.floor import adopt, advance, initial_state
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.measures.changes import describe_changes
from retakt.solvers.plan.live import LivePlan
from retakt.solvers.planner import Planner
from retakt.solvers.repair.first_answer import repair
from retakt.solvers.timing.pauses import pauses_of
from tests.solvers.plan.random_plants import PLANT_EVENTS, PLANT_REFEREE_EVENTS, RandomPlant
from tests.solvers.support.referee import verdict
from tests.solvers.test_properties import MOVES, SEEDS, checked, happen
from tests.support import needs_shared

FROZEN_INTO_A_DEADLOCK = 102


def begin(seed, progress="assumed"):
    draw = random.Random(seed)
    source = RandomPlant(draw)
    return draw, source, initial_state(parse_shop(source.document), progress=progress), Planner(workers=1, seed=seed)


def rank(schedule):
    kinds = [violation.kind for violation in schedule.violations]
    return kinds.count("changeover"), sum(each.by or 0 for each in schedule.violations), schedule.objective.total


def some_events(draw, source, state, clock):
    for _ in range(draw.choice((1, 1, 2, 4))):
        clock += draw.choice((0, 0, 0.5, 1, 2, 4))
        state, _ = happen(state, source, PLANT_EVENTS, clock - draw.choice((0, 0, 0, 0, 1, 5)))
    return state, clock


@pytest.mark.parametrize("progress", ["assumed", "reported"])
@pytest.mark.parametrize("seed", sorted({*SEEDS, FROZEN_INTO_A_DEADLOCK}))
def test_every_answer_keeps_every_rule_and_says_truly_what_it_changes(seed, progress):
    draw, source, state, planner = begin(seed, progress)
    clock = 0
    for _ in range(8):
        answers = [planner.right_shift(state), planner.repair(state)]
        if draw.random() < 0.6:
            answers.append(planner.improve(state, iterations=MOVES))
            if not any(entry.pins for entry in state.orders.values()):  # a pin is worth any cost
                assert rank(answers[-1]) <= (*rank(answers[1])[:2], answers[1].objective.total + 1e-4)
        for answer in answers:
            assert checked(state, answer).changes == describe_changes(state, answer)
        state, clock = some_events(draw, source, adopt(state, answers[-1]), clock)


def comparable(problem):
    """Families and calendars are numbered as they are first met, so their numbers may differ."""
    tasks, modes, machines = problem.tasks.copy(), problem.modes.copy(), problem.machines.copy()
    families = np.concatenate((tasks["family"], machines["family"])).tolist()
    named = problem.header[0]["named_families"]
    tasks["family"] = machines["family"] = modes["calendar"] = modes["setup_calendar"] = 0
    machines["calendar"] = machines["first_pause"] = machines["end_pause"] = 0
    unread = dict.fromkeys(("pauses", "pause_index", "calendars"), np.zeros(0))
    own = problem._replace(tasks=tasks, modes=modes, machines=machines, **unread)
    return (
        [array.tolist() for array in (*own[:-1], *own.rules)],
        [family if family < named else named + families.index(family) for family in families],
        [
            pauses_of(problem, mode["machine"], mode[name]).tolist()
            for mode in problem.modes
            for name in ("calendar", "setup_calendar")
        ],
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_the_live_plan_equals_a_rebuild_whatever_it_was_shown_before(seed):
    draw, source, state, _ = begin(seed, ("assumed", "reported")[seed % 2])
    live, clock, past = LivePlan(), 0, [begin(seed + 1)[2]]
    for _ in range(10):
        for shown in (*draw.sample(past, draw.random() < 0.3), state):
            (patched, best), (rebuilt, same) = repair(shown, live), repair(shown)
            assert comparable(patched.problem) == comparable(rebuilt.problem)
            schedule = patched.schedule(best, draw.choice(("repair", "final")))
            assert schedule == rebuilt.schedule(same, schedule.phase)
        past.append(state)
        state, clock = some_events(draw, source, adopt(state, schedule), clock)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_floor_that_follows_its_plan_is_never_given_a_worse_one(seed):
    draw, _, state, planner = begin(seed)
    plan = planner.improve(state, iterations=MOVES)
    state = adopt(state, plan)
    assert rank(planner.repair(state)) <= (*rank(plan)[:2], plan.objective.total + 1e-4)
    instants = [instant + 1 for op in plan.operations for instant in (op.setup_start, op.start)]
    for now in sorted(draw.sample(instants, min(4, len(instants)))):
        later = advance(state, now)
        again = checked(later, planner.repair(later))
        assert {left.order for left in again.unscheduled} == {left.order for left in plan.unscheduled}
        assert rank(again)[:2] <= rank(plan)[:2]


@needs_shared
@pytest.mark.parametrize("seed", SEEDS)
def test_the_referee_agrees(seed):
    draw, source, state, planner = begin(seed)
    # The referee knows neither crews' shifts nor which quantity a begun step was for.
    source.document["resources"] = [{"id": each["id"], "capacity": 2} for each in source.document["resources"]]
    state = replace(state, shop=(shop := parse_shop(source.document)), resources=initial_state(shop).resources)
    kinds = [kind for kind in PLANT_REFEREE_EVENTS if kind != "order_changed"]
    previous, events, finished, clock = None, [], set(), 0
    for _ in range(5):
        schedule = planner.improve(state, iterations=MOVES)
        faults, terms = verdict(source.document, schedule, previous, events, finished)
        assert faults == []
        for term in ("makespan", "tardiness", "earliness", "shift", "reassign"):
            assert getattr(schedule.objective, term) == pytest.approx(terms[term], abs=0.01)
        state, previous, finished = adopt(state, schedule), schedule, set(state.closed)
        clock += draw.choice((0.5, 1, 2, 4))
        if any(machine.guessed for machine in state.machines.values()):
            break  # the referee takes work to begin once a guessed repair time is over
        for choice in (("tick",), *[kinds] * draw.randint(1, 2)):
            state, event = happen(state, source, choice, clock)
            events += [event] if event else []
