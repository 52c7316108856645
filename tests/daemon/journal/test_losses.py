"""A real daemon's journal is deleted, emptied, backed up onto a full disk, or opened where there is no room."""

import contextlib
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest

from retakt.daemon.journal.recovery import read_state
from retakt.main import main
from tests.brokers import needs_mosquitto
from tests.daemon.harness import arrival, orders_in, outcomes

HEALTHY = {"healthy": True, "problems": []}


@pytest.fixture
def peer(site):
    return site.peer()


@pytest.fixture
def daemon(site, peer):
    running = site.embedded().online()
    peer.ask(arrival("E"))
    return running


def files_of(db):
    return list(db.parent.glob(f"{db.name}*"))


@needs_mosquitto
def test_deleted_files_stop_acknowledgements_and_what_they_held_is_rescued(site, peer, daemon, caplog):
    for file in files_of(site.db):
        file.unlink()
    peer.send(arrival("F"))
    daemon.await_health(503)
    daemon.await_metric("retakt_backlog_messages", 1)
    daemon.end()
    (rescued,) = site.db.parent.glob("rescued-*")
    assert f"All that was acknowledged is in {rescued}" in caplog.text

    rescued.rename(site.db)
    daemon = site.embedded().online()
    assert orders_in(peer.final("new-F")) == set("ABCDEF")  # the broker still had it
    assert daemon.health() == HEALTHY


@needs_mosquitto
def test_a_deleted_log_is_noticed_with_no_event_and_a_kill_then_loses_nothing(site, peer):
    daemon = site.process().online()
    peer.ask(arrival("E"))
    Path(f"{site.db}-wal").unlink()
    daemon.await_health(503)
    daemon.await_log("deleted or replaced while in use: works.db-wal")
    peer.send(arrival("F"))
    daemon.await_metric("retakt_backlog_messages", 1)
    daemon.end(signal.SIGKILL)
    site.embedded().online()
    peer.final("new-F")
    assert outcomes(site) == [("new-E", "accepted"), ("new-F", "accepted")]


@pytest.mark.parametrize("left", ["nothing", "an empty file", "an older backup"])
def test_a_start_behind_the_broker_is_said_loudly(site, peer, daemon, tmp_path, caplog, left):
    assert daemon.health() == HEALTHY
    assert main(["history", str(site.db), "--backup", str(tmp_path / "copy.db")]) == 0
    held = peer.ask(arrival("F"))["version"]
    daemon.end()
    for file in files_of(site.db):
        file.unlink()
    if left == "an empty file":
        site.db.touch()
    elif left == "an older backup":
        shutil.copy(tmp_path / "copy.db", site.db)
    kept = read_state(site.db).version if left == "an older backup" else 0

    daemon = site.embedded().online()

    (warning,) = daemon.health()["warnings"]
    assert (f"ends at version {kept}" if kept else "is new or empty") in warning
    assert f"the broker held version {held}" in warning
    assert [record.levelname for record in caplog.records if warning in record.message] == ["ERROR"]
    assert daemon.metric("retakt_journal_versions_missing") == held - kept


def backup_process(site, copy, prelude="", **options):
    script = f"{prelude}\nimport sys\nfrom retakt.main import main\nsys.exit(main(sys.argv[1:]))"
    command = [sys.executable, "-c", script, "history", site.db, "--backup", copy]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def test_a_backup_that_fails_or_is_killed_leaves_no_file_under_its_name_and_can_be_repeated(site, daemon, tmp_path):
    copy = tmp_path / "copy.db"
    full = backup_process(site, copy, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (33_000, 33_000)))
    assert (full.returncode, files_of(copy)) == (1, [])
    assert "copy.db: no backup was made" in full.stderr

    killed = backup_process(site, copy, "import os\nos.fsync = lambda _: os.kill(os.getpid(), 9)")
    assert (killed.returncode, [file.name for file in files_of(copy)]) == (-signal.SIGKILL, ["copy.db.partial"])

    assert main(["history", str(site.db), "--backup", str(copy)]) == 0
    assert files_of(copy) == [copy]
    assert read_state(copy) == read_state(site.db)


@pytest.mark.parametrize("table", ["snapshots", "schedules"])
def test_a_journal_that_the_daemon_refuses_cannot_be_backed_up(site, daemon, tmp_path, capsys, table):
    daemon.end()
    with contextlib.closing(sqlite3.connect(site.db)) as db, db:
        db.execute(f"UPDATE {table} SET compressed = x'00' WHERE number = (SELECT max(number) FROM {table})")
    with pytest.raises(Exception, match="damaged"):
        site.embedded().online()

    assert main(["history", str(site.db), "--backup", str(tmp_path / "copy.db")]) == 1
    assert "is damaged" in capsys.readouterr().err
    assert files_of(tmp_path / "copy.db") == []


def test_with_no_inodes_left_it_exits_so_that_systemd_tries_again(site, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    mount = 'mount -t tmpfs -o nr_inodes=2 none "$0" && exec "$@"'
    on_a_full_disk = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, disk]
    if not shutil.which("unshare") or subprocess.run([*on_a_full_disk, "true"], check=False).returncode:
        pytest.skip("needs user namespaces, to mount a small disk")
    flags = ["--shop", site.shop, "--db", disk / "works.db", "--broker", site.url]
    command = [*on_a_full_disk, sys.executable, "-m", "retakt", "run", *flags]
    ended = subprocess.run(command, capture_output=True, text=True, check=False, timeout=90)
    assert (ended.returncode, "No space left" in ended.stderr) == (1, True), ended.stderr
