"""Sends 1,000 events a second for a minute, and checks that none is lost, schedules keep coming and memory stays flat.

./run python -m benchmarks.daemon_load [--mix changes] [--rate 1000] [--seconds 60] [--release]
"""

import argparse
import itertools
import json
import os
import random
import sys
import time
from pathlib import Path

import msgspec

from benchmarks.daemon_latency import Head, start_the_release
from benchmarks.support.daemon_site import PREFIX, generated_plant, new_site, verdict
from retakt.daemon.journal.records import EventRecord
from retakt.daemon.journal.store import JournalReader
from tests.daemon.harness import Peer

_CATCH_UP_SECONDS = 300


def changes(shop):
    """Yield new due dates and weights, as an ERP would send them, and ticks."""
    chance = random.Random(1)
    while True:
        order = chance.choice(shop["orders"])["id"]
        yield {"type": "order_changed", "order": order, "due": chance.randint(500, 5000)}
        yield {"type": "order_changed", "order": order, "tardiness_weight": chance.randint(1, 9)}
        yield {"type": "tick"}


def disruptions(shop):
    """Yield breakdowns, repairs, changes of speed and due date, and orders that arrive and are cancelled."""
    chance = random.Random(1)
    machines, orders = [machine["id"] for machine in shop["machines"]], shop["orders"]
    for number in itertools.count():
        machine, order = chance.choice(machines), chance.choice(orders)
        yield {"type": "machine_down", "machine": machine, "duration": chance.randint(10, 60)}
        yield {"type": "order_arrived", "order": order | {"id": f"load-{number}", "release": 600}}
        yield {"type": "machine_speed", "machine": chance.choice(machines), "factor": chance.choice([0.9, 1, 1.1])}
        yield {"type": "order_changed", "order": order["id"], "due": chance.randint(500, 5000)}
        yield {"type": "machine_up", "machine": machine}
        yield {"type": "order_cancelled", "order": f"load-{number}"}


def reports(shop):
    """Yield a start for each machine, and then repeated estimates of how long its step will take."""
    chance, running = random.Random(1), {}
    routes = {product["id"]: product["routes"][0] for product in shop["products"]}
    for order in shop["orders"]:
        step = routes[order["product"]]["steps"][0]
        if machine := next((name for name in step["machines"] if name not in running), None):
            running[machine] = {"order": order["id"], "step": step.get("id", "1")}
            yield {"type": "operation_started", "machine": machine, **running[machine]}
    while True:
        for operation in running.values():
            yield {"type": "operation_progress", "remaining": chance.randint(10, 60), **operation}


MIXES = {"disruptions": disruptions, "changes": changes, "reports": reports}


def stream(url, documents, rate, each_second):
    """Publish them at QoS 1 at that rate, and return the seconds that it took."""
    with Peer(url, PREFIX, topics=["nothing"]) as sender:
        began = time.monotonic()
        for number, document in enumerate(documents):
            time.sleep(max(0, began + number / rate - time.monotonic()))
            sent = sender.send(msgspec.json.encode(document), "load", wait=False)
            if number % rate == 0:
                each_second()
        sent.wait_for_publish()
        return time.monotonic() - began


def memory(daemon):
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) / 1024


def cpu_seconds(daemon):
    fields = Path(f"/proc/{daemon.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--shop", type=Path, default=generated_plant(), help="an undated shop in JSON")
    parser.add_argument("--mix", choices=MIXES, default="disruptions")
    parser.add_argument("--rate", type=int, default=1000)
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--release", action="store_true", help="measure the first release instead")
    parser.add_argument("--default-broker", action="store_true", help="Mosquitto without config/mosquitto.conf")
    arguments = parser.parse_args()
    count, heard, megabytes = arguments.rate * arguments.seconds, [], []
    events = MIXES[arguments.mix](json.loads(arguments.shop.read_text()))
    documents = (
        event | {"id": f"e{number}", "source": "load", "seq": number}
        for number, event in zip(range(count), events, strict=False)
    )

    def hear(message):
        heard.append((time.monotonic(), msgspec.json.decode(message.payload, type=Head)))

    with (
        new_site(tuned=not arguments.default_broker) as site,
        Peer(site.url, PREFIX, on_message=hear, topics=[f"{PREFIX}/schedule"]) as peer,
    ):
        daemon = site.daemon(arguments.shop, fork=start_the_release if arguments.release else None).online()
        spent = cpu_seconds(daemon)
        seconds = stream(site.url, documents, arguments.rate, lambda: megabytes.append(memory(daemon)))
        ended = time.monotonic()
        # A broker whose queue is full drops the newest, so the last event is sent until it is answered.
        while not (answers := [when for when, head in heard[-9:] if head.last_event == "last"]):
            assert time.monotonic() < ended + _CATCH_UP_SECONDS, "the daemon has not caught up"
            peer.send({"type": "tick", "id": "last"})
            time.sleep(0.1)
        spent, stopping = cpu_seconds(daemon) - spent, time.monotonic()
        status, stopped = daemon.end(), time.monotonic() - stopping
        with JournalReader(site.db) as journal:
            accepted = sum(1 for _ in journal.records(EventRecord, outcome="accepted")) - 1
            print(f"{count / seconds:.0f} events a second were sent; the journal holds {journal.size() / 1e6:.0f} MB")
        print(f"{1e6 * spent / count:.0f} microseconds of CPU for each, the search included")

    def cadence(phases):
        began = ended - seconds
        times = [began, *(when for when, head in heard if began < when < ended and head.phase in phases), ended]
        longest = max(later - earlier for earlier, later in itertools.pairwise(times))
        return f"{len(times) - 2}, at most {longest:.2f} s apart", "under 5 s apart", longest < 5

    sixth = max(1, len(megabytes) // 6)
    early, late = max(megabytes[: 2 * sixth]), max(megabytes[-sixth:])
    met = [
        verdict("accepted", f"{accepted:,}", f"{count:,}", accepted == count),
        verdict("the last one answered after", f"{answers[0] - ended:.2f} s", "1 s", answers[0] - ended <= 1),
        verdict("schedules meanwhile", *cadence(("repair", "improved", "final"))),
        verdict("of which final", *cadence(("final",))),
        verdict("most memory, first third and last sixth", f"{early:.0f}, {late:.0f} MB", "+10%", late <= 1.1 * early),
        verdict("SIGTERM", f"status {status} in {stopped:.2f} s", "0 in 2 s", status == 0 and stopped < 2),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
