import re
from functools import partial

from playwright.sync_api import expect

from tests.daemon.console.browser.browsing import (
    act,
    fill_form,
    in_console,
    operation_point,
    press,
    visit,
)
from tests.daemon.console.served import SHOP
from tests.daemon.harness import operation_of


def test_machine_and_resource_actions(page, daemon):
    visit(page, daemon)
    do = partial(act, page, daemon)
    stopped = do("#actions", "Machine down", machine=["polisher"], length=["Indefinitely: plan without it"])
    assert len(stopped["unscheduled"]) == 2
    expect(page.get_by_label("Unscheduled orders")).to_contain_text(stopped["unscheduled"][0]["reason"])
    press(page, "#tabs", "Machines")
    press(page, "#list", "polisher")
    assert do("#details", "Mark up")["unscheduled"] == []
    timed = do("#details", "Mark down", length=["For a length of time"], duration="200")
    assert operation_of(timed, "A", "polish")["start"] >= 200
    assert operation_of(do("#details", "Plan downtime", **{"from": "200", "to": "300"}), "A", "polish")["start"] >= 300
    slow = operation_of(do("#details", "Speed", factor="0.5"), "A", "polish")
    assert slow["end"] - slow["start"] == 40
    press(page, "#list", "sawyer")
    assert operation_of(do("#details", "Change capacity", capacity="0", until="400"), "A", "cut")["start"] >= 400
    expect(page.locator("#details")).to_contain_text("0 until 400, then 2")
    assert do("#actions", "Replan")["last_event"].startswith("console-")


def test_order_and_operation_actions(page, start_daemon):
    daemon = start_daemon(progress="reported")
    visit(page, daemon)
    do = partial(act, page, daemon)
    press(page, "#actions", "New order")
    fill_form(page, {"id": "A"})
    press(page, "#action", "Apply")
    expect(page.locator("#action .error")).to_contain_text("A")
    press(page, "#action", "Back")
    assert operation_of(do("#actions", "New order", id="C", due="500"), "C", "cut")
    press(page, "#list", "C")
    changed = operation_of(do("#details", "Change", quantity="3", due=""), "C", "polish")
    assert changed["end"] - changed["start"] == 60
    expect(page.locator("#details")).not_to_contain_text("Due")
    assert [entry["order"] for entry in do("#details", "Hold")["unscheduled"]] == ["C"]
    assert do("#details", "Release")["unscheduled"] == []
    press(page, "#details", "cut")
    pinned = operation_of(
        do("#details", "Pin step", machine=["saw-2"], fixed=["At a given time"], start="900"), "C", "cut"
    )
    assert (pinned["machine"], pinned["start"]) == ("saw-2", 900)
    do("#details", "Unpin step")
    assert operation_of(do("#details", "Step started"), "C", "cut")["state"] == "running"
    assert operation_of(do("#details", "Step finished"), "C", "cut")["state"] == "done"
    assert {operation["order"] for operation in do("#details", "Cancel order")["operations"]} == {"A", "B"}


def test_a_what_if_is_shown_beside_the_plan_and_touches_it_only_when_applied(page, daemon):
    visit(page, daemon)
    before = daemon.final()

    def preview_rush_order():
        press(page, "#actions", "New order")
        fill_form(page, {"id": "rush", "due": "50", "tardiness_weight": "100"})
        page.keyboard.press("Enter")
        expect(page.locator("#what-if")).to_contain_text("rush can be promised for 50. That is in time.")

    preview_rush_order()
    expect(page.locator("#what-if")).to_contain_text("now late")
    expect(page.locator(".chart:visible")).to_have_count(2)
    press(page, "#what-if", "Discard")
    expect(page.locator(".chart:visible")).to_have_count(1)
    preview_rush_order()
    press(page, "#actions", "Maintenance")
    press(page, "#action", "Add to the what-if")
    expect(page.locator("#what-if li span")).to_have_text(["New order rush", "Maintenance on saw-1 60 – 120"])  # noqa: RUF001
    assert daemon.final() == before
    press(page, "#what-if", "Apply")
    press(page, "#tabs", "Events")
    expect(page.locator("#list strong")).to_have_text(["Maintenance on saw-1", "New order rush"])
    assert operation_of(daemon.final(after=before["version"]), "rush", "cut")


