"""The system clock jumps a year ahead under a real daemon."""

from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from retakt.daemon.planning import clock, ledger
from retakt.main import main
from tests.daemon.harness import arrival, orders_in, outcomes, until

DAY = 86400
YEAR = 365 * DAY
HEALTHY = {"healthy": True, "problems": []}


@pytest.fixture
def peer(site, system_clock, monkeypatch):
    """The daemon has taken an event, and prunes all the time."""
    monkeypatch.setattr(ledger, "_PRUNE_SECONDS", 0)
    peer = site.peer()
    with site.embedded(clock="wall").online():
        peer.ask(arrival("E"))
    return peer


def stamp(unix_time):
    return datetime.fromtimestamp(unix_time, UTC).isoformat()


def assert_history_and_ids_survive(site, peer):
    peer.send(arrival("E"))
    peer.ask({"type": "tick", "id": "behind it"})
    assert [outcome for name, outcome in outcomes(site) if name == "new-E"] == ["accepted", "duplicate"]


def test_a_year_ahead_for_a_while_is_a_warning_and_nothing_else(site, peer, system_clock, caplog):
    daemon = site.embedded(clock="wall").online()
    system_clock.time += YEAR
    meanwhile = peer.ask({"type": "tick", "id": "by the same clock", "time": stamp(system_clock.time)})
    assert meanwhile["now"] < 2
    assert daemon.health()["warnings"] == ["the system clock has jumped 365.0 days ahead, and is not believed yet"]
    assert daemon.metric("retakt_clock_ahead_seconds") == pytest.approx(YEAR, abs=120)
    assert caplog.text.count("has jumped far ahead") == 1

    system_clock.time += 180 - YEAR
    after = peer.ask({"type": "tick", "id": "after"})
    assert (after["now"], orders_in(after), daemon.health()) == (3, set("ABCDE"), HEALTHY)
    assert_history_and_ids_survive(site, peer)


def test_what_was_written_while_the_clock_was_a_year_behind_is_not_pruned(site, peer, system_clock):
    system_clock.time -= YEAR
    with site.embedded(clock="wall").online():
        peer.ask(arrival("F"))
    system_clock.time += YEAR
    daemon = site.embedded(clock="wall").online()
    peer.send(arrival("F"))
    assert_history_and_ids_survive(site, peer)
    assert [outcome for name, outcome in outcomes(site) if name == "new-F"] == ["accepted", "duplicate"]
    assert daemon.health() == HEALTHY


def test_a_start_is_believed_after_a_holiday_and_doubted_after_a_year(site, peer, system_clock):
    system_clock.time += YEAR
    with site.embedded(clock="wall").online() as daemon:
        assert orders_in(peer.ask({"type": "tick", "id": "doubted"})) == set("ABCDE")
        assert daemon.health()["warnings"]
    system_clock.time -= YEAR
    site.embedded(clock="wall").online().end()
    system_clock.time += 21 * DAY
    daemon = site.embedded(clock="wall").online()
    assert (peer.ask({"type": "tick", "id": "believed"})["now"], daemon.health()) == (21 * 1440, HEALTHY)


def test_a_restart_does_not_confirm_a_jump(site, peer, system_clock):
    with site.embedded(clock="wall").online():
        system_clock.time += 5 * DAY
        peer.ask({"type": "tick", "id": "before"})
    site.embedded(clock="wall").online()
    assert peer.ask({"type": "tick", "id": "after"})["now"] < 2


def test_a_person_confirms_it_by_stating_the_time(site, peer, system_clock):
    daemon = site.embedded(clock="wall").online()
    system_clock.time += YEAR
    until(lambda: daemon.health().get("warnings"))

    def say(unix_time):
        assert not main(["send", "tick", f"time={stamp(unix_time)}", "--broker", site.url, "--prefix", site.prefix])

    say(system_clock.time - DAY)
    assert daemon.health()["warnings"]
    say(system_clock.time + 60)
    assert (peer.ask({"type": "tick", "id": "after"})["now"], daemon.health()) == (YEAR / 60, HEALTHY)


def test_a_jump_that_lasts_is_believed_and_still_prunes_nothing(site, peer, system_clock, monkeypatch):
    monkeypatch.setattr(clock, "LASTING_SECONDS", 0.5)
    with site.embedded(clock="wall").online():
        system_clock.time += YEAR
        peer.schedule(now=YEAR / 60)
    site.embedded(clock="wall").online()
    assert_history_and_ids_survive(site, peer)


def test_the_time_for_pruning_catches_up_with_a_jump_and_then_keeps_to_the_clock(monkeypatch):
    running = SimpleNamespace(seconds=0, jump=0)
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: running.seconds))
    system = clock.SystemClock(lambda: running.seconds + running.jump)
    running.jump, days = 30 * DAY, []
    for running.seconds in range(DAY, 13 * DAY, DAY):
        days.append(system.pruning_time() / DAY)
    assert days == [1, 5, 9, 13, 17, 21, 25, 29, 33, 37, 41, 42]
