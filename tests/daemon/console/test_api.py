import contextlib
import csv
import http.client
import io
import json
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed

import openpyxl

from retakt.daemon.console.app import console_app
from retakt.daemon.console.what_if import routes as what_if
from retakt.shop.model.limits import MAX_PAYLOAD_BYTES
from tests.daemon.console.served import FRIDAY
from tests.daemon.harness import until
from tests.support import CASES

DOWN = {"type": "machine_down", "machine": "saw-1", "until": "indefinite"}
RUSH = {"type": "order_arrived", "order": {"id": "rush", "product": "slab", "due": 50, "tardiness_weight": 100}}
TOKEN = "correct horse & battery"


def machines(schedule):
    return {operation["machine"] for operation in schedule["operations"]}


def announced_searches(monkeypatch):
    searching, real = threading.Event(), what_if.YieldingRunner.when_idle
    monkeypatch.setattr(
        what_if.YieldingRunner,
        "when_idle",
        lambda self, work: real(self, lambda stop: work(Announcing(stop, searching))),
    )
    return searching


class Announcing:
    def __init__(self, stop, searching):
        self.is_set = lambda: searching.set() or stop.is_set()


def test_an_event_is_applied_once_even_across_a_restart(daemon):
    assert "saw-1" in machines(daemon.final())
    schedule = daemon.send({"id": "e-1", **DOWN})
    assert schedule["last_event"] == "e-1"
    assert "saw-1" not in machines(schedule)
    daemon.stop()
    daemon.start()
    again = daemon.ask("/api/events", {"id": "e-1", **DOWN})
    assert (again.status, again.json) == (200, {"receipts": [{"id": "e-1", "outcome": "duplicate", "reason": None}]})
    assert "saw-1" not in machines(daemon.final())


def test_the_members_of_an_array_stand_alone_and_keep_their_order(daemon):
    answer = daemon.ask(
        "/api/events", [RUSH, {**DOWN, "machine": "saw-9"}, [], {"type": "order_held", "order": "rush"}]
    )
    outcomes = [receipt["outcome"] for receipt in answer.json["receipts"]]
    assert (answer.status, outcomes) == (422, ["accepted", "rejected", "rejected", "accepted"])
    assert "saw-9" in answer.json["error"]
    assert until(lambda: daemon.final()["unscheduled"])[0]["order"] == "rush"


def test_bad_requests_are_refused_with_the_cause(daemon):
    version = daemon.final()["version"]
    for path in ("/api/events", "/api/what-if"):
        for body, cause in [(b"", "empty"), (b"{", "JSON"), (b"[" * 5000, "nested"), ({"type": "nap"}, "nap")]:
            answer = daemon.ask(path, body)
            assert answer.status == 422
            assert cause in answer.json["error"]
        assert daemon.ask(path, b"", {"Content-Length": str(MAX_PAYLOAD_BYTES + 1)}).status == 413
        assert daemon.ask(path, iter([b" " * (MAX_PAYLOAD_BYTES + 1)])).status == 413
        assert daemon.ask(path).status == 405
    assert "limit is 100" in daemon.ask("/api/what-if", [DOWN] * 101).json["error"]
    assert "event 2" in daemon.ask("/api/what-if", [RUSH, RUSH]).json["error"]
    for path in (
        "/api/schedule.pdf",
        "/api/schedule?machine=saw-9",
        "/static/..%2Fapp.py",
        "/static/pages/console.html",
    ):
        assert daemon.ask(path).status == 404
    assert daemon.final()["version"] == version


def test_downloads_hold_the_schedule_or_one_machines_part(daemon):
    daemon.final()
    assert len(list(csv.DictReader(io.StringIO(daemon.ask("/api/schedule.csv").body.decode("utf-8-sig"))))) == 4
    answer = daemon.ask("/api/schedule.xlsx?machine=polisher")
    cells = [cell for row in openpyxl.load_workbook(io.BytesIO(answer.body)).active.values for cell in row]
    assert (cells.count("polish"), cells.count("cut")) == (2, 0)
    assert 'filename="yard-polisher-v' in answer.headers["Content-Disposition"]