def test_reports_of_a_step_a_split_and_the_clock(page, start_daemon):
    daemon = start_daemon(
        shop={**SHOP, "orders": [{"id": "A", "product": "slab", "quantity": 10}]}, progress="reported"
    )
    visit(page, daemon)
    do = partial(act, page, daemon)
    press(page, "#list", "A")
    assert operation_of(do("#details", "Split", quantity="4"), "A-2", "cut")
    expect(page.locator("#details")).to_contain_text("A-2; with them 10 units")
    press(page, "#details", "cut")
    do("#details", "Step started", machine=["saw-1"])
    assert operation_of(do("#details", "Step progress", done="2"), "A", "cut")["end"] == 4 * 30
    assert operation_of(do("#details", "Step paused"), "A", "cut")["state"] == "planned"
    do("#details", "Step started")
    polish = operation_of(do("#details", "Step finished", quantity="5"), "A", "polish")
    assert polish["end"] - polish["start"] == 5 * 20
    assert operation_of(do("#details", "Reopen step", quantity="1"), "A", "cut")["state"] == "planned"
    press(page, "#tabs", "Events")
    assert do("#list", "Move the clock", time="45")["now"] == 45


def drag(page, start, across, down):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(start[0] + across, start[1] + down, steps=3)
    page.mouse.up()


def test_dragging_previews_a_pin_and_an_impossible_drop_says_why(page, daemon):
    visit(page, daemon)
    before = daemon.final()
    row, minute = in_console(page, "const { scene } = workspace.chart; return [scene.rowHeight, 60 * scene.scale]")
    drag(page, operation_point(page, "A", "polish"), 0, -row)
    expect(page.locator("#toast")).to_contain_text("saw-2 cannot do this step; polisher can")
    drag(page, operation_point(page, "A", "polish"), -20 * minute, 0)
    expect(page.locator("#what-if .missed")).to_contain_text("step cut is not ready for it until 30")
    press(page, "#what-if", "Discard")
    drag(page, operation_point(page, "A", "cut"), 10 * minute, row)
    expect(page.locator("#what-if li span")).to_have_text("A, step cut, pinned to saw-2 10")
    assert daemon.final() == before
    press(page, "#what-if", "Apply")
    pinned = operation_of(daemon.final(after=before["version"]), "A", "cut")
    assert (pinned["machine"], pinned["start"]) == ("saw-2", 10)


def test_an_operation_is_moved_by_keys_alone(page, daemon):
    visit(page, daemon)
    page.locator("#plan-chart canvas").focus()
    for key in ("ArrowRight", "m", "ArrowDown", "Escape", "m", "ArrowDown", "Shift+ArrowRight"):
        page.keyboard.press(key)
    expect(page.locator("#spoken")).to_have_text(re.compile(r"A, step cut → saw-2, [1-9]"))
    page.keyboard.press("Enter")
    expect(page.locator("#what-if li")).to_contain_text("A, step cut, pinned to saw-2")
    page.get_by_label("Leave out").click()
    expect(page.locator("#what-if")).to_be_hidden()


def test_a_viewer_is_offered_nothing_that_it_may_not_do(page, start_daemon):
    daemon = start_daemon(roles=True)
    page.goto(daemon.url)
    page.get_by_label("Access token").fill("viewer")
    page.keyboard.press("Enter")
    press(page, "#list", "A")
    expect(page.locator("#details h2")).to_have_text("A")
    expect(page.locator("#actions button:visible, #details .buttons button:visible")).to_have_count(0)
    press(page, "header", "Sign out")
    page.get_by_label("Access token").fill("saws")
    page.keyboard.press("Enter")
    expect(page.locator("#machines option")).to_have_text(["saw-1", "saw-2"])
