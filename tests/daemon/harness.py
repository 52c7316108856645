"""Starts a daemon to test, as a real process or inside this one, and a client that plays the factory's systems."""

import asyncio
import contextlib
import http.client
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections import defaultdict
from urllib.parse import urlsplit

import paho.mqtt.client as paho
from prometheus_client.parser import text_string_to_metric_families

from retakt.daemon.journal.file import claim
from retakt.daemon.journal.records import EventRecord
from retakt.daemon.journal.store import JournalReader
from retakt.daemon.settings.values import http_address
from retakt.shop.errors import RetaktError
from retakt.shop.topics import Topics

PATIENCE = 90

SHOP = {
    "name": "works",
    "machines": [{"id": "saw-1", "repair_time": 30}, {"id": "saw/2"}, {"id": "polisher"}],
    "products": [
        {
            "id": "slab",
            "routes": [
                {
                    "steps": [
                        {"id": "cut", "machines": {"saw-1": 20, "saw/2": 30}},
                        {"id": "polish", "machines": {"polisher": 10}},
                    ]
                }
            ],
        }
    ],
    "orders": [{"id": name, "product": "slab", "due": 40 + 10 * place} for place, name in enumerate("ABCD")],
}


def until(condition, what="the condition", patience=PATIENCE):
    """Wait for `condition()` to be true, and return it."""
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what() if callable(what) else what}"
        time.sleep(0.005)
    return result


def arrival(name, **fields):
    return {"type": "order_arrived", "id": f"new-{name}", "order": {"id": name, "product": "slab"}, **fields}


def orders_in(schedule):
    return {operation["order"] for operation in schedule["operations"]}


def plan_of(schedule):
    return {(operation["order"], operation["step"]): operation for operation in schedule["operations"]}


def operation_of(schedule, order, step):
    return plan_of(schedule)[order, step]


def outcomes(site):
    with JournalReader(site.db) as journal:
        return [(record.id or record.type, record.outcome) for record in journal.records(EventRecord)]


class Peer:
    """Sends events, and keeps all that the daemon publishes."""

    def __init__(self, url, prefix, *, login=None, tls=None, on_message=None, topics=None):
        self.topics = Topics(prefix)
        self.schedules, self.rejected, self.statuses, self.queues = [], [], [], {}
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.client.max_inflight_messages_set(1000)
        self.client.reconnect_delay_set(0.05, 0.2)
        if login:
            self.client.username_pw_set(*login)
        if tls:
            self.client.tls_set(**tls)
        subscribed = threading.Event()
        topics = topics or (self.topics.schedule, self.topics.all_queues, self.topics.status, self.topics.rejected)
        self.client.on_connect = lambda *_: self.client.subscribe([(topic, 1) for topic in topics])
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = lambda _, __, message: (on_message or self._keep)(message)
        self.client.connect(urlsplit(url).hostname, urlsplit(url).port)
        self.client.loop_start()
        assert subscribed.wait(PATIENCE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def _keep(self, message):
        document = json.loads(message.payload) if message.payload else None
        if message.topic == self.topics.schedule:
            self.schedules.append(document)
        elif message.topic == self.topics.rejected:
            self.rejected.append(document)
        elif message.topic == self.topics.status:
            self.statuses.append(document["state"])
        else:
            self.queues.setdefault(message.topic.split("/")[-2], []).append(document)

    def send(self, event, topic="mes", *, retain=False, wait=True):
        payload = event if isinstance(event, bytes) else json.dumps(event)
        sent = self.client.publish(f"{self.topics.events}/{topic}", payload, qos=1, retain=retain)
        if wait:
            sent.wait_for_publish(PATIENCE)
        return sent

    def schedule(self, test=lambda schedule: True, **equal):
        """Wait for a schedule that passes the test and has these values, and return the latest such."""

        def latest():
            return next((each for each in self.schedules[::-1] if equal.items() <= each.items() and test(each)), None)

        return until(latest, lambda: f"{equal}; seen {self.heads()[-5:]}, rejected {self.rejected[-3:]}")

    def final(self, last_event=None):
        return self.schedule(phase="final", last_event=last_event)

    def ask(self, event):
        """Send an event, or several, and return the final schedule."""
        self.send(event)
        return self.final((event[-1] if isinstance(event, list) else event)["id"])

    def heads(self):
        return [(each["version"], each["phase"], each["last_event"]) for each in self.schedules]

    def await_status(self, state):
        until(lambda: self.statuses[-1:] == [state], f"the status {state}")


class Everything(Peer):
    """Keeps every message below the prefix, by the rest of its topic."""

    def __init__(self, url, prefix, **options):
        self.heard = defaultdict(list)
        super().__init__(url, prefix, topics=[f"{prefix}/#"], **options)

    def _keep(self, message):
        name = message.topic.removeprefix(f"{self.topics.prefix}/")
        if not name.startswith("events"):
            self.heard[name].append(json.loads(message.payload) if message.payload else None)
        if name in ("status", "rejected") or (name == "schedule" and message.payload):
            super()._keep(message)

    def latest(self, start):
        """Return the present document of each topic that begins with `start`."""
        last = {name: each[-1] for name, each in list(self.heard.items()) if each}
        return {name: document for name, document in last.items() if name.startswith(start) and document}

    def summary(self, last_event=None):
        """Wait for the final summary and its changes, and return the summary."""

        def complete():
            summary, changes = self.latest("summary").get("summary", {}), self.latest("changes").get("changes", {})
            is_it = (summary.get("phase"), summary.get("last_event")) == ("final", last_event)
            return is_it and changes.get("version") == summary["version"] and not changes.get("more") and summary

        return until(complete, lambda: f"the summary after {last_event}; seen {self.latest('summary')}")

    def rebuilt(self):
        """Rebuild the plan of each version from the topic `changes` alone."""
        plans, plan, version = {}, {}, 0
        for change in self.heard["changes"][:]:
            assert change["since"] == version
            version = change["version"]
            plan = {key: row for key, row in plan.items() if list(key) not in change["removed"]} | plan_of(change)
            plans[version] = plan
        return plans


class Monitored:
    url = None

    def get(self, path, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", urlsplit(self.url).port, timeout=PATIENCE)
        try:
            connection.request("GET", path, headers=headers)
            response = connection.getresponse()
            return response.status, response.read().decode()
        finally:
            connection.close()

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.get("/metrics")[1])
        samples = [each for family in families for each in family.samples if each.name == name]
        assert samples, f"there is no metric {name}"
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())

    def await_metric(self, name, value, **labels):
        until(lambda: self.metric(name, **labels) == value, lambda: f"{name} {value}: {self.metric(name, **labels)}")

    def health(self):
        return json.loads(self.get("/healthz")[1])

    def await_health(self, status):
        until(lambda: self.get("/healthz")[0] == status, lambda: f"{status}: {self.get('/healthz')}")


