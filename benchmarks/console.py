"""Times the console against a real daemon.

It measures frames at 20,000 operations, advice and `why`, and a breakdown's repair while others ask questions.

./run python -m benchmarks.console [frames] [advice] [why]
"""

import multiprocessing
import random
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from functools import partial
from multiprocessing.synchronize import Event
from pathlib import Path

import retakt
from retakt.shop.insight.outlook import order_outlooks
from tests.brokers import embedded_in_a_thread
from tests.daemon.console.browser.browsing import chromium, in_console
from tests.daemon.console.served import Served, ask
from tests.daemon.harness import until

STEPS, MACHINES, FRAMES, BREAKDOWNS, FLOODERS = 5, 30, 60, 15, 8
START = datetime(2027, 3, 4, 6)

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
const { Plan } = await import("./static/common/plan.js");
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


def large_shop(orders: int) -> dict:
    draw = random.Random(0)
    width = MACHINES // STEPS

    def step(stage: int) -> dict:
        return {"machines": {f"M{stage * width + place + 1}": draw.randint(10, 60) for place in range(width)}}

    def due() -> str:
        return (START + timedelta(minutes=draw.randint(200, 3 * orders))).isoformat()

    return {
        "timezone": "UTC",
        "start": START.isoformat(),
        "calendars": {
            "days": {"shifts": [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "06:00", "to": "14:00"}]}
        },
        "machines": [{"id": f"M{number + 1}", "setups": "all", "calendar": "days"} for number in range(MACHINES)],
        "setups": {"all": {"default": 8}},
        "products": [{"id": f"P{number}", "routes": [{"steps": [*map(step, range(STEPS))]}]} for number in range(20)],
        "orders": [{"id": f"J{number}", "product": f"P{draw.randrange(20)}", "due": due()} for number in range(orders)],
        "objective": {"tardiness": 1},
    }


def report(name: str, times: list[float], operations: int) -> None:
    worst = statistics.quantiles(times, n=20, method="inclusive")[-1]
    figures = f"median {statistics.median(times):5.1f} ms, 95% {worst:5.1f} ms"
    print(f"{name:24} {operations:5} operations: {figures}")


def measure_frames(daemon: Served) -> None:
    daemon.send({"type": "machine_down", "machine": "M8", "duration": 600})
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        page.goto(daemon.url)
        page.locator("#connection.live").wait_for()
        report("panning, as opened", *in_console(page, PAN))
        page.keyboard.press("0")
        report("panning, the whole plan", *in_console(page, PAN))
        page.keyboard.press("g")
        report("the same, by order", *in_console(page, PAN))
        page.keyboard.press("g")
        report("taking in a new version", *in_console(page, TAKE_IN))


def flood(port: int, path: str, body: dict, answered: Event) -> None:
    def keep_asking() -> None:
        while True:
            ask(port, path, body)
            answered.set()

    with ThreadPoolExecutor(FLOODERS) as pool:
        for _ in range(FLOODERS):
            pool.submit(keep_asking)


def repair_times(daemon: Served) -> str:
    """Send breakdowns, and describe the times to their repairs as the daemon's own metric gives them."""
    total = partial(daemon.metric, "retakt_repair_seconds_sum")
    times, draw = [], random.Random(1)
    for _ in range(BREAKDOWNS):
        before = total()
        time.sleep(draw.uniform(0, 0.4))
        daemon.ask("/api/events", {"type": "machine_down", "machine": f"M{draw.randint(1, MACHINES)}", "duration": 60})
        time.sleep(0.3)
        times.append(1000 * until(lambda before=before: total() - before))
    return f"median {statistics.median(times):.0f} ms, worst {max(times):.0f} ms"


def measure_advice(daemon: Served) -> None:
    daemon.final()
    began = time.perf_counter()
    answer = daemon.ask("/api/advice", {}).json
    print(f"advice at 1,000 operations: {time.perf_counter() - began:.1f} s for {len(answer['advice'])} remedies")
    print(f"repair with no questions: {repair_times(daemon)}")
    processes = multiprocessing.get_context("spawn")
    for path, body in (("/api/what-if", {"type": "machine_down", "machine": "M2"}), ("/api/advice", {})):
        answered = processes.Event()
        flooder = processes.Process(target=flood, args=(daemon.port, path, body, answered), daemon=True)
        flooder.start()
        assert answered.wait(60)
        times = repair_times(daemon)
        flooder.kill()
        print(f"the same, with {FLOODERS} clients asking {path} without a pause: {times}")


def measure_why() -> None:
    for orders in (200, 4000):
        state = retakt.initial_state(retakt.parse_shop(large_shop(orders)))
        schedule, times = retakt.Planner(workers=1).repair(state), []
        for _ in range(20):
            began = time.perf_counter()
            late = sum("why" in outlook for outlook in order_outlooks(state, schedule))
            times.append(1000 * (time.perf_counter() - began))
        report(f"why, {late / orders:.0%} late", times, len(schedule.operations))


def main() -> None:
    chosen = sys.argv[1:] or ["frames", "advice", "why"]
    with tempfile.TemporaryDirectory() as folder, embedded_in_a_thread() as broker:
        for name, measure, orders in (("frames", measure_frames, 4000), ("advice", measure_advice, 200)):
            if name in chosen:
                daemon = Served(Path(folder), broker, large_shop(orders), budget=0.2).start()
                try:
                    measure(daemon)
                finally:
                    daemon.stop()
    if "why" in chosen:
        measure_why()


if __name__ == "__main__":
    main()
