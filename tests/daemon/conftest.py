import contextlib
import json
import time

import pytest

from retakt.daemon.settings.sources import checked_flags
from tests.daemon.harness import SHOP, Daemon, Embedded, Everything, Peer


class Site:
    """Holds a shop file, a journal and a prefix, and starts daemons and clients that end with the test."""

    def __init__(self, folder, url, prefix, stack):
        self.shop, self.db = folder / "works.json", folder / "works.db"
        self.url, self.prefix, self._stack = url, prefix, stack
        self.write_shop()

    def write_shop(self, **changes):
        self.shop.write_text(json.dumps(SHOP | changes))

    def peer(self, **options):
        return self._stack.enter_context(Peer(self.url, self.prefix, **options))

    def everything(self, **options):
        return self._stack.enter_context(Everything(self.url, self.prefix, **options))

    def embedded(self, **settings):
        """Start a daemon in this process. Settings are given by their keys, with __ for the dot."""
        flags = self._settings() | {key.replace("__", "."): value for key, value in settings.items()}
        return self._stack.enter_context(Embedded(checked_flags(flags)))

    def process(self, *words, env=None):
        flags = [word for key, value in self._settings().items() for word in (f"--{key.removesuffix('.url')}", value)]
        return self._stack.enter_context(Daemon(*flags, *words, env=env))

    def _settings(self):
        places = {"shop": self.shop, "db": self.db, "broker.url": self.url, "prefix": self.prefix, "http": "0"}
        return places | {"clock": "events", "budget": 0.05, "workers": 1}


@pytest.fixture(scope="session")
def warm_engine():
    from retakt.solvers.planner import Planner

    Planner().warm_up()


@pytest.fixture
def site(tmp_path, broker_url, prefix, warm_engine):
    with contextlib.ExitStack() as stack:
        yield Site(tmp_path, broker_url, prefix, stack)


@pytest.fixture
def own_site(tmp_path, mosquitto, warm_engine):
    """Provide a site on a Mosquitto of its own, which the test must start."""
    with contextlib.ExitStack() as stack:
        yield Site(tmp_path, mosquitto.url, "retakt/granite", stack)


class SetClock:
    """Stands in for the system clock, and moves only when it is told to."""

    def __init__(self):
        self.time = float(int(time.time()))

    def __call__(self):
        return self.time


@pytest.fixture
def system_clock(monkeypatch):
    from retakt.daemon import service
    from retakt.daemon.planning.clock import ShopClock

    clock = SetClock()
    monkeypatch.setattr(service, "ShopClock", lambda kind, max_ahead: ShopClock(kind, max_ahead, clock))
    return clock