def test_a_what_if_promises_a_date_names_who_gets_later_and_changes_nothing(daemon):
    before = daemon.final()
    answer = daemon.ask("/api/what-if", RUSH).json
    rush, *others = answer["orders"]
    assert (rush["order"], rush["new"], rush["after"], rush["late"]) == ("rush", True, 50, False)
    ends = {operation["order"]: operation["end"] for operation in answer["schedule"]["operations"]}
    old_ends = {operation["order"]: operation["end"] for operation in before["operations"]}
    assert {order["order"]: order["delay"] for order in others} == {
        name: ends[name] - end for name, end in old_ends.items() if ends[name] != end
    }
    assert (others[0]["was_late"], others[0]["late"]) == (False, True)
    assert (answer["based_on"], answer["complete"]) == (before["version"], True)
    assert daemon.final() == before
    assert daemon.ask("/console/board").json["feed"] == []


def test_a_what_if_names_the_orders_it_leaves_without_a_plan(daemon):
    daemon.final()
    orders = daemon.ask("/api/what-if", {**DOWN, "machine": "polisher"}).json["orders"]
    assert sorted((order["order"], order["after"]) for order in orders) == [("A", None), ("B", None)]


def test_a_flood_of_what_ifs_is_refused_and_gives_way_to_a_breakdown(start_daemon, monkeypatch):
    shop = json.loads((CASES / "plant-200.json").read_text())
    daemon = start_daemon(shop=shop)
    daemon.final()
    searching = announced_searches(monkeypatch)
    monkeypatch.setattr(what_if, "BUDGET_SECONDS", 3600)  # so it can end only by giving way
    monkeypatch.setattr(what_if, "PATIENCE_OVER_BUDGET", 0)
    down = {**DOWN, "machine": shop["machines"][0]["id"]}
    with ThreadPoolExecutor(20) as pool:
        answers = as_completed([pool.submit(daemon.ask, "/api/what-if", {"type": "replan"}) for _ in range(20)])
        assert [next(answers).result().status for _ in range(16)] == [429] * 16
        assert searching.wait(60)
        monkeypatch.setattr(what_if, "BUDGET_SECONDS", 0)
        assert down["machine"] not in machines(daemon.send(down))
        admitted = [answer.result() for answer in answers]
    assert [answer.status for answer in admitted] == [200] * 4
    assert not all(answer.json["complete"] for answer in admitted)


def test_a_what_if_that_is_given_up_frees_its_turn(start_daemon, monkeypatch):
    daemon = start_daemon(shop=json.loads((CASES / "plant-200.json").read_text()))
    daemon.final()
    searching = announced_searches(monkeypatch)
    monkeypatch.setattr(what_if, "BUDGET_SECONDS", 3600)
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", daemon.port)) as connection:
        connection.request("POST", "/api/what-if", json.dumps({"type": "replan"}))
        assert searching.wait(60)
    monkeypatch.setattr(what_if, "BUDGET_SECONDS", 0)
    assert daemon.ask("/api/what-if", {"type": "replan"}).json["complete"]


def test_a_floor_that_is_never_quiet_still_gets_an_answer(start_daemon, monkeypatch):
    monkeypatch.setattr(what_if, "PATIENCE_OVER_BUDGET", 0.25)
    shop = json.loads((CASES / "plant-200.json").read_text())
    daemon = start_daemon(shop=shop)
    daemon.final()
    daemon.ask("/api/events", {"type": "replan", "budget": 3600})
    answer = daemon.ask("/api/what-if", {**DOWN, "machine": shop["machines"][0]["id"]}).json
    assert (answer["complete"], answer["schedule"]["phase"]) == (False, "repair")
    assert shop["machines"][0]["id"] not in machines(answer["schedule"])


