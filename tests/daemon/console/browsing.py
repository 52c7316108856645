"""Driving the console in Chromium, for tests and benchmarks."""

import contextlib
import shutil

from playwright.sync_api import sync_playwright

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
    """Where an operation is on the canvas."""
    return in_console(
        page,
        f"""const {{ scene }} = workspace.chart;
        const {{ operation }} = scene.plan.find({{ kind: "order", id: {order!r}, step: {step!r} }});
        const y = scene.top(scene.rowPlaceOf(operation)) + scene.rowHeight / 2;
        return {{ x: scene.x((operation.start + operation.end) / 2), y }};""",
    )
