"""`{prefix}/notices`, and the receivers of `[[notify]]`, which are servers on loopback."""

import contextlib
import email.policy
import json
import socketserver
import threading
from http.server import BaseHTTPRequestHandler

import pytest

from retakt.daemon.publishing.telling.receivers import Receivers, is_wanted
from retakt.daemon.settings.telling import Receiver
from retakt.shop.errors import InputError
from tests.daemon.harness import PATIENCE, SHOP, until

ONE = [{"id": "A", "product": "slab", "quantity": 2, "due": 100, "meta": {"customer": "acme"}}]


class Webhook(BaseHTTPRequestHandler):
    """It answers with the server's `statuses` in turn and then with 200, each once it `may_answer`."""

    def do_POST(self):
        self.server.taken.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.server.may_answer.wait(PATIENCE)
        with contextlib.suppress(OSError):
            self.send_response(self.server.statuses.pop(0) if self.server.statuses else 200)
            self.end_headers()

    def log_message(self, *_):
        pass


class Mailbox(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 here\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                text = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server.taken.append(email.message_from_bytes(text, policy=email.policy.default))
            self.wfile.write(b"250 done\r\n")


@pytest.fixture
def listen():
    servers = []

    def start(handler=Webhook, statuses=(), hangs=False):
        server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), handler)
        server.taken, server.statuses, server.may_answer = [], list(statuses), threading.Event()
        server.daemon_threads, server.address = True, f"127.0.0.1:{server.server_address[1]}"
        if not hangs:
            server.may_answer.set()
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.may_answer.set()
        server.shutdown()
        server.server_close()


def event(kind, time, **fields):
    return {"type": kind, "id": f"{kind}-{time}", "time": time, **fields}


def notices(peer, count):
    until(lambda: len(peer.heard["notices"]) >= count, lambda: f"{count} of {peer.heard['notices']}")
    return peer.heard["notices"]


def test_a_breakdown_is_told_once_it_has_lasted_and_once_when_it_is_over_also_across_a_restart(site):
    site.write_shop(orders=[])
    peer, daemon = site.everything(), site.embedded().online()
    peer.ask(event("machine_down", 1, machine="polisher"))
    peer.ask(event("machine_up", 5, machine="polisher"))
    peer.ask(event("machine_down", 10, machine="saw-1", reason="No material"))
    peer.ask(event("tick", 15))
    (down,) = notices(peer, 1)
    assert (down["kind"], down["machine"], down["since"]) == ("down", "saw-1", 10)
    assert "No material" in down["text"]
    daemon.end()
    site.embedded().online()
    peer.ask(event("tick", 100))
    peer.ask(event("machine_up", 110, machine="saw-1"))
    until(lambda: peer.heard["notices"][-1]["kind"] == "recovered")
    *repeats, over = peer.heard["notices"]
    assert all(repeat == down for repeat in repeats)
    assert (over["machine"], over["notice"], over["since"], over["until"]) == ("saw-1", down["id"], 10, 110)


@pytest.mark.parametrize(
    ("kind", "cause", "cure"),
    [
        ("late", event("order_changed", 0, order="A", due=5), event("order_changed", 7, order="A", due=500)),
        ("unscheduled", event("order_held", 0, order="A"), event("order_released", 7, order="A")),
        ("limit", event("order_changed", 0, order="A", deadline=5), event("order_cancelled", 7, order="A")),
        (
            "short",
            event("operation_finished", 0, order="A", step="cut", quantity=1),
            event("operation_finished", 7, order="A", step="polish"),
        ),
    ],
)
def test_each_trouble_of_an_order_is_told_with_its_end(site, kind, cause, cure):
    site.write_shop(orders=ONE)
    peer = site.everything()
    site.embedded(progress="reported").online()
    peer.ask(cause)
    peer.ask(event("tick", 6))
    notices(peer, 1)
    peer.ask(cure)
    told = [(one["kind"], one["order"], one["since"], one["text"][:7]) for one in notices(peer, 2)]
    assert told == [(kind, "A", 0, "Order A"), ("recovered", "A", 0, "Order A")]


def test_receivers_that_hang_or_fail_hold_up_neither_repairs_nor_other_receivers(site, listen, monkeypatch):
    monkeypatch.setattr("retakt.daemon.publishing.telling.receivers.RETRY_SECONDS", (0,))
    hanging, broken, flaky = listen(hangs=True), listen(statuses=[500] * 9), listen(statuses=[503])
    site.write_shop(orders=[])
    receivers = [{"url": f"json://{one.address}/?rto={PATIENCE}"} for one in (hanging, broken, flaky)]
    peer, daemon = site.peer(), site.embedded(notify=receivers, notices__after=0).online()
    peer.ask(event("machine_down", 1, machine="saw-1"))
    until(lambda: hanging.taken)
    daemon.await_metric("retakt_notifications_total", 1, outcome="sent")
    daemon.await_metric("retakt_notifications_total", 1, outcome="lost")
    peer.ask(event("machine_up", 9, machine="saw-1"))
    until(lambda: len(flaky.taken) == 3)
    assert (flaky.taken[-1]["title"], len(hanging.taken)) == ("works: recovered", 1)
    daemon.end()  # which does not wait for the one that hangs
    assert not hanging.may_answer.is_set()


def test_mail_goes_to_those_whose_filters_it_passes_and_a_name_stays_text(site, listen):
    sales, others = listen(Mailbox), listen()
    site.write_shop(orders=[ONE[0] | {"id": "<b>Ä</b>", "due": 5}], machines=SHOP["machines"])
    url = f"mailto://{sales.address}?from=plant@example.com&to=sales@example.com"
    (secret := site.shop.with_name("url")).write_text(f"{url}\n")
    receivers = [
        {"url_file": str(secret), "kinds": ["late"], "meta": {"customer": ["acme", "globex"]}},
        {"url": f"json://{others.address}", "meta": {"customer": "initech"}},
    ]
    site.embedded(notify=receivers, notices__after=0).online()
    (mail,) = until(lambda: sales.taken)
    assert (mail["Subject"], mail["To"]) == ("works: late", "sales@example.com")
    assert (mail.get_content_type(), mail.get_content()[:14]) == ("text/plain", "Order <b>Ä</b>")
    assert not others.taken


@pytest.mark.parametrize(
    ("filters", "notice", "wanted"),
    [
        ({"kinds": ("down", "recovered")}, {"kind": "recovered", "trouble": "down"}, True),
        ({"kinds": ("down", "recovered")}, {"kind": "recovered", "trouble": "late"}, False),
        ({"kinds": ("recovered",)}, {"kind": "recovered", "trouble": "late"}, True),
        ({"kinds": ("down",)}, {"kind": "recovered", "trouble": "down"}, False),
        ({"meta": {"line": "42"}}, {"meta": {"line": 42}}, True),
        ({"meta": {"line": 42, "hall": "B"}}, {"meta": {"line": 42}}, False),
        ({"meta": {"line": 42}}, {"meta": "line"}, False),
    ],
)
def test_filters(filters, notice, wanted):
    assert is_wanted(Receiver(url="unused", **filters), {"kind": "late", "meta": None} | notice) == wanted


def test_a_url_that_cannot_be_used_is_refused_without_being_shown():
    with pytest.raises(InputError, match="receiver 1") as refusal:
        Receivers([Receiver(url="pigeon://me:secret@127.0.0.1")], "works")
    assert "secret" not in str(refusal.value)
