"""What is applied is what was shown, and a restart changes nothing."""

import base64
import json

import pytest

from retakt.daemon.journal.file import JournalError
from retakt.daemon.journal.recovery import read_state
from retakt.daemon.journal.store import Journal
from tests.daemon.console.served import EXPORT, FRIDAY, SHOP, SIXTY
from tests.daemon.harness import orders_in, until
from tests.support import CASES


def ends(schedule):
    return {entry["order"]: entry["end"] for entry in schedule["orders"]}


def starts(schedule):
    return {(one["order"], one["step"]): (one["machine"], one["start"]) for one in schedule["operations"]}


def feed(daemon):
    return daemon.ask("/console/board").json["feed"]


def upload(daemon, text, **more):
    file = {"name": "book.csv", "content": base64.b64encode(text.encode()).decode()}
    return daemon.ask("/console/upload", {"files": [file], **more})


def test_a_restart_leaves_the_plan_and_the_feed_as_they_were_unless_the_file_has_changed(start_daemon):
    daemon = start_daemon(shop=SIXTY)
    daemon.send({"type": "machine_down", "machine": "drill", "duration": 600})
    answer = daemon.ask("/api/advice", {}).json
    best, shown = answer["advice"][0], ends(daemon.final())
    daemon.ask("/api/apply", {"preview": best["preview"]})
    applied = daemon.final(after=answer["based_on"])
    assert all(ends(applied)[one["order"]] > shown[one["order"]] for one in best["loses"])
    assert all(ends(applied)[one["order"]] < shown[one["order"]] for one in best["gains"])
    events = feed(daemon)
    assert events[0]["effect"]["moved"]
    daemon.ask("/api/events", {"type": "nap"})  # it is journalled after the feed's note
    again = daemon.restart()
    assert (again["version"], again["operations"]) == (applied["version"] + 1, applied["operations"])
    assert feed(daemon)[1:] == events

    daemon.file.write_text(daemon.file.read_text().replace('"id": "WO-60"', '"id": "WO-61"'))
    assert "WO-61" in orders_in(daemon.restart())
    assert (feed(daemon)[0]["type"], feed(daemon)[0]["effect"]["added"]) == ("plan_changed", 4)


def test_advice_does_not_overwrite_newer_receipts(start_daemon):
    daemon = start_daemon(shop=FRIDAY)
    daemon.final()
    earlier = {"type": "material_changed", "material": "bar", "receipts": [{"at": "2027-03-05T06:30", "quantity": 2}]}
    preview = daemon.ask("/api/what-if", earlier).json["preview"]
    daemon.send(earlier | {"receipts": [{"at": "2027-03-05T07:00", "quantity": 9}]})
    answer = daemon.ask("/api/apply", {"preview": preview})
    assert (answer.status, len(daemon.journal())) == (409, 1)
    assert "out of date" in answer.json["error"]


def test_a_preview_is_applied_after_an_event_only_if_its_result_is_the_same(start_daemon):
    daemon = start_daemon(shop=SHOP | {"machines": [*SHOP["machines"], {"id": "idle"}]})
    daemon.final()
    previews = [
        daemon.ask("/api/what-if", {"type": "order_arrived", "order": {"id": name, "product": "slab"}}).json
        for name in "CD"
    ]
    version = daemon.send({"type": "machine_down", "machine": "idle", "duration": 500})["version"]
    assert daemon.ask("/api/apply", {"preview": previews[0]["preview"]}).status == 200
    daemon.final(after=version)
    version = daemon.send({"type": "machine_down", "machine": "polisher", "duration": 500})["version"]
    refused = daemon.ask("/api/apply", {"preview": previews[1]["preview"]})
    instead = refused.json["instead"]
    promised = instead["orders"][0]["after"]
    assert (refused.status, "D" in ends(daemon.final()), promised > 500) == (409, False, True)
    assert daemon.ask("/api/apply", {"preview": instead["preview"], "deadlines": {"A": 1}}).status == 422
    assert daemon.ask("/api/apply", {"preview": instead["preview"], "deadlines": {"D": promised}}).status == 200
    assert ends(daemon.final(after=version))["D"] == promised
    sent = daemon.journal()[-1].sent["order"]
    assert sent["deadline"] == sent["promised"] == promised


def test_an_upload_cancels_only_what_it_showed_and_keeps_what_it_has_no_column_for(daemon):
    daemon.send({"type": "order_changed", "order": "A", "tardiness_weight": 7})
    book = "order,product,quantity\nA,slab,2\n"
    shown = upload(daemon, book, missing="cancel").json
    assert shown["differences"]["orders"]["lines"] == ["A: quantity 1 -> 2", "B is missing", "B is cancelled"]
    daemon.send({"type": "order_arrived", "order": {"id": "C", "product": "slab"}})
    refused = upload(daemon, book, missing="cancel", basis=shown["basis"])
    assert (refused.status, orders_in(daemon.final())) == (409, set("ABC"))
    assert "C is cancelled" in refused.json["differences"]["orders"]["lines"]
    assert upload(daemon, book, missing="cancel", basis=refused.json["basis"]).status == 200
    order = read_state(daemon.settings.db_path).orders["A"].order
    assert (order.quantity, order.tardiness_weight, order.due) == (2, 7, 50 * 60)


