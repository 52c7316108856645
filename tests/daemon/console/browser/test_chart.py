import json
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from playwright.sync_api import expect

from retakt.main import main
from tests.daemon.console.browser.browsing import act, colour_at, fill_form, in_console, middle_of, press, visit
from tests.daemon.console.served import SHOP
from tests.daemon.harness import until

HOSTILE = '</script><img src=x onerror="document.title=1">'
DATED = {
    "timezone": "Europe/Berlin",
    "start": "2027-03-27T23:00",
    "machines": [{"id": "kiln/1 #a"}],
    "orders": [{"id": "A", "routes": [{"steps": [{"machines": {"kiln/1 #a": 240}}]}]}],
}


def test_the_chart_is_painted_and_follows_events_from_elsewhere(page, daemon):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    visit(page, daemon)
    assert colour_at(page, middle_of(page, "A", "polish")) == [0xB9, 0xD3, 0xEE]
    schedule = daemon.send({"type": "machine_down", "machine": "saw-1", "until": "indefinite"})
    expect(page.locator("#version")).to_have_text(f"Version {schedule['version']}, final")
    assert colour_at(page, middle_of(page, "A", "cut")) == [0xF6, 0xCF, 0x94]
    page.locator("#plan-chart canvas").click(position=middle_of(page, "A", "cut"))
    expect(page.locator("#details tbody tr")).to_contain_text(["saw-2", "polisher"])
    expect(page.locator("#details")).to_contain_text("Moved from saw-1, 0")
    press(page, "#tabs", "Events")
    expect(page.locator("#list li")).to_contain_text("saw-1 down indefinitely")
    expect(page.locator("#list li")).to_contain_text("Now late: A, B")
    page.emulate_media(color_scheme="dark")
    until(lambda: colour_at(page, middle_of(page, "A", "cut")) == [0x7A, 0x56, 0x22])
    assert all(url.startswith(daemon.url) for url in asked)


def test_zoom_pan_search_and_selection_by_keyboard_and_mouse(page, daemon):
    visit(page, daemon)
    window = partial(in_console, page, "return [workspace.view.begin, workspace.view.span]")
    fitted = window()
    page.keyboard.press("+")
    assert window()[1] < fitted[1]
    page.keyboard.press("0")
    assert window() == fitted
    axis = page.locator("#plan-chart canvas").bounding_box()["y"] + 20
    page.mouse.move(600, axis)
    page.mouse.down()
    page.mouse.move(400, axis)
    page.mouse.up()
    assert window()[0] > fitted[0]
    page.keyboard.press("n")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#spoken")).to_contain_text("A, step cut")
    page.keyboard.press("g")
    assert in_console(page, "return workspace.chart.scene.rows.map((row) => row.subject.id).sort()") == [
        *"AB",
        "sawyer",
    ]
    page.keyboard.press("ArrowRight")
    expect(page.locator("#spoken")).to_contain_text("A, step polish")
    page.keyboard.type("/b\n")
    expect(page.locator("#details h2")).to_be_visible()
    page.locator("#search").fill("nothing")
    expect(page.locator("#list")).to_have_text("No order matches.")
    page.keyboard.press("Escape")
    expect(page.locator("#list tbody tr")).to_have_count(2)


def test_a_dated_shop_is_shown_and_edited_in_its_own_time_zone(page, start_daemon):
    daemon = start_daemon(shop=DATED)
    visit(page, daemon)
    expect(page.locator("#figures")).to_contain_text("Sun 28 Mar 04:00")  # four hours on, across the change
    marks = in_console(page, "const { time, begin, end } = workspace.plan; return time.marks(begin, end, 3600)")
    assert [mark["label"] for mark in marks] == ["23:00", "Sun 28 Mar", "01:00", "03:00", "04:00"]
    press(page, "#actions", "New order")
    fill_form(page, {"id": "B", "release": "2027-03-29T08:00"})
    page.get_by_label("Time per unit").fill("30")
    press(page, "#action", "Apply")
    expect(page.locator("#figures")).to_contain_text("Mon 29 Mar 08:30")
    press(page, "#tabs", "Machines")
    press(page, "#list", "kiln/1 #a")
    press(page, "#details", "Dispatch list")
    expect(page.locator("#dispatch tbody tr")).to_contain_text(["Sat 27 Mar", "23:00", "Mon 29 Mar", "08:00"])
    with page.expect_download() as download:
        page.locator("#csv").click()
    assert "kiln/1 #a" in download.value.path().read_text(encoding="utf-8-sig")
    page.emulate_media(media="print")
    expect(page.locator("header")).to_be_hidden()


