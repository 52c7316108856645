"""A real daemon with its console, in a thread of this process so that the engine is loaded only once."""

import asyncio
import http.client
import json
import threading
import time
import uuid
from typing import NamedTuple

from retakt.daemon.service import serve
from retakt.daemon.settings import BrokerSettings, ConsoleSettings, Settings
from tests.brokers import free_port

SHOP = {
    "name": "yard",
    "machines": [{"id": "saw-1"}, {"id": "saw-2"}, {"id": "polisher"}],
    "resources": [{"id": "sawyer", "capacity": 2}],
    "products": [
        {
            "id": "slab",
            "routes": [
                {
                    "steps": [
                        {"id": "cut", "machines": {"saw-1": 30, "saw-2": 60}, "needs": {"sawyer": 1}},
                        {"id": "polish", "machines": {"polisher": 20}},
                    ]
                }
            ],
        }
    ],
    "orders": [{"id": "A", "product": "slab", "due": 50}, {"id": "B", "product": "slab", "due": 80}],
    "objective": {"tardiness": 1, "makespan": 0.1},
}


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return outcome


def ask(port, path, body=None, headers=None):
    """GET, or POST `body`: a document as JSON, and anything else as it is."""
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
    try:
        data = json.dumps(body) if isinstance(body, dict | list) else body
        connection.request("GET" if body is None else "POST", path, data, headers or {})
        response = connection.getresponse()
        return Answer(response.status, response.headers, response.read())
    finally:
        connection.close()


class Served:
    def __init__(self, folder, broker_url, shop=SHOP, token=None, **settings):
        name = uuid.uuid4().hex
        (folder / f"{name}.json").write_text(json.dumps(shop))
        (folder / f"{name}.token").write_text(token or "")
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        self.settings = Settings(
            shop=str(folder / f"{name}.json"),
            db=str(folder / f"{name}.db"),
            prefix=f"test/{name}",
            http=f"127.0.0.1:{self.port}",
            broker=BrokerSettings(url=broker_url),
            console=ConsoleSettings(token_file=str(folder / f"{name}.token") if token else None),
            **{"clock": "events", "budget": 0.05, "workers": 1, **settings},
        )
        self._thread = None

    def start(self):
        online = threading.Event()

        async def run():
            self._loop, self._stop = asyncio.get_running_loop(), asyncio.Event()
            await serve(self.settings, self._stop, on_online=lambda _: online.set())

        self._thread = threading.Thread(target=asyncio.run, args=[run()], daemon=True)
        self._thread.start()
        eventually(lambda: online.is_set() or not self._thread.is_alive(), seconds=280)
        assert online.is_set(), "the daemon did not start"
        return self

    def stop(self):
        if self._thread and self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._stop.set)
            self._thread.join()

    def ask(self, path, body=None, headers=None):
        return ask(self.port, path, body, headers)

    def final(self, after=0):
        """The first final schedule with a version above `after`."""

        def latest():
            schedule = self.ask("/api/schedule").json
            return schedule.get("phase") == "final" and schedule["version"] > after and schedule

        return eventually(latest)

    def send(self, *events):
        """Returns the final schedule that answers them."""
        version = self.final()["version"]
        answer = self.ask("/api/events", list(events))
        assert answer.status == 200, answer.body
        return self.final(after=version)
