"""How long does a report on a year take, and does it delay a repair?

./run python -m benchmarks.costs.year_report [--operations 100000] [--events 20]
"""

import argparse
import json
import random
import statistics
import subprocess
import sys
import threading
import time

from benchmarks.daemon_latency import Stopwatch
from benchmarks.support.daemon_site import generated_plant, new_site, percentile, verdict
from retakt.daemon.journal.archive.tables import Archive
from retakt.daemon.journal.recovery import recover
from retakt.daemon.journal.store import Journal
from retakt.shop.history.records import Changes, OperationRecord, OrderRecord, Stay, StopRecord
from retakt.shop.model.calendars import DAY
from retakt.shop.model.working_time import working_time

STEPS = 5
SHIFTS = [
    {"days": ["mon", "tue", "wed", "thu", "fri"], "from": opens, "to": closes}
    for opens, closes in (("06:00", "14:00"), ("14:00", "22:00"))
]


def dated_plant(folder):
    """Write a plant of 1,000 open operations in two shifts."""
    shop = json.loads(generated_plant().read_text())
    shop |= {"timezone": "Europe/Berlin", "start": "2028-01-03T06:00", "calendars": {"two": {"shifts": SHIFTS}}}
    for machine in shop["machines"]:
        machine["calendar"] = "two"
        machine.pop("downtime", None)
    for order in shop["orders"]:
        order.pop("release", None)
        order["due"] = "2028-01-14"
    (path := folder / "plant.json").write_text(json.dumps(shop))
    return path


def year_before(state, count):
    """Make up the records of so many operations, with their orders and a breakdown for every twenty."""
    chance, operations, stops = random.Random(1), [], []
    begin, each = state.now - 365 * DAY, count // len(state.machines) + 1
    for machine in state.machines:
        hours, free = working_time(state, machine), begin
        mean = hours.worked(begin, state.now) / each
        for _ in range(each):
            if chance.random() < 0.05:
                failure, free = hours.span(free, int(mean))
                reason = f"reason {chance.randrange(12)}"
                stops.append(StopRecord(machine=machine, begin=failure, end=free, end_reported=True, reason=reason))
            setup, run = int(0.15 * mean), int(chance.uniform(0.3, 1.2) * mean)
            first, start = hours.span(free, setup)
            free = hours.span(start, run)[1]
            worked = {
                "setting_up": tuple(hours.stretches(first, start)),
                "running": tuple(hours.stretches(start, free)),
            }
            stay = Stay(
                machine=machine, begin=first, start=start, end=free, begin_reported=True, end_reported=True, **worked
            )
            operations.append((stay, setup, run))
    operations = sorted(operations, key=lambda operation: operation[0].end)[:count]
    for first in range(0, len(operations), STEPS):
        steps, name = operations[first : first + STEPS], f"WO-{100_000 + first // STEPS}"
        begun, end = min(stay.begin for stay, *_ in steps), steps[-1][0].end
        names = {"order": name, "arrival": begun - DAY, "product": f"part-{chance.randrange(400)}"}
        promised = end + chance.randint(-DAY, 5 * DAY)
        dates = {"opened": begun - DAY, "due": promised, "promised": promised, "begin": begun, "end": end}
        yield OrderRecord(**names, **dates, quantity=40, good=40, outcome="finished")
        for step, (stay, setup, run) in enumerate(steps, 1):
            times = {"standard_setup": setup, "standard_run": int(0.9 * run), "setup": setup, "run": run}
            reported = dict.fromkeys(("start_reported", "end_reported", "measured"), True)
            place = {
                "step": f"{10 * step}",
                "route": "1",
                "machine": stay.machine,
                "begin": stay.begin,
                "end": stay.end,
            }
            yield OperationRecord(**names, **times, **reported, **place, made=40, good=40, stays=(stay,))
    yield from stops


def repairs(stopwatch, machines, name, count):
    chance, times = random.Random(1), []
    for number in range(count):
        time.sleep(chance.uniform(0.1, 0.4))
        event = {"type": "machine_down", "id": f"{name}-{number}", "machine": chance.choice(machines)}
        stopwatch.send(event | {"duration": chance.randint(20, 240)})
        times.append(stopwatch.milliseconds_to("repair"))
        stopwatch.milliseconds_to("final")
    return times


def seconds_for(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--operations", type=int, default=100_000)
    parser.add_argument("--events", type=int, default=20)
    arguments = parser.parse_args()
    with new_site() as site:
        shop, flags = dated_plant(site.folder), ("--clock", "events", "--budget", 0.1, "--http", 0)
        site.daemon(shop, *flags).online().end()
        with Journal(site.db) as journal, journal.one_commit():
            state, size = recover(journal), journal.size()
            Archive(journal).write(Changes(list(year_before(state, arguments.operations)), []))
            megabytes = (journal.size() - size) / 1e6
        stopwatch, daemon = Stopwatch(site.url), site.daemon(shop, *flags).online()
        counted = sum(row["operations"] for row in json.loads(daemon.get("/api/report")[1])["machines"])
        command = [sys.executable, "-m", "retakt", "report", site.db, "--json"]
        ways = {
            "retakt report": lambda: subprocess.run(command, check=True, capture_output=True),
            "GET /api/report": lambda: daemon.get("/api/report"),
        }
        seconds = {name: statistics.median(seconds_for(way) for _ in range(3)) for name, way in ways.items()}
        with stopwatch.peer:
            quiet, done = repairs(stopwatch, list(state.machines), "quiet", arguments.events), threading.Event()

            def keep_asking():
                while not done.is_set():
                    assert daemon.get("/api/report")[0] == 200

            (asking := threading.Thread(target=keep_asking)).start()
            busy = repairs(stopwatch, list(state.machines), "busy", arguments.events)
            done.set()
            asking.join()
    print(f"{counted:,} operations on {len(state.machines)} machines, in {megabytes:.0f} MB")
    met = [verdict(name, f"{time:.2f} s", "under 2 s", time < 2) for name, time in seconds.items()]
    for name, times in (("with no report", quiet), ("while reports are made", busy)):
        print(f"repair {name}: median {statistics.median(times):.1f} ms, 95th percentile {percentile(times, 0.95):.1f}")
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
