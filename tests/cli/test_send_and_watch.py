import io
import json
import subprocess
import sys
from datetime import datetime

import pytest
from rich.console import Console

from retakt.commands.send import Answer, compose
from retakt.commands.watch import Board
from retakt.daemon.settings.sources import load_settings
from retakt.main import main
from retakt.remote.published import read_published
from retakt.shop.topics import Topics
from tests.brokers import Mosquitto, free_port, needs_mosquitto
from tests.daemon.harness import PATIENCE, SHOP, Embedded, Peer

TOPICS = Topics("retakt/works")


def schedule(last_event, phase="final", order="A"):
    task = {"order": order, "step": "cut", "machine": "saw", "setup_start": 0, "start": 0, "end": 5, "state": "planned"}
    head = {"shop": "works", "version": 2, "now": 0, "phase": phase, "last_event": last_event}
    return json.dumps(head | {"operations": [task], "unscheduled": [], "objective": {"total": 5}}).encode()


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """The settings of a running daemon, the only one on its broker."""
    folder = tmp_path_factory.mktemp("works")
    with Mosquitto(folder) as broker:
        (folder / "works.json").write_text(json.dumps(SHOP))
        path = folder / "retakt.toml"
        path.write_text(f'shop = "works.json"\ndb = "works.db"\nbudget = 0.05\nworkers = 1\nbroker = "{broker.url}"')
        with Embedded(load_settings(path)) as daemon:
            daemon.online()
            yield path


@pytest.fixture
def command(capsys):
    def run(*words):
        patience = ["--timeout", PATIENCE] if words[0] == "send" and "--timeout" not in words else []
        status = main([str(word) for word in (*words, *patience)])
        return status, *capsys.readouterr()

    return run


def test_fields_take_their_json_type_but_ids_stay_text():
    fields = ["id=7", "order=1.10", "step=007", "remaining=2.5", "due=null", "until=2027-03-01T06:00"]
    assert compose("x", fields) == {
        **{"type": "x", "id": "7", "order": "1.10", "step": "007"},
        **{"remaining": 2.5, "due": None, "until": "2027-03-01T06:00"},
    }
    assert compose('{"type": "order_arrived"}', ['order={"id": "E"}'])["order"] == {"id": "E"}
    assert compose("tick", [])["id"] != compose("tick", [])["id"]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["machine=saw"], "type comes first"),
        (["machine_down", "saw"], "not FIELD=VALUE"),
        (["{broken"], "not valid JSON"),
        (["[{}, {}]"], "one event"),
        (["tick", "id=\udcff"], "not UTF-8"),
    ],
)
def test_a_malformed_event_is_not_sent(command, words, complaint):
    status, _, errors = command("send", *words, "--broker", f"mqtt://127.0.0.1:{free_port()}")
    assert (status, complaint in errors) == (2, True)


def test_the_answer_to_a_burst_is_recognised_and_earlier_ones_are_not():
    answer = Answer("ours", TOPICS)
    answer.take_message(TOPICS.schedule, schedule("ours"), retained=True)
    for name in ("earlier", "ours", "later"):
        answer.take_message(f"{TOPICS.events}/mes", json.dumps({"id": name}).encode(), retained=False)
    answer.take_message(TOPICS.schedule, schedule("earlier"), retained=False)
    answer.take_message(TOPICS.rejected, b'{"id": "earlier", "reason": "no"}', retained=False)
    assert not answer.is_complete("repair")
    answer.take_message(TOPICS.schedule, schedule("later", "repair"), retained=False)
    assert (answer.is_complete("repair"), answer.is_complete("final")) == (True, False)


def test_times_are_shown_as_a_person_reads_them():
    def shown(instant, **fields):
        return read_published(json.dumps(json.loads(schedule(None)) | fields)).when(instant)

    six_here = datetime(2027, 3, 1, 6).astimezone().isoformat()
    assert shown(90.5) == "90.5"
    assert [shown(hours, epoch=six_here, time_unit="hours") for hours in (1.5, 24)] == ["07:30", "2027-03-02 06:00"]
    assert shown("2027-03-01T07:30:00-03:00", now="2027-03-01T06:00:00-03:00") == "07:30"


