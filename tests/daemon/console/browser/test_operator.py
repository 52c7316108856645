"""Tests the operator's page by touch."""

import time

import pytest
from playwright.sync_api import expect

from tests.daemon.console.browser.browsing import reported, taps, visit
from tests.daemon.console.served import SHOP
from tests.daemon.harness import operation_of, until

TEN = {**SHOP, "orders": [{"id": "A", "product": "slab", "quantity": 10}]}


@pytest.fixture
def tablet(page):
    page.set_viewport_size({"width": 1024, "height": 768})
    page.clock.install()
    return page


def test_every_report_takes_at_most_two_taps_and_a_slip_can_be_undone(tablet, start_daemon):
    daemon = start_daemon(shop=TEN, progress="reported")
    visit(tablet, daemon, "operator?machine=saw-1")
    taps(tablet, "Machine down", "1 h", "Undo")  # at once, so that it leaves no trace
    for labels in (["Start"], ["Units done", "4"], ["Pause"], ["Resume"], ["Machine down", "30 min"], ["Machine up"]):
        taps(tablet, *labels)
    expect(tablet.locator("#current")).to_contain_text("4 done")
    taps(tablet, "Finish", "2")
    kinds = [record.type.partition("_")[2] for record in reported(tablet, daemon, 7)]
    assert kinds == ["started", "progress", "paused", "started", "down", "up", "finished"]

    def polishing():
        polish = operation_of(daemon.final(), "A", "polish")
        return polish["end"] - polish["start"]

    until(lambda: polishing() == 8 * 20)
    taps(tablet, "Undo")
    until(lambda: polishing() == 10 * 20 and operation_of(daemon.final(), "A", "cut")["state"] == "running")
    expect(tablet.locator("#current")).to_contain_text("4 done")
    assert {record.outcome for record in daemon.journal()} == {"accepted"}


def test_a_tap_counts_though_a_new_schedule_comes_between_press_and_release(page, start_daemon):
    daemon = start_daemon(shop=TEN, progress="reported")
    visit(page, daemon, "operator?machine=saw-1")
    page.get_by_role("button", name="Start", exact=True).hover()
    page.mouse.down()
    with page.expect_response(lambda response: "console/station" in response.url):
        daemon.send({"type": "order_changed", "order": "A", "quantity": 12})
    page.wait_for_timeout(200)
    page.mouse.up()
    until(lambda: "operation_started" in [record.type for record in daemon.journal()])


def test_without_a_network_reports_are_kept_and_sent_once_with_their_true_times(page, start_daemon):
    daemon = start_daemon(shop=TEN, progress="reported", clock="wall")
    visit(page, daemon, "operator?machine=saw-1")
    page.context.set_offline(True)
    page.get_by_role("button", name="Start").tap()
    tapped = time.time()
    page.get_by_role("button", name="Units done").tap()
    page.get_by_role("button", name="3", exact=True).tap()
    expect(page.locator("#current")).to_contain_text("3 done")
    expect(page.locator("#waiting")).to_contain_text("kept")
    until(lambda: time.time() > tapped + 3)

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    page.route("**/api/events", lose_the_answer, times=1)
    page.context.set_offline(False)
    until(lambda: page.wait_for_timeout(20) or daemon.journal())
    page.reload()
    page.wait_for_function("() => !JSON.parse(localStorage['retakt-reports /operator']).waiting.length")
    records = daemon.journal()
    assert [record.type for record in records if record.outcome == "accepted"] == [
        "operation_started",
        "operation_progress",
    ]
    assert "duplicate" in {record.outcome for record in records}
    first = records[0]
    assert first.now - first.time >= 2
    assert first.written - (first.now - first.time) == pytest.approx(tapped, abs=2.5)


def test_a_report_that_is_refused_stays_on_the_screen(tablet, start_daemon):
    daemon = start_daemon(shop=TEN, progress="reported")
    visit(tablet, daemon, "operator?machine=saw-1")
    tablet.context.set_offline(True)
    taps(tablet, "Start")
    daemon.ask(
        "/console/edit",
        [{"section": "products", "id": "slab", "value": {"routes": [{"steps": [{"machines": {"saw-2": 1}}]}]}}],
    )
    tablet.context.set_offline(False)
    reported(tablet, daemon, 2)
    expect(tablet.locator("#refused")).to_contain_text("Not taken: A started")
    taps(tablet, "Seen")
    expect(tablet.locator("#refused")).to_be_hidden()
