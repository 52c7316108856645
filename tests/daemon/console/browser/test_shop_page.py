"""Tests editing the shop and uploading files."""

import json
import re
from pathlib import Path

from playwright.sync_api import expect

from retakt.shop.formats.load import load_shop
from tests.daemon.console.browser.browsing import press
from tests.daemon.console.served import SHOP
from tests.daemon.harness import operation_of


def save(page, daemon):
    version = daemon.final()["version"]
    press(page, "#editor", "Save and replan")
    schedule = daemon.final(after=version)
    expect(page.locator("#names [aria-current=true]")).to_contain_text("edited")
    return schedule


def test_edits_are_checked_survive_a_restart_and_leave_the_file_alone(page, daemon):
    page.goto(daemon.url + "shop")
    page.get_by_label("minutes per unit").nth(2).fill("5")
    polish = operation_of(save(page, daemon), "A", "polish")
    assert polish["end"] - polish["start"] == 5
    page.get_by_label("Transfer lot").first.fill("0")
    press(page, "#editor", "Save and replan")
    expect(page.locator("#editor .error")).to_contain_text("transfer")

    press(page, "#names", "+ New product")
    page.get_by_label("Id of the product").fill("tile")
    page.get_by_label("minutes per unit").fill("7")
    press(page, "#editor", "Add a step")
    page.get_by_label("minutes per unit").nth(1).fill("9")
    page.get_by_label("Move the step up").nth(1).click()
    save(page, daemon)

    press(page, "#sections", "Machines")
    press(page, "#names", "+ New machine")
    page.get_by_label("Id of the machine").fill("saw-3")
    page.get_by_label("It can do the same steps as").select_option(label="saw-1")
    save(page, daemon)
    press(page, "#names", "polisher")
    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "#editor", "Remove")
    expect(page.locator("#editor .error")).to_contain_text("no other can do step polish of slab")

    daemon.stop()
    daemon.start()
    with page.expect_download() as download:
        press(page, "header", "↓ Shop file")
    shop = load_shop(download.value.path(), "json")
    cut, polish = shop.products["slab"].routes[0].steps
    assert (cut.machines["saw-3"], cut.needs, polish.machines) == (30 * 60, {"sawyer": 1}, {"polisher": 5 * 60})
    assert [step.machines["saw-1"] for step in shop.products["tile"].routes[0].steps] == [9 * 60, 7 * 60]
    assert json.loads(Path(daemon.settings.shop).read_text()) == SHOP
    assert {(record.type, record.role) for record in daemon.journal()} == {("shop_edit", "planner")}


def choose(page, name, text):
    page.locator("[type=file]").set_input_files({"name": name, "mimeType": "text/csv", "buffer": text.encode()})


def test_an_upload_is_questioned_compared_and_then_applied(page, start_daemon):
    daemon = start_daemon(
        shop={
            **SHOP,
            "timezone": "UTC",
            "start": "2027-03-01T06:00",
            "orders": [{"id": name, "product": "slab"} for name in "AB"],
        }
    )
    page.goto(daemon.url + "shop")
    press(page, "#sections", "Upload")
    differences = page.get_by_label("Differences")
    choose(page, "routing.csv", "product,step,machine,minutes per piece\nslab,cut,saw-1,30\nslab,polish,buffer,12\n")
    expect(differences).to_contain_text("machine buffer is new")
    expect(differences).to_contain_text("product slab, route 1, step cut, time per unit on saw-2: 60 min → none")
    assert daemon.journal() == []
    version = daemon.final()["version"]
    press(page, "#editor", "Apply")
    assert operation_of(daemon.final(after=version), "A", "polish")["machine"] == "buffer"
    expect(page.locator("#toast")).to_contain_text("Applied")

    choose(page, "book.csv", "order,product,quantity,due\nA,slab,3,03/04/2027\nC,slab,1,05/04/2027\n")
    expect(page.locator(".question small")).to_contain_text(re.compile("^book.csv"))
    page.locator(".question select").select_option("dmy")
    expect(differences).to_contain_text("A: quantity 1 → 3, due none → 2027-04-03")
    page.get_by_label("Open orders that are not in it").select_option("cancel")
    expect(differences).to_contain_text("B is cancelled")
    version = daemon.final()["version"]
    press(page, "#editor", "Apply")
    assert [entry["order"] for entry in daemon.final(after=version)["orders"]] == ["A", "C"]
    expect(differences).to_be_hidden()

    choose(page, "book.mapping.toml", "")
    expect(page.locator("#editor .error")).to_contain_text("files can be uploaded")