def test_other_origins_and_host_names_are_refused(daemon):
    version = daemon.final()["version"]
    own = f"127.0.0.1:{daemon.port}"
    for headers in [
        {"Origin": "http://other.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "other.test", "Origin": "http://other.test"},
        {"Host": "localhost.other.test"},
        {"Host": "["},
    ]:
        assert daemon.ask("/api/events", DOWN, headers).status == 403, headers
        assert daemon.ask("/api/schedule", headers=headers).status == 403, headers
    for headers in [{"Origin": f"http://{own}"}, {"Host": "localhost:8080"}, {"Host": "[::1]:8080"}]:
        assert daemon.ask("/api/schedule", headers=headers).json["version"] == version
    page = daemon.ask("/", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"})
    assert page.status == 200
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]


def test_a_token_guards_everything_but_monitoring(start_daemon):
    daemon = start_daemon(token=TOKEN)
    known = {"Authorization": f"Bearer {TOKEN}"}
    for headers in [{}, {"Authorization": "Bearer wröng"}, {"Authorization": "Bearer "}, {"Authorization": TOKEN}]:
        for path in ("/", "/machine", "/api/schedule", "/api/schedule.csv", "/console/board", "/console/stream"):
            assert daemon.ask(path, headers=headers).status == 401
        for path in ("/api/events", "/api/what-if", "/console/what-if"):
            assert daemon.ask(path, DOWN, headers).status == 401
    assert daemon.ask("/metrics").status == daemon.ask("/healthz").status == 200
    assert daemon.ask("/api/events", DOWN, known | {"Origin": "http://other.test"}).status == 403
    assert daemon.ask("/api/events", DOWN, known | {"Host": "plant.test"}).status == 200


def test_off_loopback_there_is_no_console_without_a_token():
    assert console_app(None, tokens={}, loopback=False) is None


def test_applying_a_preview_keeps_its_plan_and_counts_once(start_daemon):
    shop = json.loads((CASES / "plant-200.json").read_text())
    daemon = start_daemon(shop=shop)
    version = daemon.final()["version"]
    rush = {"type": "order_arrived", "order": {**shop["orders"][0], "id": "rush", "tardiness_weight": 50}}
    preview = daemon.ask("/api/what-if", [rush, {**DOWN, "machine": shop["machines"][0]["id"]}]).json
    for outcome in ("accepted", "duplicate"):
        receipts = daemon.ask("/api/apply", {"preview": preview["preview"]}).json["receipts"]
        assert [receipt["outcome"] for receipt in receipts] == [outcome] * 2
    applied = daemon.final(after=version)
    assert applied["version"] == version + 1
    assert sorted(map(str, applied["operations"])) == sorted(map(str, preview["schedule"]["operations"]))


def test_a_preview_that_the_floor_has_overtaken_is_not_applied_in_part(daemon):
    daemon.final()
    preview = daemon.ask("/api/what-if", [DOWN, RUSH]).json["preview"]
    daemon.send(RUSH)
    answer = daemon.ask("/api/apply", {"preview": preview})
    assert (answer.status, len(daemon.journal())) == (409, 1)
    assert "event 2" in answer.json["error"]
    assert daemon.ask("/api/apply", {"preview": "unknown"}).status == 404


def test_advice_and_load(start_daemon):
    daemon = start_daemon(shop=FRIDAY)
    version = daemon.final()["version"]
    assert [row["id"] for row in daemon.ask("/api/load?period=week").json["rows"] if row["bottleneck"]] == ["turning"]
    for path, body in [("/api/load?period=year", None), ("/api/advice", {"order": "C"}), ("/api/advice", {"a": 1})]:
        assert daemon.ask(path, body).status == 422
    answer = daemon.ask("/api/advice", {"order": "B"}).json
    remedy = next(remedy for remedy in answer["advice"] if remedy["kind"] == "closed_day")
    assert (answer["based_on"], answer["without_lever"]["value"], remedy["value"]) == (version, 56, 8)
    daemon.ask("/api/apply", {"preview": remedy["preview"]})
    assert daemon.final(after=version)["orders"][1]["late"] == 8


def test_advice_gives_way_to_a_breakdown(start_daemon, monkeypatch):
    daemon = start_daemon(shop=json.loads((CASES / "plant-dated.json").read_text()))
    daemon.final()
    searching = announced_searches(monkeypatch)
    monkeypatch.setattr(what_if, "ADVICE_SECONDS", 36000)  # so it can end only by giving way
    monkeypatch.setattr(what_if, "PATIENCE_OVER_BUDGET", 0)
    with ThreadPoolExecutor(1) as pool:
        asking = pool.submit(daemon.ask, "/api/advice", b"")
        assert searching.wait(60)
        assert "C1-1" not in machines(daemon.send({**DOWN, "machine": "C1-1"}))
        answer = asking.result().json
    assert not answer["complete"]
    assert answer["advice"] + answer["no_gain"]  # which of them help depends on the plan that a timed search found
