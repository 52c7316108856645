"""Whole tasks on the three examples with people, tanks and moulds."""

import json
import re

from playwright.sync_api import expect

from retakt.shop.formats.documents.shop_document import shop_document
from retakt.shop.formats.load import load_shop
from tests.daemon.console.browser.browsing import act, in_console, press, reported, shoot, sign_in, taps, visit
from tests.daemon.console.browser.test_shop_page import save
from tests.support import ROOT


def example(name):
    return shop_document(load_shop(ROOT / f"examples/{name}.yaml"))


def stints(schedule, person, day):
    attendances = (one for operation in schedule["operations"] for one in operation.get("people", ()))
    return [one for one in attendances if one["person"] == person and one["from"].startswith(day)]


def test_anna_is_ill_and_is_not_after_all_and_a_skill_is_ticked(page, new_page, start_daemon):
    daemon = start_daemon(shop=example("cnc-shop"))
    first, phone = daemon.final(), new_page(375, 700, locale="de")
    visit(page, daemon)
    press(page, "#charts", "By person")
    rows = in_console(page, "return workspace.chart.scene.rows.map((row) => [row.subject.id, row.operations.length])")
    assert rows[0] == ["anna", len(stints(first, "anna", "2027"))]
    shoot(page, "by-person")
    phone.goto(daemon.url + "person?id=anna")
    expect(phone.locator("tbody td.time")).to_have_count(len(stints(first, "anna", "2027-03-08")))
    assert phone.evaluate("document.querySelector('.list').scrollWidth") <= 375
    shoot(phone, "person")

    press(page, "#tabs", "People")
    page.locator("#list tr", has_text="anna").get_by_text("Away today").click()
    ill = daemon.final(after=first["version"])
    assert not stints(ill, "anna", "2027-03-08")
    assert stints(ill, "anna", "2027-03-09")
    expect(phone.locator("tbody")).to_contain_text("abwesend bis Di., 9. März 00:00")
    shoot(page, "ill")
    press(page, "#toast", "Undo")
    assert stints(daemon.final(after=ill["version"]), "anna", "2027-03-08")

    page.goto(daemon.url + "shop")
    press(page, "#sections", "Skills")
    page.get_by_label("ben: setting").check()
    shoot(page, "skills")
    press(page, "#editor", "Save and replan")
    expect(page.locator("#toast")).to_contain_text("Saved the skills of ben")
    press(page, "#sections", "People")
    press(page, "#names", "emil")
    page.get_by_label("milling").check()
    shoot(page, "edit-person")
    emil = daemon.items("people")["emil"]
    save(page, daemon)
    people = daemon.items("people")
    assert people["ben"]["skills"] == ["turning", "sawing", "setting"]
    assert people["emil"] == emil | {"skills": [*emil["skills"], "milling"]}


def test_a_tank_is_emptied_and_cleaned_from_the_floor(page, new_page, start_daemon):
    daemon, tablet = start_daemon(shop=example("sauce-plant"), progress="reported", roles=True), new_page(1024, 768)
    tablet.clock.install()
    about = {"order": "B-2301", "step": "mix"}
    daemon.send(
        {"type": "operation_started", "machine": "tank-1", **about},
        {"type": "operation_finished", "time": "2027-03-08T07:10", **about},
    )
    sign_in(page, daemon, "planner")
    press(page, "#tabs", "Machines")
    expect(page.locator("#list tr", has_text="tank-1")).to_contain_text("blocked")
    shoot(page, "tanks")
    press(page, "#charts", "Load")
    expect(page.locator("#load tr", has_text="tanks")).to_contain_text(re.compile(r"h blocked .* h in service"))
    shoot(page, "tank-load")

    sign_in(tablet, daemon, "operator", "operator?machine=tank-1")
    expect(tablet.locator("#current")).to_contain_text("Still holds B-2301")
    expect(tablet.locator("main")).to_contain_text("3 of 4 operations since its last service")
    shoot(tablet, "tank")
    taps(tablet, "Emptied")
    assert [(one.type, one.outcome, one.reason) for one in reported(tablet, daemon, 3)[2:]] == [
        ("machine_released", "accepted", None)
    ]
    tablet.goto(daemon.url + "machine?id=tank-1&lang=fr")
    expect(tablet.locator("#dispatch")).to_contain_text("par early-cook")
    shoot(tablet, "tank-list")
    press(tablet, "#upkeep", "Entretien fait")
    expect(tablet.locator("#upkeep")).to_have_text(re.compile("^tank-1: 0 sur 4 opérations"))
    press(page, "#tabs", "Events")
    expect(page.locator("#list li strong").first).to_have_text("tank-1 serviced")
    expect(page.locator("#list")).to_contain_text("tank-1 emptied")


def test_a_mould_goes_to_the_toolroom_and_its_keys_are_edited(page, start_daemon):
    daemon = start_daemon(shop=example("moulding-shop"))
    visit(page, daemon)
    press(page, "#tabs", "Machines")
    press(page, "#list", "cap-mould")
    expect(page.locator("#details")).to_contain_text("35,000 of 60,000 units")
    shoot(page, "moulds")
    act(page, daemon, "#details", "Plan downtime", **{"from": "2027-03-01T06:00", "to": "2027-03-02T12:00"})
    press(page, "#tabs", "Orders")
    press(page, "#list", "MO-701")
    expect(page.locator("#details .why")).to_contain_text("for maintenance on cap-mould")
    shoot(page, "mould-why")

    page.goto(daemon.url + "shop")
    product, table = daemon.items("products")["cap-white"], daemon.items("setups")["change"]
    page.locator("summary").click()
    page.get_by_label("Share that comes out good").fill("0.9")
    shoot(page, "edit-product")
    save(page, daemon)
    product["routes"][0]["steps"][0]["yield"] = 0.9
    press(page, "#sections", "Setups")
    page.get_by_label("Changeovers by attribute").get_by_label("Usual changeover").fill("20")
    shoot(page, "edit-setups")
    save(page, daemon)
    table["by"]["colour"]["default"] = 20
    press(page, "#sections", "Resources")
    page.get_by_label("That many").fill("70000")
    shoot(page, "edit-mould")
    save(page, daemon)
    assert (daemon.items("products")["cap-white"], daemon.items("setups")["change"]) == (product, table)
    assert daemon.items("resources")["cap-mould"]["service"] == {"units": 70000, "duration": 240, "used": 35000}


def test_the_operator_sees_that_work_waits_for_someone_and_reports_more_than_the_yield(page, start_daemon):
    fill = {"machines": {"filler": 1}, "needs": {"filling": 1}, "yield": 0.8}
    shop = {
        "machines": [{"id": "filler"}],
        "people": [{"id": "anna", "skills": ["filling"]}],
        "orders": [{"id": "A", "quantity": 80, "routes": [{"steps": [fill]}]}],
    }
    daemon = start_daemon(shop=shop, progress="reported")
    daemon.send(
        {"type": "operation_started", "order": "A", "step": "1", "machine": "filler"},
        {"type": "absent", "person": "anna", "time": 10, "to": 500},
    )
    page.clock.install()
    page.goto(daemon.url + "operator?machine=filler")
    expect(page.locator("#current")).to_contain_text("nobody is free until")
    taps(page, "Finish", "All 100 good")
    assert json.loads(reported(page, daemon, 3)[-1].document)["quantity"] == 100
