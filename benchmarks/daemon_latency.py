"""From publishing machine_down to receiving that machine's queue, the repair and the final schedule, through Mosquitto.

./run python -m benchmarks.daemon_latency [SHOP.json | OPERATIONS ...] [--events 30] [--release]
"""

import argparse
import json
import queue
import random
import socket
import statistics
import subprocess
import sys
import time
from pathlib import Path

import msgspec

from benchmarks.support.daemon_site import PREFIX, generated_plant, new_site, percentile, verdict
from benchmarks.support.release import LATEST, release_python
from tests.daemon.harness import PATIENCE, Peer

SPEED_UPS = {
    "generated-1000": {"to the queue": 3, "to the repair": 1},
    "generated-20000": {"to the queue": 6, "to the repair": 2},
}


class Head(msgspec.Struct):
    version: int
    phase: str | None = None  # a queue has neither
    last_event: str | None = None


class Stopwatch:
    def __init__(self, url):
        self._heard = queue.SimpleQueue()
        self.peer = Peer(
            url, PREFIX, on_message=self._hear, topics=[f"{PREFIX}/schedule", f"{PREFIX}/machines/+/queue"]
        )
        self.peer.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _hear(self, message):
        self._heard.put((time.perf_counter(), message.topic, message.payload))

    def send(self, event):
        self._event, self._sent, self._times = event, time.perf_counter(), {}
        self.peer.send(event, wait=False)

    def milliseconds_to(self, phase):
        """Return the milliseconds from the last event to its schedule of that phase."""
        return self._await((phase, self._event["id"]))[0]

    def milliseconds_to_queue(self):
        """Return the milliseconds to the repaired queue, or None if the breakdown has not changed that queue."""
        version = self._await(("repair", self._event["id"]))[1]
        self._await(("final", self._event["id"]))
        return self._times.get((self.peer.topics.queue(self._event["machine"]), version), [None])[0]

    def _await(self, key):
        while key not in self._times:
            when, topic, payload = self._heard.get(timeout=PATIENCE)
            head = msgspec.json.decode(payload, type=Head)
            heard = (head.phase, head.last_event) if head.phase else (topic, head.version)
            self._times.setdefault(heard, (1000 * (when - self._sent), head.version))
        return self._times[key]


def start_the_release(words):
    return subprocess.Popen([release_python(LATEST), "-P", "-m", "retakt", *words], stderr=subprocess.PIPE, text=True)


def measure(arguments, shop, clock, fork):
    document = json.loads(shop.read_text())
    machines = [machine["id"] for machine in document["machines"] if not machine.get("unlimited")]
    chance, queues, settled, finals, interrupting = random.Random(1), [], [], [], []

    def breakdown(number):
        event = {"type": "machine_down", "id": f"e{number}", "machine": chance.choice(machines)}
        timed = clock == "events" and "timezone" not in document
        return event | {"duration": chance.randint(20, 240)} | ({"time": number} if timed else {})

    with new_site(tuned=not arguments.default_broker) as site:
        stopwatch = Stopwatch(site.url)
        with stopwatch.peer:
            site.daemon(shop, "--clock", clock, "--budget", arguments.budget, fork=fork).online()
            for number in range(arguments.events):
                time.sleep(arguments.pause * chance.uniform(0.5, 1.5))
                stopwatch.send(breakdown(2 * number))
                settled.append(stopwatch.milliseconds_to("repair"))
                if number % 2:
                    time.sleep(chance.uniform(0.05, 0.8) * arguments.budget)
                    stopwatch.send(breakdown(2 * number + 1))
                    interrupting.append(stopwatch.milliseconds_to("repair"))
                finals.append(stopwatch.milliseconds_to("final") - 1000 * arguments.budget)
                if not number % 2 and (to_queue := stopwatch.milliseconds_to_queue()):
                    queues.append(to_queue)
    return queues, settled, interrupting, finals


def shop_path(word):
    return generated_plant(int(word)) if word.isdigit() else Path(word)


def spread(values):
    return f"{statistics.median(values):.1f}, {percentile(values, 0.95):.1f}" if values else ""


def compare(shop, clock, present, released):
    """Print how many times as fast as the release the medians are, and yield whether each meets its target."""
    for (what, target), new, old in zip(SPEED_UPS[shop].items(), present, released, strict=False):
        ratio = statistics.median(old) / statistics.median(new)
        yield verdict(f"{shop}, {clock} clock, {what}", f"{ratio:.2f} times as fast", target, ratio >= target)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "shops", nargs="*", type=shop_path, default=[generated_plant()], help="in JSON, or a size to generate"
    )
    parser.add_argument("--events", type=int, default=30)
    parser.add_argument("--budget", type=float, default=0.5)
    parser.add_argument("--pause", type=float, default=0.3, help="the mean seconds from a final to the next event")
    parser.add_argument("--clocks", nargs="+", default=["wall", "events"])
    parser.add_argument("--release", action="store_true", help="measure the last release too")
    parser.add_argument("--default-broker", action="store_true", help="Mosquitto without config/mosquitto.conf")
    arguments = parser.parse_args()
    codes = {"present": None} | ({LATEST: start_the_release} if arguments.release else {})
    print("Milliseconds: the median, and the 95th percentile.\n")
    print("| shop | clock | code | to the queue | to the repair | the same during a search | final, past the budget |")
    print("|" + " --- |" * 7)
    comparisons = []
    for shop in arguments.shops:
        for clock in arguments.clocks:
            times = {}
            for code, fork in codes.items():
                times[code] = measure(arguments, shop, clock, fork)
                print(f"| {shop.stem} | {clock} | {code} | {' | '.join(map(spread, times[code]))} |", flush=True)
            if arguments.release and shop.stem in SPEED_UPS:
                comparisons.append((shop.stem, clock, times["present"], times[LATEST]))
    print()
    verdicts = [met for each in comparisons for met in compare(*each)]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
