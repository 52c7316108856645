"""Runs a real daemon for tests that use it over HTTP, on a port that stays the same across a restart."""

import http.client
import json
import uuid
from typing import NamedTuple

from msgspec.structs import replace

from retakt.daemon.journal.records import EventRecord
from retakt.daemon.journal.store import JournalReader
from retakt.daemon.settings.values import BrokerSettings, ConsoleSettings, OperatorSettings, OrderBookSettings, Settings
from retakt.main import main
from retakt.shop.formats.documents.shop_document import shop_document
from retakt.shop.formats.load import load_shop
from tests.brokers import free_port
from tests.daemon.harness import Embedded, until
from tests.support import ROOT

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

FRIDAY = {
    "timezone": "UTC",
    "start": "2027-03-05T06:00",
    "time_unit": "hours",
    "calendars": {"days": {"shifts": [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "06:00", "to": "14:00"}]}},
    "machines": [{"id": "lathe", "centre": "turning", "calendar": "days"}],
    "materials": [{"id": "bar", "receipts": [{"at": "2027-03-05T07:00", "quantity": 2}]}],
    "orders": [
        {
            "id": name,
            "due": "2027-03-05",
            "routes": [{"steps": [{"machines": {"lathe": hours}, "consumes": {"bar": 1}}]}],
        }
        for name, hours in (("A", 4), ("B", 5))
    ],
    "objective": {"tardiness": 1},
}
"""An hour's wait for bars and nine hours of work, so that B spills over the weekend."""

DEMO_FILE = ROOT / "simulator/data/demo-shop.yaml"
DEMO = shop_document(load_shop(DEMO_FILE))
SIXTY = DEMO | {
    "materials": [{"id": "bar-stock", "stock": 510, "receipts": [{"at": "2027-03-05T15:00", "quantity": 1800}]}],
    "orders": [order | {"id": f"WO-{number}"} for number, order in enumerate(DEMO["orders"] * 3, 1)],
}
"""The demo shop with three times its orders."""

EXPORT = """\
Job No,Part Number,Op Seq,Work Center,Order Qty,Setup (min),Run time (min per piece),Status,Due Date,Priority
J-101,SHAFT-20,10,SAW,40,10,1,Closed,25/03/2027,2
J-101,SHAFT-20,20,"LATHE-1, LATHE-2",40,30,6,Released,25/03/2027,2
J-102,HUB-7,10,SAW,100,10,1,Released,26/03/2027,1
J-102,HUB-7,20,"LATHE-1, LATHE-2",100,45,3,Released,26/03/2027,1
J-103,PIN-3,10,LATHE-2,500,20,0.5,Released,02/04/2027,3
"""
"""An ERP's list of open operations, as a whole shop."""
_ANSWERS = {"priority": "lowest first", "timezone": "UTC", "start": "2027-03-22T06:00"}


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


def ask(port, path, body=None, headers=None):
    """Send a GET, or a POST if there is a `body`. A dictionary or a list is sent as JSON."""
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
    try:
        data = json.dumps(body) if isinstance(body, dict | list) else body
        connection.request("GET" if body is None else "POST", path, data, headers or {})
        response = connection.getresponse()
        endless = response.headers.get_content_type() == "text/event-stream"
        return Answer(response.status, response.headers, response.readline() if endless else response.read())
    finally:
        connection.close()


def _with_roles(folder):
    """Return settings in which each role's token is its name. `saws` is an operator for saw-1 and saw-2."""

    def file(role):
        (folder / role).write_text(role)
        return str(folder / role)

    operators = (
        OperatorSettings(name="any", token_file=file("operator")),
        OperatorSettings(name="saws", token_file=file("saws"), machines=("saw-1", "saw-2")),
    )
    return ConsoleSettings(token_file=file("planner"), viewer_token_file=file("viewer"), operators=operators)


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


class Served:
    def __init__(self, folder, broker_url, shop=SHOP, token=None, roles=False, language=None, **settings):
        name = uuid.uuid4().hex
        self.file = folder / f"{name}.{'csv' if isinstance(shop, str) else 'json'}"
        self.file.write_text(shop if isinstance(shop, str) else json.dumps(shop))
        if isinstance(shop, str):  # an export, which is followed
            assert (
                main(["import", str(self.file), *(f"--answer={key}={value}" for key, value in _ANSWERS.items())]) == 0
            )
            settings["order_book"] = OrderBookSettings(follow=True, settle=0.05)
        (folder / f"{name}.token").write_text(token or "")
        token_file = str(folder / f"{name}.token") if token else None
        console = _with_roles(folder) if roles else ConsoleSettings(token_file=token_file)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        self.settings = Settings(
            shop=str(self.file),
            db=str(folder / f"{name}.db"),
            prefix=f"test/{name}",
            http=f"127.0.0.1:{self.port}",
            broker=BrokerSettings(url=broker_url),
            console=replace(console, language=language),
            **{"clock": "events", "budget": 0.05, "workers": 1, **settings},
        )
        self._daemon = None
        self._headers = bearer("planner") if roles else None

    def start(self):
        self._daemon = Embedded(self.settings).online()
        return self

    def stop(self):
        if self._daemon:
            self._daemon.end()

    def restart(self):
        """Restart the daemon, and return its first new final schedule."""
        version = self.final()["version"]
        self.stop()
        return self.start().final(after=version)

    def export(self, text):
        """Replace the followed export, and wait until it is taken."""
        self.file.write_text(text)
        books = sum(record.type == "order_book" for record in self.journal())
        until(lambda: sum(record.type == "order_book" for record in self.journal()) > books)

    def items(self, section):
        shown = self.ask("/console/shop").json
        return dict(shown["items"][section] + (shown["parts"] if section == "products" else []))

    def metric(self, name):
        return self._daemon.metric(name)

    def ask(self, path, body=None, headers=None):
        return ask(self.port, path, body, self._headers if headers is None else headers)

    def final(self, after=0):
        """Wait for a final schedule with a version above `after`, and return it."""

        def latest():
            schedule = self.ask("/api/schedule").json
            return schedule.get("phase") == "final" and schedule["version"] > after and schedule

        return until(latest)

    def journal(self):
        """Return the journal's events, oldest first."""
        with JournalReader(self.settings.db_path) as journal:
            return list(journal.records(EventRecord))

    def send(self, *events):
        """Send events, and return the final schedule that answers them."""
        version = self.final()["version"]
        answer = self.ask("/api/events", list(events))
        assert answer.status == 200, answer.body
        return self.final(after=version)