def test_an_upload_is_one_commit(daemon, monkeypatch):
    daemon.final()
    files = {
        "routing.csv": "product,step,machine,duration (min per piece)\ntile,1,saw-1,5\n",
        "orders.csv": "order,product,quantity\nT,tile,2\n",
    }
    body = {
        "files": [{"name": name, "content": base64.b64encode(text.encode()).decode()} for name, text in files.items()]
    }
    shown, real, after_failure = daemon.ask("/console/upload", body).json, Journal.add_events, []

    def fail_once(self, *arguments):
        monkeypatch.setattr(Journal, "add_events", real)
        after_failure.append(read_state(self.path))  # what a kill at this instant would leave
        raise JournalError("the disk is full")

    monkeypatch.setattr(Journal, "add_events", fail_once)
    assert daemon.ask("/console/upload", body | {"basis": shown["basis"]}).status == 200
    assert list(after_failure[0].shop.products) == ["slab"]
    assert [record.type for record in daemon.journal()] == ["shop_edit", "order_book"]
    assert "T" in orders_in(daemon.restart())


def test_every_change_of_a_long_routing_is_shown_with_what_a_step_loses(daemon):
    daemon.final()
    rows = "".join(f"part-{number},10,saw-1,5\n" for number in range(250))
    text = f"product,step,machine,duration (min per piece)\nslab,cut,saw-1,25\nslab,polish,polisher,20\n{rows}"
    lines = upload(daemon, text).json["differences"]["shop"]
    assert "product part-249 is new: route 1 (step 10 (5 min per unit on saw-1))" in lines
    assert "product slab, route 1, step cut, time per unit on saw-1: 30 min -> 25 min" in lines
    assert "product slab, route 1, step cut, needs: sawyer 1 -> none" in lines


def test_a_machines_sheet_changes_known_machines_in_its_own_columns_only(start_daemon):
    daemon = start_daemon(shop=FRIDAY)
    daemon.final()
    sheet = "machine,repair time (min)\nlathe,30\n"
    shown = upload(daemon, sheet).json
    assert shown["differences"]["shop"] == ["machine lathe, usual repair: none -> 0.5 h"]
    assert upload(daemon, sheet, basis=shown["basis"]).status == 200
    assert daemon.items("machines")["lathe"] == FRIDAY["machines"][0] | {"repair_time": 0.5}


@pytest.mark.parametrize("spoil", [lambda file: file.unlink(), lambda file: file.write_text("")])
def test_a_followed_export_that_is_missing_or_empty_does_not_stop_a_start(start_daemon, spoil):
    daemon = start_daemon(shop=EXPORT)
    until(daemon.journal)
    before = daemon.final()
    spoil(daemon.file)
    assert ends(daemon.restart()) == ends(before)
    daemon.export(EXPORT + "J-104,PIN-3,10,MILL,50,10,1,Released,24/03/2027,1\n")
    until(lambda: "J-104" in orders_in(daemon.final()))


def test_an_upload_without_a_column_for_them_keeps_the_links_between_orders(start_daemon):
    product = {"id": "pin", "routes": [{"steps": [{"machines": {"saw": 5}}]}]}
    orders = [{"id": name, "product": "pin", "after": ["A", "B"] if name == "C" else []} for name in "ABCD"]
    shop = {"name": "pins", "machines": [{"id": "saw"}], "products": [product], "orders": orders}
    daemon = start_daemon(shop=shop, progress="reported")

    def waits_for(names):
        text, version = (
            "order,product,quantity\n" + "".join(f"{name},pin,2\n" for name in names),
            daemon.final()["version"],
        )
        shown = upload(daemon, text, missing="cancel").json
        assert upload(daemon, text, missing="cancel", basis=shown["basis"]).status == 200
        assert not daemon.final(after=version)["unscheduled"]
        return read_state(daemon.settings.db_path).orders["C"].order.after

    assert waits_for("ABCD") == ("A", "B")
    assert waits_for("BCD") == ("B",)


def test_on_a_plant_with_crews_an_apply_and_a_restart_keep_every_time_that_was_shown(start_daemon):
    daemon = start_daemon(shop=json.loads((CASES / "works-300.json").read_text()), progress="reported")
    before = daemon.final()
    rush = {"id": "rush", "product": "P2", "quantity": 20, "due": "2027-02-03", "tardiness_weight": 10}
    shown = daemon.ask("/api/what-if", {"type": "order_arrived", "order": rush}).json
    assert daemon.ask("/api/apply", {"preview": shown["preview"]}).status == 200
    assert starts(daemon.final(after=before["version"])) == starts(shown["schedule"])
    assert starts(daemon.restart()) == starts(shown["schedule"])


def test_advice_that_edits_the_shop_puts_its_plan_in_force_without_another_search(start_daemon):
    orders = [
        {"id": name, "due": 60, "routes": [{"steps": [{"machines": {name: 60}, "needs": {"milling": 1}}]}]}
        for name in "AB"
    ]
    people = [{"id": "anna", "skills": ["milling"]}, {"id": "cleo"}]
    daemon = start_daemon(shop={"machines": [{"id": "A"}, {"id": "B"}], "people": people, "orders": orders})
    before = daemon.final()
    teach = next(one for one in daemon.ask("/api/advice", {}).json["advice"] if one["kind"] == "teach")
    assert daemon.ask("/api/apply", {"preview": teach["preview"]}).status == 200
    applied = daemon.final(after=before["version"])
    assert (applied["version"], ends(applied)) == (before["version"] + 1, {"A": 60, "B": 60})
