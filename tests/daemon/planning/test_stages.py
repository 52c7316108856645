"""Tests the table of a replan's stages, and the search that goes on while the floor is quiet."""

import os
import sys
import threading
import time

import pytest
from msgspec.structs import replace

from retakt import load_shop
from retakt.daemon.monitoring.metrics import Metrics
from retakt.daemon.planning.background import FRUITLESS_ROUNDS, Searcher
from retakt.daemon.planning.stages import AT_REST, TRANSITIONS, UNANSWERED, ResolveStage, Stimulus, next_stage
from retakt.shop.floor import initial_state
from retakt.solvers.planner import Planner
from tests.daemon.harness import PATIENCE, operation_of, until
from tests.support import CASES


def reached(stage, triggers):
    stages = [stage]
    for each in stages:
        stages += {following for trigger, following in TRANSITIONS[each].items() if trigger in triggers} - {*stages}
    return set(stages)


def test_every_stage_is_reached_and_comes_to_rest_when_events_stop():
    assert reached(ResolveStage.SETTLED, set(Stimulus)) == set(ResolveStage)
    for stage in ResolveStage:
        assert ResolveStage.SETTLED in reached(stage, {Stimulus.ANSWERED, Stimulus.SEARCH_ENDED})


def test_no_event_goes_unanswered_and_only_a_final_lets_one_pass_a_search_that_catches_up():
    for stage in set(ResolveStage) - {ResolveStage.CATCHING_UP}:
        assert {next_stage(stage, Stimulus.EVENT), next_stage(stage, Stimulus.REPORT)} <= UNANSWERED
    with pytest.raises(RuntimeError, match="EVENT cannot happen while CATCHING_UP"):
        next_stage(ResolveStage.CATCHING_UP, Stimulus.EVENT)


def test_only_a_floor_at_rest_gets_a_retiming_without_a_search():
    retimed = {stage for stage in TRANSITIONS if TRANSITIONS[stage].get(Stimulus.REPORT) is ResolveStage.RETIMING_DUE}
    assert retimed == {*AT_REST, ResolveStage.RETIMING_DUE}


def test_no_search_begins_while_the_daemon_is_behind():
    repair, behind = Planner().time_repair(initial_state(load_shop(CASES / "plant-200.json"))), threading.Event()
    searcher = Searcher(Planner(workers=1), Metrics(), lambda: None, behind.is_set)
    searcher.start(repair, time.monotonic(), floor_moves=False)
    assert searcher.collect() is not None
    behind.set()
    searcher.start(repair, time.monotonic() + PATIENCE, floor_moves=False)
    assert searcher.collect() is None


@pytest.fixture
def priorities(site, monkeypatch):
    """Of each search. The first plan is a poor one: it puts the urgent order second."""
    improve, seen = Planner.improve, []

    def watched(planner, state, budget, **options):
        seen.append(os.getpriority(os.PRIO_PROCESS, threading.get_native_id() if sys.platform == "linux" else 0))
        if state.version:
            return improve(planner, state, budget, **options | {"iterations": 500})
        held = state.orders | {"urgent": replace(state.orders["urgent"], held_until=15 * 60)}
        return replace(planner.repair(replace(state, orders=held)), phase="final")

    monkeypatch.setattr(Planner, "improve", watched)
    return seen


def write_orders(site, **urgent):
    steps = [{"steps": [{"machines": {"saw": 10}}]}]
    orders = [{"id": "slack", "routes": steps, "release": 5}, {"id": "urgent", "routes": steps, "release": 5, **urgent}]
    site.write_shop(machines=[{"id": "saw"}], products=[], orders=orders, objective={"tardiness": 1})


def test_a_quiet_floor_gets_a_better_final_from_a_search_of_low_priority(site, system_clock, priorities):
    write_orders(site, due=15)
    peer = site.peer()
    site.embedded(clock="wall").online()
    better = peer.schedule(phase="final", version=2)
    assert (operation_of(better, "urgent", "1")["start"], better["objective"]["tardiness"]) == (5, 0)
    assert (better["changes"]["since"], better["changes"]["on_time"][0]["order"]) == (1, "urgent")
    assert sys.platform != "linux" or priorities[1] == min(19, priorities[0] + 10)


def test_a_gain_too_small_is_not_published_and_the_search_comes_to_rest(site, system_clock, priorities):
    write_orders(site, due=-10_000)
    peer = site.peer()
    site.embedded(clock="wall").online()
    until(lambda: len(priorities) == 1 + FRUITLESS_ROUNDS)
    peer.send({"type": "replan", "id": "again"})
    assert peer.schedule(last_event="again", phase="repair")["version"] == 2


@pytest.mark.parametrize("settings", [{"clock": "wall", "quiet_search": False}, {"clock": "events"}])
def test_there_is_no_quiet_search_when_it_is_off_or_by_the_event_clock(site, system_clock, priorities, settings):
    write_orders(site, due=15)
    peer = site.peer()
    site.embedded(**settings).online()
    assert peer.final()["objective"]["tardiness"] == 10
    threading.Event().wait(0.6)  # two ticks of the coordinator, in which a search would have begun
    assert (len(priorities), len(peer.schedules)) == (1, 1)
