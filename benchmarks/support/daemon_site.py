"""Gives the daemon's benchmarks a Mosquitto, a journal and a daemon process of their own."""

import contextlib
import json
import tempfile
from pathlib import Path

from retakt.simulator.generators.recipes import generate_shop
from tests.brokers import Mosquitto
from tests.daemon.harness import Daemon
from tests.support import ROOT

PREFIX = "benchmark"


def generated_plant(operations=1000):
    """Write a generated shop of this size, which is the same on every machine, and return its path."""
    path = ROOT / "build" / "benchmarks" / f"generated-{operations}.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(generate_shop("plant", 1, {"orders": operations // 10, "steps": 10})))
    return path


class Site:
    def __init__(self, folder, url, stack):
        self.folder, self.db, self.url, self._stack = folder, folder / "journal.db", url, stack

    def daemon(self, shop, *words, fork=None):
        flags = ("--shop", shop, "--db", self.db, "--broker", self.url, "--prefix", PREFIX)
        return self._stack.enter_context(Daemon(*flags, *words, fork=fork))


@contextlib.contextmanager
def new_site(*, tuned=True):
    """Start a Mosquitto with config/mosquitto.conf, or with its own defaults unless `tuned`, and yield the site."""
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        shipped = (ROOT / "config" / "mosquitto.conf").read_text().split("\nlistener ")[0]
        config = shipped.replace("/var/lib/mosquitto", str(folder)) if tuned else ""
        broker = stack.enter_context(Mosquitto(folder, f"{config}\nallow_anonymous true"))
        yield Site(folder, broker.url, stack)


def percentile(values, share):
    return sorted(values)[min(len(values) - 1, int(share * len(values)))]


def verdict(name, measured, target, met):
    print(f"{'met   ' if met else 'MISSED'}  {name}: {measured} (target: {target})")
    return met