class Daemon(Monitored):
    """`retakt run` as a process."""

    def __init__(self, *words, env=None, fork=None):
        inherited = {name: value for name, value in os.environ.items() if not re.match("RETAKT_(?!CACHE)", name)}
        words = ["run", *map(str, words)]
        command, env = [sys.executable, "-m", "retakt", *words], inherited | (env or {})
        self.process = fork(words) if fork else subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=env)
        self.lines = []
        self._reader = threading.Thread(target=lambda: self.lines.extend(self.process.stderr), daemon=True)
        self._reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.end(signal.SIGKILL)

    @property
    def log(self):
        return "".join(self.lines[:])

    @property
    def url(self):
        return self.await_log(r"http://[\d.]+:\d+")[0]

    def await_log(self, pattern):
        def found():
            ended = not self._reader.is_alive()
            match = re.search(pattern, self.log)
            assert match or not ended, f"it ended without {pattern!r}:\n{self.log}"
            return match

        return until(found, lambda: f"{pattern!r} in:\n{self.log}", patience=240)

    def online(self):
        self.await_log(r'info +online|"message": "online"')
        return self

    def end(self, how=signal.SIGTERM):
        """Send the signal and return the exit status. With None, wait for the daemon to end by itself."""
        if how:
            self.process.send_signal(how)
        self.process.wait(PATIENCE)
        self._reader.join()
        self.process.stderr.close()
        return self.process.returncode


class Embedded(Monitored):
    """Runs the daemon in a thread, where it starts at once and a test can reach its clock and its planner."""

    def __init__(self, settings):
        from retakt.daemon.service import serve

        self._loop, self._stop, self._reload = asyncio.new_event_loop(), asyncio.Event(), asyncio.Event()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.is_online, self._db = False, settings.db_path
        self.url = settings.http and f"http://{http_address(settings.http)}/"
        serving = serve(settings, self._stop, reload=self._reload, on_online=self._on_online)
        self._serving = asyncio.run_coroutine_threadsafe(serving, self._loop)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.end()

    def _on_online(self, url):
        self.url, self.is_online = url, True

    def online(self):
        until(lambda: self.is_online or self._serving.done(), "the daemon to come online", patience=240)
        if not self.is_online:
            self.end()
        return self

    def serving(self):
        """Wait until the daemon answers HTTP on the port that the test chose, even if it never comes online."""

        def answers():
            with contextlib.suppress(ConnectionError):
                return self.get("/healthz")

        until(answers, "the HTTP server")
        return self

    def reload(self):
        self._loop.call_soon_threadsafe(self._reload.set)

    def end(self):
        if self._loop.is_closed():
            return
        self._loop.call_soon_threadsafe(self._stop.set)
        try:
            self._serving.result(PATIENCE)
        finally:
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()
            until(self._journal_is_free, "the journal to close")

    def _journal_is_free(self):
        with contextlib.suppress(RetaktError), contextlib.closing(claim(self._db)):
            return True
