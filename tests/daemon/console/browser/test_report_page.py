"""The report's page, and the reasons for a stop that reach it from the operator's page."""

from playwright.sync_api import expect

from tests.daemon.console.browser.browsing import reported, shoot, taps, visit
from tests.daemon.console.served import FRIDAY, SHOP


def test_a_reason_is_offered_in_the_operators_language_and_adds_up_in_the_report(page, start_daemon):
    daemon = start_daemon(shop=SHOP, progress="reported", language="de")
    page.clock.install()
    page.goto(f"{daemon.url}operator?machine=saw-1")
    page.locator("#status button").tap()
    page.clock.fast_forward(400)
    taps(page, "Material fehlt")
    shoot(page, "operator-reasons")
    taps(page, "1 h")
    reported(page, daemon, 1)
    expect(page.locator("#current")).to_contain_text("Material fehlt")
    daemon.send({"type": "tick", "time": 90})
    page.goto(f"{daemon.url}report")
    expect(page.get_by_label("Stops by reason").locator("tbody tr")).to_contain_text(["No material"])
    assert [(one["reason"], one["time"]) for one in daemon.ask("/api/report").json["stops"]] == [("No material", 60)]


def test_a_reason_that_is_given_later_leaves_the_expected_end_as_it_was(page, start_daemon):
    daemon = start_daemon(shop=SHOP, progress="reported")
    daemon.send({"type": "machine_down", "time": 5, "machine": "saw-1", "duration": 40})
    page.clock.install()
    visit(page, daemon, "operator?machine=saw-1")
    taps(page, "Why?", "Tool change")
    reported(page, daemon, 2)
    daemon.send({"type": "tick", "time": 90})
    (stop,) = daemon.ask("/api/report").json["stops"]
    assert (stop["reason"], stop["time"], stop["count"]) == ("Tool change", 40, 1)


def test_the_last_shift_is_the_handover_and_prints_and_any_period_can_be_chosen(page, start_daemon):
    daemon = start_daemon(shop=FRIDAY)
    daemon.send({"type": "machine_down", "time": "2027-03-05T13:00", "machine": "lathe", "reason": "<i>belt</i>"})
    daemon.send({"type": "machine_up", "time": "2027-03-08T07:00", "machine": "lathe"})
    visit(page, daemon)
    page.get_by_role("link", name="Report", exact=True).click()
    expect(page.locator("h2")).to_contain_text("Shift handover")
    expect(page.locator("#figures dd").first).to_have_text("1")
    expect(page.get_by_label("Open troubles at the end")).to_contain_text("<i>belt</i>")
    expect(page.get_by_label("Orders finished over time").locator("i.kept:visible")).to_have_count(1)
    page.emulate_media(media="print")
    expect(page.get_by_text("Handed over by")).to_be_visible()
    expect(page.locator("#period")).to_be_hidden()
    page.emulate_media(media="screen")
    page.locator("#choices").select_option(label="This shift so far")
    expect(page.locator("#figures dd").first).to_have_text("0")
    page.locator("#from").fill("2027-03-05T06:00")
    page.get_by_role("button", name="Show").click()
    expect(page.locator("h2")).to_contain_text("Report: ")
    page.locator("#to").fill("2027-03-04T06:00")
    page.get_by_role("button", name="Show").click()
    expect(page.get_by_role("alert")).to_contain_text("must be after")
