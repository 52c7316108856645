"""From publishing machine_down to receiving the repair and the final schedule, through Mosquitto.

./run python -m benchmarks.daemon_latency
"""

import argparse
import json
import queue
import random
import socket
import statistics
import sys
import time

import msgspec

from benchmarks.daemon_site import PLANT_1000, PREFIX, new_site, percentile, verdict
from tests.daemon.harness import PATIENCE, Peer


class Head(msgspec.Struct):
    phase: str
    last_event: str | None


class Stopwatch:
    def __init__(self, url):
        self._heard = queue.SimpleQueue()
        self.peer = Peer(url, PREFIX, on_message=self._hear, topics=[f"{PREFIX}/schedule"])
        self.peer.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _hear(self, message):
        self._heard.put((time.perf_counter(), message.payload))

    def send(self, event):
        self._event, self._sent = event["id"], time.perf_counter()
        self.peer.send(event, wait=False)

    def milliseconds_to(self, phase):
        while True:
            when, payload = self._heard.get(timeout=PATIENCE)
            if msgspec.json.decode(payload, type=Head) == Head(phase, self._event):
                return 1000 * (when - self._sent)


def measure(arguments, clock):
    machines = [machine["id"] for machine in json.loads(arguments.shop.read_text())["machines"]]
    chance, settled, finals, interrupting = random.Random(1), [], [], []

    def breakdown(number):
        event = {"type": "machine_down", "id": f"e{number}", "machine": chance.choice(machines)}
        return event | {"duration": chance.randint(20, 240)} | ({"time": number} if clock == "events" else {})

    with new_site(tuned=not arguments.default_broker) as site:
        stopwatch = Stopwatch(site.url)
        with stopwatch.peer:
            site.daemon(arguments.shop, "--clock", clock, "--budget", arguments.budget).online()
            for number in range(arguments.events):
                stopwatch.send(breakdown(2 * number))
                settled.append(stopwatch.milliseconds_to("repair"))
                if number % 2:
                    time.sleep(chance.uniform(0.05, 0.8) * arguments.budget)
                    stopwatch.send(breakdown(2 * number + 1))
                    interrupting.append(stopwatch.milliseconds_to("repair"))
                finals.append(stopwatch.milliseconds_to("final") - 1000 * arguments.budget)
                time.sleep(chance.uniform(0, 0.05))
    return settled, interrupting, finals


def report(clock, settled, interrupting, finals):
    def spread(values):
        return f"median {statistics.median(values):.0f}, p95 {percentile(values, 0.95):.0f}, most {max(values):.0f} ms"

    print(f"--clock {clock}: {len(settled)} events while idle, {len(interrupting)} during a search")
    first, later = settled[0], settled[1:] + interrupting
    return [
        verdict("repair while idle", spread(settled), "p95 50 ms", percentile(settled, 0.95) <= 50),
        verdict("repair during a search", spread(interrupting), "p95 50 ms", percentile(interrupting, 0.95) <= 50),
        verdict("final, past the budget", spread(finals), "100 ms", max(finals) <= 100),
        verdict("first event", f"{first:.0f} ms", "within the later ones' p95", first <= percentile(later, 0.95)),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shop", type=type(PLANT_1000), default=PLANT_1000, help="an undated shop in JSON")
    parser.add_argument("--events", type=int, default=60)
    parser.add_argument("--budget", type=float, default=0.5)
    parser.add_argument("--clocks", nargs="+", default=["wall", "events"])
    parser.add_argument("--default-broker", action="store_true", help="Mosquitto without config/mosquitto.conf")
    arguments = parser.parse_args()
    met = [each for clock in arguments.clocks for each in report(clock, *measure(arguments, clock))]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
