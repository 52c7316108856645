"""How long the console takes to paint a frame of 5,000 operations, in headless Chromium against a real daemon.

./run python -m benchmarks.console
"""

import random
import statistics
import tempfile
from pathlib import Path

from tests.brokers import embedded_in_a_thread
from tests.daemon.console.browsing import chromium, in_console
from tests.daemon.console.served import Served

ORDERS, STEPS, MACHINES, FRAMES = 1000, 5, 30, 90
TARGET_MS = 1000 / 60

# Reading a pixel back makes the browser finish its drawing, which it would otherwise put off until after the timer.
PAN = f"""
const {{ chart, view }} = workspace;
const frame = () => new Promise(requestAnimationFrame);
const times = [];
for (let count = 0; count < {FRAMES}; count++) {{
    let began;
    requestAnimationFrame(() => (began = performance.now()));
    view.pan(count % 20 < 10 ? 0.002 : -0.002);
    await frame();
    chart.context.getImageData(0, 0, 1, 1);
    times.push(performance.now() - began);
}}
return [times, chart.scene.visible.reduce((sum, row) => sum + chart.scene.operationsIn(row).length, 0)];
"""
TAKE_IN = """
const { Plan } = await import("./static/plan.js");
const text = await (await fetch("console/board")).text();
const times = [];
for (let count = 0; count < 20; count++) {
    const began = performance.now();
    workspace.show(new Plan(JSON.parse(text)));
    workspace.plan.rows("machine");
    document.body.getBoundingClientRect();
    times.push(performance.now() - began);
}
return [times, workspace.plan.operations.length];
"""


def large_shop() -> dict:
    draw = random.Random(0)
    width = MACHINES // STEPS

    def step(stage: int) -> dict:
        return {"machines": {f"M{stage * width + place + 1}": draw.randint(10, 60) for place in range(width)}}

    return {
        "machines": [{"id": f"M{number + 1}", "setups": "all"} for number in range(MACHINES)],
        "setups": {"all": {"default": 8}},
        "products": [{"id": f"P{number}", "routes": [{"steps": [*map(step, range(STEPS))]}]} for number in range(20)],
        "orders": [
            {"id": f"J{number}", "product": f"P{draw.randrange(20)}", "due": draw.randint(200, 5000)}
            for number in range(ORDERS)
        ],
        "objective": {"tardiness": 1},
    }


def report(name: str, times: list[float], operations: int) -> None:
    worst = statistics.quantiles(times, n=20, method="inclusive")[-1]
    verdict = "within" if worst <= TARGET_MS else "over"
    figures = f"median {statistics.median(times):5.1f} ms, 95% {worst:5.1f} ms"
    print(f"{name:24} {operations:5} operations: {figures} ({verdict} a frame at 60 Hz)")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, embedded_in_a_thread() as broker, chromium() as browser:
        daemon = Served(Path(folder), broker, large_shop(), budget=0.5).start()
        try:
            daemon.send({"type": "machine_down", "machine": "M8", "duration": 600})
            page = browser.new_page(viewport={"width": 1920, "height": 1080})
            page.goto(daemon.url)
            page.locator("#connection.live").wait_for()
            report("panning, as opened", *in_console(page, PAN))
            page.keyboard.press("0")
            report("panning, the whole plan", *in_console(page, PAN))
            report("taking in a new version", *in_console(page, TAKE_IN))
        finally:
            daemon.stop()


if __name__ == "__main__":
    main()
