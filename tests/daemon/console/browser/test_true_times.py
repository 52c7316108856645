"""The page of true times, and a quote with a calibrated date."""

from playwright.sync_api import expect

from tests.daemon.console.browser.browsing import fill_form, press, shoot
from tests.daemon.history.test_true_times import SHOP, arrival, late_orders, slow_orders


def test_the_planner_sees_the_evidence_and_takes_an_estimate_over(page, start_daemon):
    daemon = start_daemon(shop=SHOP, progress="reported")
    daemon.send(*slow_orders())
    page.goto(f"{daemon.url}standards")
    row = page.locator(".standards tbody tr").first
    expect(row).to_contain_text("1 min a unit")
    row.get_by_text("Evidence").click()
    expect(page.locator(".dots i.left-out")).to_have_count(1)
    shoot(page, "true-times")
    row.get_by_text("Take over").click()
    expect(page.locator("#toast")).to_contain_text("cut of =slab on saw-1 now takes 1.49 min a unit")
    expect(page.locator("#figures dd").first).to_have_text("0")


def test_a_quote_gives_the_90_percent_date_with_its_record_and_binds_that(page, start_daemon):
    daemon = start_daemon(shop=SHOP, progress="reported")
    late_orders(daemon, 14)
    page.goto(daemon.url)
    expect(page.locator("#figures")).to_contain_text("90% dates held")
    quote = daemon.ask("/api/what-if", arrival("Q", 1333)).json["orders"][0]
    page.get_by_role("button", name="New order").click()
    fill_form(page, {"id": "Q", "quantity": "20", "due": "1367"})
    press(page, "#action", "Preview")
    expect(page.locator("#what-if")).to_contain_text("which holds nine times in ten")
    expect(page.locator("#what-if")).to_contain_text("Of the last 4 dates like this")
    shoot(page, "quote")
    page.get_by_role("button", name="Apply and bind the promise").click()
    expect(page.locator("#what-if")).to_be_hidden()
    assert 0 <= daemon.journal()[-1].sent["order"]["deadline"] - quote["p90"] < 0.11
