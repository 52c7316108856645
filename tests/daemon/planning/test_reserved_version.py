"""A machine's queue goes out ahead of its schedule, and its version is never taken back."""

import shutil
import threading

import pytest

from retakt.daemon.journal.file import JournalError
from retakt.daemon.journal.records import ScheduleRecord
from retakt.daemon.journal.store import Journal, JournalReader
from retakt.daemon.planning.publisher import Publisher
from tests.daemon.harness import PATIENCE, until

DOWN = {"type": "machine_down", "id": "down", "machine": "saw-1", "duration": 15, "time": 5}


def journalled(db):
    with JournalReader(db) as journal:
        return {record.version: record.document for record in journal.records(ScheduleRecord)}


def queue_in(schedule, machine):
    return [row for row in schedule["operations"] if row["machine"] == machine and row["state"] != "done"]


@pytest.fixture
def halted(site, monkeypatch):
    """A daemon that has sent the broken saw's queue, and waits for the event that is returned to publish the rest."""
    peer, daemon, go_on, publish = site.peer(), site.embedded().online(), threading.Event(), Publisher.publish
    with monkeypatch.context() as patch:
        patch.setattr(Publisher, "publish", lambda *given: go_on.wait(PATIENCE) and publish(*given))
        peer.send(DOWN)
        until(lambda: peer.queues.get("saw-1", [{}])[-1].get("version") == 2)
        yield peer, daemon, go_on
        go_on.set()


def test_the_hit_machine_hears_first_and_is_not_told_twice(site, halted):
    peer, _, go_on = halted
    assert [schedule["version"] for schedule in peer.schedules] == list(journalled(site.db)) == [1]
    assert peer.queues["polisher"][-1]["version"] == 1
    go_on.set()
    peer.final("down")
    until(lambda: peer.queues["polisher"][-1]["version"] > 1)
    [queue] = [each for each in peer.queues["saw-1"] if each["version"] == 2]
    assert queue["operations"] == queue_in(peer.schedule(version=2), "saw-1")


def test_after_a_crash_that_very_schedule_is_stored_under_the_version(site, halted, tmp_path):
    peer, daemon, go_on = halted
    crashed = tmp_path / "crashed.db"
    for ending in ("", "-wal"):
        shutil.copy(f"{site.db}{ending}", f"{crashed}{ending}")
    go_on.set()
    lived = peer.schedule(version=2)
    daemon.end()
    assert list(journalled(crashed)) == [1]
    site.embedded(db=crashed).online()
    assert until(lambda: 3 in journalled(crashed) and journalled(crashed))[2] == lived


def test_a_version_whose_schedule_could_not_be_stored_is_not_used_again(site, halted, monkeypatch):
    peer, _, go_on = halted
    add_schedule, failures = Journal.add_schedule, [JournalError("the disk is full")]

    def failing_once(journal, record):
        if failures:
            raise failures.pop()
        add_schedule(journal, record)

    monkeypatch.setattr(Journal, "add_schedule", failing_once)
    go_on.set()
    peer.final("down")
    assert list(journalled(site.db))[:2] == [1, 3]
    until(lambda: peer.queues["saw-1"][-1]["version"] >= 3)