def test_an_id_is_neither_markup_nor_a_control_code():
    board, screen = Board(), io.StringIO()
    assert board.take_message(TOPICS, TOPICS.schedule, b"not a schedule") is None
    board.take_message(TOPICS, TOPICS.schedule, schedule(None, order="[/red]\x1b[2J"))
    Console(file=screen, width=120).print(board)
    assert r"[/red]\x1b[2J cut" in screen.getvalue()


@pytest.mark.parametrize("words", [("send", "tick"), ("watch",)])
def test_without_a_broker_it_fails_at_once(command, words):
    status, _, errors = command(*words, "--prefix", "a", "--broker", f"mqtt://127.0.0.1:{free_port()}")
    assert (status, "cannot connect to the broker" in errors) == (1, True)


@needs_mosquitto
def test_send_prints_the_answer(config, command):
    status, output, _ = command(
        "send", "machine_down", "machine=polisher", "until=indefinite", "id=d", "--config", config
    )
    assert (status, output.splitlines()[0]) == (0, "d was accepted")
    assert "(repair)" in output
    assert "(final)" in output
    assert "D is unscheduled" in output
    status, output, _ = command("send", "machine_up", "machine=polisher", "id=u", "--json", "--config", config)
    answer = json.loads(output)
    assert (status, answer["last_event"], answer["phase"], answer["unscheduled"]) == (0, "u", "final", [])


@needs_mosquitto
def test_send_gives_the_reason_for_a_rejection(config, command, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b'{"type": "machine_up", "machine": "lathe"}')))
    status, output, errors = command("send", "-", "--config", config)
    assert (status, output) == (2, "")
    assert "was rejected" in errors
    assert "lathe" in errors


@needs_mosquitto
def test_send_explains_silence(config, command):
    status, _, errors = command("send", "tick", "--config", config, "--prefix", "wrong", "--timeout", 0.2)
    assert (status, "is the prefix right?" in errors) == (1, True)


@needs_mosquitto
def test_the_only_daemon_on_a_broker_is_found(config, command):
    url = load_settings(config).broker.url
    status, output, _ = command("watch", "--once", "--broker", url, "--machine", "polisher")
    assert (status, output.count(" polish ")) == (0, 4)
    with Peer(url, "retakt/other", on_message=lambda _: None) as other:
        other.client.publish(other.topics.status, '{"state": "online"}', qos=1, retain=True).wait_for_publish()
        status, _, errors = command("watch", "--once", "--broker", url)
        other.client.publish(other.topics.status, b"", qos=1, retain=True).wait_for_publish()
    assert (status, "retakt/other, retakt/works: give --prefix" in errors) == (2, True)


def test_watch_follows_through_a_restart_of_the_broker(mosquitto):
    def publish(last_event):
        with Peer(mosquitto.url, TOPICS.prefix) as daemon:
            daemon.client.publish(TOPICS.schedule, schedule(last_event), qos=1, retain=True).wait_for_publish()

    words = [sys.executable, "-m", "retakt", "watch", "--prefix", TOPICS.prefix, "--broker", mosquitto.start().url]
    publish("first")
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as watch:
        try:
            assert watch.stdout.readline().endswith("after first\n")
            mosquitto.stop()
            assert "trying again" in watch.stdout.readline()
            mosquitto.start()
            publish("second")
            assert watch.stdout.readline().endswith("after second\n")
        finally:
            watch.terminate()


def test_a_login_is_taken_as_the_daemon_takes_it(mosquitto, tmp_path, command):
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "users", "planner", "open sesame"], check=True)
    mosquitto.config = f"password_file {tmp_path / 'users'}"
    (tmp_path / "password").write_text("open sesame\n")
    words = ["send", "tick", "id=t", "--wait", "none", "--prefix", "a", "--broker", mosquitto.start().url]
    assert "wants a login" in command(*words)[2]
    login = ["--broker-username", "planner", "--broker-password-file", tmp_path / "password"]
    assert command(*words, *login) == (0, "t was sent\n", "")
