"""The order in which what waits is sent."""

from types import SimpleNamespace

from retakt.daemon.broker.allowance import Post
from retakt.daemon.broker.outbox import Outbox


def test_orders_that_are_held_back_stop_nothing_else_and_go_out_as_they_last_were():
    sent, outbox = [], Outbox(lambda post, code: None)
    client = SimpleNamespace(largest_packet=None, most_in_flight=20, send=lambda *message, **_: sent.append(message))
    outbox.open(client)
    outbox.holds_orders = True
    for post in Post("order", "A", b"old"), Post("queue", "saw", b"queue"), Post("order", "A", b"new"):
        outbox.put(post)
        outbox.send()
    assert sent == [("saw", b"queue")]

    outbox.holds_orders = False
    outbox.send()
    assert sent[1:] == [("A", b"new")]