def test_by_the_wall_clock_the_now_line_moves_and_local_times_are_understood(page, start_daemon):
    daemon = start_daemon(clock="wall")
    visit(page, daemon)
    first = in_console(page, "return workspace.chart.scene.now")
    until(lambda: in_console(page, "return workspace.chart.scene.now") > first)
    press(page, "#actions", "New order")
    fill_form(page, {"id": "C", "release": "2090-01-01T09:00"})
    press(page, "#action", "Apply")
    expect(page.locator("#figures")).to_contain_text("1 Jan 2090 09:50")


def test_an_update_between_press_and_release_does_not_lose_the_click(page, daemon):
    visit(page, daemon)
    page.locator("#list").get_by_text("B", exact=True).hover()
    page.mouse.down()
    schedule = daemon.send({"type": "order_changed", "order": "B", "due": 500})
    expect(page.locator("#version")).to_have_text(f"Version {schedule['version']}, final")
    page.mouse.up()
    expect(page.locator("#details h2")).to_have_text("B")
    expect(page.locator("#list")).to_contain_text("500")


def test_an_empty_shop_shows_its_first_order(page, start_daemon):
    daemon = start_daemon(shop={**SHOP, "orders": []})
    visit(page, daemon)
    expect(page.locator("#list")).to_have_text("There are no open orders.")
    for key in "0g+ng":
        page.keyboard.press(key)
    act(page, daemon, "#actions", "New order", id="A")
    assert colour_at(page, middle_of(page, "A", "polish")) == [0xB9, 0xD3, 0xEE]


def test_a_lost_connection_is_shown_and_recovered(page, daemon):
    visit(page, daemon)
    daemon.stop()
    expect(page.locator("#trouble")).to_contain_text("No connection")
    daemon.start()
    daemon.send({"type": "order_cancelled", "order": "B"})
    expect(page.locator("#list tbody tr")).to_have_count(1)
    expect(page.locator("#trouble")).to_be_hidden()


def test_a_daemon_that_receives_no_events_says_so(page, start_daemon, mosquitto):
    visit(page, start_daemon(broker_url=mosquitto.start().url))
    mosquitto.stop()
    expect(page.locator("#trouble")).to_contain_text("broker")


def test_hostile_names_stay_text(page, start_daemon, tmp_path):
    shop = json.loads(json.dumps(SHOP).replace('"A"', json.dumps(HOSTILE)).replace('"yard"', json.dumps(HOSTILE)))
    daemon = start_daemon(shop=shop)
    daemon.send({"type": "order_changed", "order": HOSTILE, "due": 1})

    def stays_text(*places):
        for place in places:
            expect(page.locator(place)).to_contain_text(HOSTILE)
        assert page.locator("img").count() == 0

    visit(page, daemon)
    page.locator("#plan-chart canvas").hover(position=middle_of(page, HOSTILE, "cut"))
    stays_text("#plan-chart .tooltip", "#shop", "#list")
    press(page, "#list", HOSTILE)
    press(page, "#tabs", "Events")
    press(page, "#details", "Hold")
    stays_text("#details", "#list", "#action")
    press(page, "#action", "Preview")
    stays_text("#what-if")
    visit(page, daemon, "machine?id=polisher")
    stays_text("#dispatch")

    assert not main(["solve", daemon.settings.shop, "--budget", "0.05", "--output", str(tmp_path / "plan.html")])
    asked = []
    page.on("request", lambda request: request.url.startswith("data:") or asked.append(request.url))
    page.goto((tmp_path / "plan.html").as_uri())
    press(page, "#list", HOSTILE)
    stays_text("#shop", "#details")
    expect(page.locator("#actions")).to_be_hidden()
    assert page.evaluate("document.querySelector('canvas').width") > 600
    assert asked == [(tmp_path / "plan.html").as_uri()]


def test_another_site_can_neither_read_nor_post(page, daemon, tmp_path):
    version = daemon.final()["version"]
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as site:
        threading.Thread(target=site.serve_forever, args=[0.02], daemon=True).start()
        page.goto(f"http://127.0.0.1:{site.server_port}/")
        site.shutdown()
    attempt = "([url, options]) => fetch(url, options).then(() => 'answered', () => 'refused')"
    assert page.evaluate(attempt, [f"{daemon.url}api/schedule", {}]) == "refused"
    post = {"method": "POST", "mode": "no-cors", "body": json.dumps({"type": "order_cancelled", "order": "A"})}
    page.evaluate(attempt, [f"{daemon.url}api/events", post])
    shown = daemon.ask("/console/board").json
    assert (shown["feed"], shown["version"]) == ([], version)


