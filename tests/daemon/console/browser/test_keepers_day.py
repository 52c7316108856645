"""Tests whole tasks of those who maintain the shop's data: two at once, and on top of a followed export."""

from playwright.sync_api import expect

from retakt.daemon.journal.recovery import read_state
from retakt.shop.formats.load import load_shop
from tests.daemon.console.browser.browsing import press, shoot
from tests.daemon.console.served import EXPORT, SIXTY
from tests.daemon.harness import orders_in, until


def save(page, told="Saved"):
    page.locator("#toast").evaluate("toast => toast.replaceChildren()")
    press(page, "#editor", "Save and replan")
    expect(page.locator("#toast")).to_contain_text(told)


def new(page, section, noun, name):
    press(page, "#sections", section)
    press(page, "#names", f"+ New {noun}")
    page.get_by_label(f"Id of the {noun}").fill(name)


def minutes(daemon, order, step):
    steps = read_state(daemon.settings.db_path).orders[order].order.routes[0].steps
    return {name: time / 60 for name, time in next(one for one in steps if one.id == step).machines.items()}


def test_two_people_edit_one_shop(new_page, start_daemon):
    daemon, one, other = start_daemon(shop=SIXTY, progress="reported"), new_page(), new_page()
    for page in (one, other):
        page.goto(daemon.url + "shop")
    other.get_by_label("minutes per unit").first.fill("9")
    one.get_by_label("minutes per unit").first.fill("2")
    one.get_by_text("Add a machine").first.click()
    one.get_by_label("minutes per unit").nth(1).fill("5")
    shoot(one, "product")
    save(one, "Open orders that follow")

    new(other, "Machines", "machine", "lathe-3")
    other.get_by_label("Work centre").fill("turning")
    other.keyboard.press("Tab")
    save(other)
    assert daemon.items("machines")["lathe-3"] == {
        "id": "lathe-3",
        "centre": "turning",
        "calendar": "two-shifts",
        "setups": "tooling",
    }
    assert minutes(daemon, "WO-1", "turn") == dict.fromkeys(["lathe-1", "lathe-2", "lathe-3"], 3)
    press(other, "#sections", "Products")
    expect(other.get_by_label("minutes per unit").first).to_have_value("9")
    press(other, "#editor", "Save and replan")
    expect(other.locator("#editor .error")).to_contain_text("step cut, time per unit on saw: 1 min → 2 min")
    assert minutes(daemon, "WO-1", "cut") == {"saw": 2, "lathe-1": 5}
    shoot(other, "conflict")

    new(one, "Setups", "setup table", "paint")
    press(one, "#editor", "Add a changeover")
    one.get_by_label("From family").fill("steel")
    one.get_by_label("To family").fill("brass")
    one.get_by_label("It is").select_option(label="Forbidden")
    shoot(one, "setups")
    save(one)
    assert daemon.items("setups")["paint"] == {"between": {"steel": {"brass": "forbidden"}}}

    press(one, "#sections", "Machines")
    press(one, "#names", "mill-1")
    one.once("dialog", lambda dialog: dialog.accept())
    daemon.final()
    press(one, "#editor", "Remove")
    warning = one.get_by_label("What else would change")
    expect(warning).to_contain_text("The operations planned on mill-1 move")
    expect(warning).to_contain_text("no longer be made on mill-1: gear, valve, manifold")
    shoot(one, "removal")
    press(one, "#editor", "Remove all the same")
    expect(one.locator("#toast")).to_contain_text("Removed mill-1")

    daemon.send(
        {"type": "order_cancelled", "order": "WO-2"}, {"type": "order_arrived", "order": {"id": "N", "product": "gear"}}
    )
    running = daemon.restart()
    with one.expect_download() as download:
        press(one, "header", "↓ Shop file")
    shop = load_shop(download.value.path(), "json")
    assert (shop.orders.keys(), "mill-1" in shop.machines) == (orders_in(running), False)
    assert "WO-2" not in shop.orders


def test_edits_stay_above_a_followed_export(page, start_daemon):
    daemon = start_daemon(shop=EXPORT, progress="reported")
    until(daemon.journal)
    page.goto(daemon.url + "shop")
    press(page, "#names", "HUB-7")
    page.get_by_label("minutes per unit").nth(1).fill("2")
    shoot(page, "part")
    save(page, "Open orders that follow, as far as their work has not begun: J-102.")
    new(page, "Products", "product", "BRACKET")
    page.locator("[name=machine]").select_option(label="SAW")
    page.get_by_label("minutes per unit").fill("4")
    save(page)
    new(page, "Calendars", "calendar", "days")
    page.get_by_label("Sat").check()
    shoot(page, "calendar")
    save(page)
    for machine in ("SAW", "LATHE-1"):
        press(page, "#sections", "Machines")
        press(page, "#names", machine)
        page.get_by_label("Calendar").select_option(label="days")
        save(page)
    new(page, "Machines", "machine", "LATHE-3")
    page.get_by_label("It can do the same steps as").select_option(label="LATHE-2")
    save(page, "J-101, J-102, J-103")

    later = "".join(line for line in EXPORT.splitlines(keepends=True) if "SAW" not in line)
    later += 'J-104,HUB-7,20,"LATHE-1, LATHE-2",10,45,3,Released,09/04/2027,1\n'
    daemon.export(later)
    for _ in ("after the export", "after a restart"):
        assert minutes(daemon, "J-104", "20") == {"LATHE-1": 2, "LATHE-2": 3, "LATHE-3": 3}
        assert [daemon.items("machines")[name].get("calendar") for name in ("SAW", "LATHE-1")] == ["days", "days"]
        assert "BRACKET" in daemon.items("products")
        daemon.restart()

    press(page, "#sections", "Upload")
    daily = later.replace(",500,", ",400,")
    page.locator("[type=file]").set_input_files({"name": "today.csv", "mimeType": "text/csv", "buffer": daily.encode()})
    page.get_by_label("Open orders that are not in it").select_option("cancel")
    differences = page.get_by_label("Differences")
    expect(differences.locator("li")).to_have_text(["J-103: quantity 500 → 400"])
    expect(page.get_by_label("What was read")).to_contain_text("today.csv: 4 rows")
    daemon.send({"type": "order_arrived", "order": {"id": "B-1", "product": "BRACKET"}})
    press(page, "#editor", "Apply")
    expect(differences).to_contain_text("B-1 is cancelled")
    expect(page.locator("#editor .error")).to_contain_text("nothing was applied")
    shoot(page, "upload")
    assert "B-1" in orders_in(daemon.final())
