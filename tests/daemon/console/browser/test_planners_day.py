"""Tests whole tasks of a planner on a shop of 60 orders, while other people and events interfere."""

import re

from playwright.sync_api import expect

from retakt.daemon.journal.recovery import read_state
from tests.daemon.console.browser.browsing import fill_form, press, shoot, visit
from tests.daemon.console.served import DEMO, SIXTY
from tests.daemon.harness import orders_in, until


def minutes_in(text):
    return sum(
        int(count) * {"d": 1440, "h": 60, "min": 1}[unit] for count, unit in re.findall(r"(\d+) (d|h|min)\b", text)
    )


def test_a_promise_is_shown_again_after_a_breakdown_then_bound_and_kept_across_a_restart(new_page, start_daemon):
    daemon, page = start_daemon(shop=SIXTY), new_page(1366, 768)
    visit(page, daemon)
    page.locator("#list tbody button").first.click()
    lines = page.locator(".why li").all_inner_texts()
    assert sum(map(minutes_in, lines)) == minutes_in(page.locator(".why h3").inner_text()) > 24 * 60
    shoot(page, "why")

    press(page, "#actions", "New order")
    fill_form(page, {"id": "rush", "product": ["flange"], "quantity": "7", "due-time": "18:00"})
    press(page, "#action", "Apply")
    expect(page.locator("#action .error")).to_have_text("Due: the time needs a date too.")
    fill_form(page, {"due": "2027-03-09", "tardiness_weight": "100"})
    press(page, "#action", "Preview")
    expect(page.locator("#what-if")).to_contain_text("That is in time.")
    press(page, ".toolbar", "Load")
    press(page, "#load", "By hour")
    expect(page.locator("#load .toolbar")).to_contain_text("what-if")
    expect(page.locator("#load thead")).to_contain_text("Fri 5 Mar06:00")
    assert page.locator("#load").evaluate("load => load.scrollWidth <= load.clientWidth")
    shoot(page, "load")

    daemon.send({"type": "machine_down", "machine": "drill", "until": "2027-03-11T06:00"})
    press(page, "#what-if", "Apply")
    expect(page.locator("#what-if .missed")).to_contain_text(re.compile("Not applied.*rush: .* → .*Mar"))
    expect(page.locator("#what-if")).to_contain_text("after it is due")
    before = daemon.final()
    assert "rush" not in orders_in(before)
    shoot(page, "outdated")
    press(page, "#what-if", "Apply and bind the promise")
    bound = daemon.final(after=before["version"])
    rush = read_state(daemon.settings.db_path).orders["rush"]
    assert 0 <= rush.order.deadline - rush.planned[-1].end < 60
    assert not bound.get("violations")

    press(page, "#tabs", "Events")
    expect(page.locator("#list")).to_contain_text(
        re.compile("New order rush.*added.*drill down.*until Thu 11 Mar 06:00")
    )
    feed = page.locator("#list").inner_text()
    again = daemon.restart()
    expect(page.locator("#version")).to_have_text(f"Version {again['version']}, final")
    assert (again["operations"], page.locator("#list").inner_text()) == (bound["operations"], feed)
    page.locator("#list li").first.get_by_text("Undo").click()
    expect(page.locator("#list li").first).to_contain_text("Undone: New order rush")
    until(lambda: "rush" not in orders_in(daemon.final()))
    shoot(page, "feed")


def test_forms_say_what_is_wrong_and_the_load_marks_a_shortage(page, start_daemon):
    daemon = start_daemon(shop=DEMO | {"materials": [{"id": "bar-stock", "stock": 170}]}, progress="reported")
    visit(page, daemon)
    press(page, ".toolbar", "Load")
    expect(page.locator("#load .stock")).to_contain_text("140 short")
    press(page, "#actions", "What would help")
    expect(page.locator("#advice .remedies")).to_contain_text("fewer units missing")
    shoot(page, "shortage")
    page.locator("#advice").get_by_label("Close").click()

    def refused(place, button, reason, **fields):
        press(page, place, button)
        fill_form(page, fields)
        press(page, "#action", "Apply")
        expect(page.locator("#action .error")).to_contain_text(reason)
        press(page, "#action", "Back")

    refused("#actions", "Machine down", "has passed", length=["Until a given time"], until="2027-03-04T08:00")
    press(page, "#list", "WO-4")
    press(page, "#details", "grind")
    refused("#details", "Pin step", "It cannot start then", fixed=["At a given time"], start="2027-03-05T06:10")
    assert daemon.journal() == []

    daemon.send({"type": "tick", "time": "2027-03-05T14:30"})
    press(page, "#tabs", "Machines")
    press(page, "#list", "mill-2")
    expect(page.locator("#details header")).to_contain_text("maintenance until 16:00")
    expect(page.locator("#details")).not_to_contain_text("Mark up")
    press(page, "#details", "Mark down")
    press(page, "#action", "Apply")
    expect(page.locator("#details")).to_contain_text("Mark up")
    press(page, "#toast", "Undo")
    expect(page.locator("#details")).not_to_contain_text("Mark up")
    assert read_state(daemon.settings.db_path).machines["mill-2"].outage is None


def test_the_chart_is_blank_until_there_is_a_plan_whose_end_is_rounded_up_like_any_finish(page, start_daemon):
    orders = [{"id": "A", "routes": [{"steps": [{"machines": {"saw": 10.5}}]}]}]
    dated = {"name": "saws", "timezone": "UTC", "start": "2027-03-05T06:00"}
    daemon = start_daemon(shop=dated | {"machines": [{"id": "saw"}], "orders": orders})
    page.route("**/console/stream", lambda route: route.abort())
    page.goto(daemon.url)
    expect(page.locator("#connection")).to_have_text("Offline")
    assert not page.locator("#plan-chart canvas").is_visible()
    page.unroute("**/console/stream")
    expect(page.locator("#plan-chart canvas")).to_be_visible()
    expect(page.locator("#list")).to_contain_text("06:11")
    expect(page.get_by_role("definition").first).to_have_text("Fri 5 Mar 06:11")