def test_with_a_token_the_browser_signs_in_once(page, start_daemon):
    daemon = start_daemon(token="s3cret & ü")
    page.goto(f"{daemon.url}machine?id=polisher")
    for attempt, place, outcome in [
        ("wrong", ".error", "That is not the token."),
        ("s3cret & ü", "#machine", "polisher"),
    ]:
        page.get_by_label("Access token").fill(attempt)
        page.keyboard.press("Enter")
        expect(page.locator(place)).to_contain_text(outcome)
    visit(page, daemon)
    press(page, "#actions", "Replan")
    press(page, "#action", "Apply")
    expect(page.locator("#toast")).to_contain_text("Applied")
    assert page.evaluate("document.cookie") == ""


WEEKEND = {
    "timezone": "Europe/Lisbon",
    "start": "2027-03-25T13:00",  # a Thursday
    "calendars": {"days": {"shifts": [{"days": ["mon", "thu"], "from": "06:00", "to": "14:00"}]}},
    "machines": [{"id": "saw", "calendar": "days"}, {"id": "mill", "calendar": "days"}, {"id": "last"}],
    "orders": [
        {
            "id": "WO12",
            "due": "2027-03-26",
            "routes": [{"steps": [{"machines": {"mill": 30}, "setup": 60}]}],
        }
    ],
}


def test_names_dates_units_and_the_machines_page_read_right(page, start_daemon):
    daemon = start_daemon(shop=WEEKEND)
    visit(page, daemon)
    for width in (1366, 1500, 1920):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.locator("#list").get_by_text("WO12").bounding_box()["height"] < 24
    expect(page.locator("#list td").nth(1)).to_have_text("Fri 26 Mar")
    expect(page.locator("#figures")).to_contain_text("weighted min")
    press(page, "#list", "WO12")
    assert act(page, daemon, "#details", "Change", due="2027-03-30")["orders"][0]["due"].startswith("2027-03-31T00:00")
    expect(page.locator("#details")).to_contain_text("DueTue 30 MarExpected")
    visit(page, daemon, "machine?id=mill")
    expect(page.locator("#machines")).to_have_value("mill")
    expect(page.locator("#dispatch tbody tr")).to_contain_text(["Thu 25 Mar", "13:00setup; work Mon 29 Mar 06:00"])


def test_a_row_too_full_for_bars_is_still_painted_and_picked(page, start_daemon):
    orders = [{"id": f"J{n}", "due": 10**6, "routes": [{"steps": [{"machines": {"saw": 10}}]}]} for n in range(200)]
    orders[0]["due"] = 0
    visit(page, start_daemon(shop={"machines": [{"id": "saw"}], "orders": orders, "objective": {"tardiness": 1}}))
    page.keyboard.press("0")
    assert colour_at(page, middle_of(page, "J0", "1")) == [0xF6, 0xCF, 0x94]
    assert colour_at(page, middle_of(page, "J7", "1")) == [0xB9, 0xD3, 0xEE]
    page.locator("#plan-chart canvas").click(position=middle_of(page, "J7", "1"))
    expect(page.locator("#details h2")).to_have_text("J7")


def test_batches_overlap_and_broken_limits_are_shown(page, start_daemon):
    steps = [
        {"machines": {"saw": 10}, "transfer": 1},
        {"machines": {"mill": 10}},
        {"machines": {"kiln": 0}, "fixed": 200},
    ]
    orders = [{"id": name, "product": "pot", "quantity": 4} for name in "AB"]
    shop = {
        "machines": [{"id": "saw"}, {"id": "mill"}, {"id": "kiln", "batch": 8}],
        "products": [{"id": "pot", "routes": [{"steps": steps}]}],
        "orders": [orders[0] | {"deadline": 280}, orders[1] | {"deadline": 290}],
    }
    visit(page, start_daemon(shop=shop, budget=0.3))
    expect(page.get_by_label("Broken limits")).to_have_text("AIt misses its deadline by 10 min")
    expect(page.locator(".legend [data-mark]:visible")).to_contain_text(["Batch", "Next step starts", "Broken limit"])
    canvas, tooltip = page.locator("#plan-chart canvas"), page.locator("#plan-chart .tooltip")
    canvas.hover(position=middle_of(page, "A", "1"))
    expect(tooltip).to_contain_text("Overlaps: the next step starts at")
    seen = set()
    for offset in (-8, 8):
        point = middle_of(page, "A", "3")
        canvas.hover(position=point | {"y": point["y"] + offset})
        expect(tooltip).to_contain_text("In a batch with")
        seen.add(tooltip.locator("div").first.text_content())
    assert seen == {"A, step 3", "B, step 3"}
