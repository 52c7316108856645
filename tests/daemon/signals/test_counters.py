"""Piece counters as progress."""

import pytest

from retakt.daemon.settings.signal_rules.rules import SignalRule
from tests.daemon.harness import plan_of, until


def test_a_counter_with_a_reset_is_the_progress_of_the_running_operation(site):
    site.write_shop(orders=[{"id": "A", "product": "slab", "quantity": 100}])
    rule = {"topic": f"{site.prefix}-plc/{{machine}}", "counter": True, "units_per_count": 2, "report_every": 0}
    peer = site.peer()
    daemon = site.embedded(progress="reported", signals=[rule]).online()
    peer.ask({"type": "operation_started", "id": "s", "order": "A", "step": "cut", "machine": "saw-1"})
    daemon.await_metric("retakt_signals_connected", 1)

    def done_after(*values):
        for value in values:
            peer.client.publish(f"{site.prefix}-plc/saw-1", value, qos=1).wait_for_publish()
        return lambda: plan_of(peer.schedules[-1])["A", "cut"].get("done")

    for values, units in (((5000, 5004), 8), ((3,), 14), (("jam", 2, 900, 901), 16)):
        done = done_after(*values)
        until(lambda: done() == units, lambda: f"{units}: {done()}")  # noqa: B023


@pytest.mark.parametrize(
    ("keys", "fault"),
    [({"counter": True, "down": (0,)}, "nothing of up and down"), ({"down": (0,), "report_every": 5}, "belong with")],
)
def test_keys_that_would_have_no_effect_are_refused(keys, fault):
    with pytest.raises(ValueError, match=fault):
        SignalRule(topic="plc/{machine}", **keys)
