"""Drives the console in Chromium, for tests and benchmarks."""

import contextlib
import os
import shutil

from playwright.sync_api import expect, sync_playwright

from tests.daemon.harness import until

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextlib.contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


def in_console(page, body):
    """Run JavaScript on the live console's `workspace`, once what is due to be painted has been."""
    return page.evaluate(
        f"""async () => {{
            const {{ workspace }} = await import("./static/console.js");
            await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
            {body}
        }}"""
    )


def middle_of(page, order, step):
    """Return the position of an operation's middle on the canvas."""
    return in_console(
        page,
        f"""const {{ scene }} = workspace.chart;
        const {{ operation }} = scene.plan.find({{ kind: "order", id: {order!r}, step: {step!r} }});
        const y = scene.top(scene.rowPlaceOf(operation)) + scene.rowHeight / 2;
        return {{ x: scene.x((operation.start + operation.end) / 2), y }};""",
    )


def visit(page, daemon, path=""):
    page.goto(daemon.url + path)
    expect(page.locator("#connection")).to_have_text("Live")


def sign_in(page, daemon, token, path=""):
    page.goto(daemon.url + path)
    page.locator("[name=token]").fill(token)
    page.keyboard.press("Enter")


def taps(page, *labels):
    """Tap these buttons, and check that each is large enough for a glove. The page's clock must be installed."""
    for label in labels:
        scope = page.locator("#pad") if page.locator("#pad").is_visible() else page
        button = scope.get_by_role("button", name=label, exact=True).first
        box = until(button.bounding_box)  # None in the instant when a new schedule redraws the button
        assert min(box["width"], box["height"]) >= 64
        button.tap()
        page.clock.fast_forward(400)


def reported(page, daemon, count):
    """Let the time for an undo pass, wait until the journal has this many events, and return them."""

    def enough():
        page.clock.fast_forward(1000)
        return len(records := daemon.journal()) >= count and records

    return until(enough)


def shoot(page, name):
    """Save a picture, if `RETAKT_SCREENSHOTS` names a folder."""
    if folder := os.environ.get("RETAKT_SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{name}.png")


def press(page, place, name):
    page.locator(place).get_by_text(name, exact=True).click()


def fill_form(page, fields):
    for name, value in fields.items():
        control = page.locator(f'#action [name="{name}"]')
        control.select_option(label=value[0]) if isinstance(value, list) else control.fill(value)


def act(page, daemon, place, button, **fields):
    """Apply an action, and return the schedule that answers it once the page shows that."""
    version = daemon.final()["version"]
    press(page, place, button)
    fill_form(page, fields)
    press(page, "#action", "Apply")
    expect(page.locator("#action")).to_be_hidden()
    schedule = daemon.final(after=version)
    expect(page.locator("#version")).to_have_text(f"Version {schedule['version']}, final")
    return schedule


def colour_at(page, point):
    pixel = f"workspace.chart.context.getImageData({point['x']}, {point['y']}, 1, 1).data"
    return in_console(page, f"return [...{pixel}].slice(0, 3)")


def operation_point(page, order, step):
    """Return the position of an operation's middle on the page."""
    box, middle = page.locator("#plan-chart canvas").bounding_box(), middle_of(page, order, step)
    return box["x"] + middle["x"], box["y"] + middle["y"]
