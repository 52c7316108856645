"""Checks that `summary`, `changes` and `orders/{id}` agree with the schedule."""

import json

import pytest

from retakt.daemon.publishing.cutting import split_changes, summary_of
from tests.daemon.harness import arrival, plan_of, until

DAY = [
    {"type": "machine_down", "machine": "saw-1", "duration": 45, "time": 5},
    arrival("E/1", time=10),
    {"type": "order_cancelled", "order": "D", "time": 12},
    {"type": "order_held", "order": "E/1", "time": 13},
    {"type": "tick", "time": 75},
    {"type": "order_released", "order": "E/1", "time": 76},
    {"type": "tick", "time": 1000},
]


def by_order(peer):
    return {each["order"]: each for each in peer.latest("orders/").values()}


def agrees(orders, schedule):
    stuck = {entry["order"]: entry["reason"] for entry in schedule["unscheduled"]}
    rows = {key: row for order in orders.values() for key, row in plan_of(order).items()}
    return (
        rows == plan_of(schedule)
        and orders.keys() == {order for order, _ in rows} | stuck.keys()
        and {name: order["unscheduled"] for name, order in orders.items() if "unscheduled" in order} == stuck
        and all(entry.items() <= orders[entry["order"]].items() for entry in schedule.get("orders", ()))
    )


def test_each_tells_what_the_schedule_does_across_a_restart(site):
    peer, daemon = site.everything(), site.embedded().online()
    for number, event in enumerate(DAY):
        if number == 3:
            daemon.end()
            daemon = site.embedded().online()
        peer.send(event | {"id": f"e{number}"})
        summary = peer.summary(f"e{number}")
        final = peer.schedule(version=summary["version"])
        until(lambda: agrees(by_order(peer), final), f"the orders after {event}")  # noqa: B023
        left_out = ("operations", "orders", "order_meta")
        changes = {name: value for name, value in final["changes"].items() if name != "moved"}
        assert summary == {name: value for name, value in final.items() if name not in left_out} | {"changes": changes}

    assert peer.rebuilt() == {schedule["version"]: plan_of(schedule) for schedule in peer.schedules}
    assert "orders/E%2F1" in peer.heard
    assert by_order(peer) == {}


def test_what_did_not_change_is_not_sent(site):
    peer = site.everything()
    site.embedded(budget=0).online()
    peer.summary()
    peer.send(arrival("E", order={"id": "E", "product": "slab", "release": 5000}))
    peer.summary("new-E")
    until(lambda: "E" in by_order(peer))
    assert [row["order"] for change in peer.heard["changes"][1:] for row in change["operations"]] == ["E", "E"]
    assert [len(peer.heard[f"orders/{name}"]) for name in "ABCDE"] == [1] * 5


def test_what_another_journal_left_retained_is_withdrawn(site):
    peer = site.everything()
    for topic in (peer.topics.order("long gone"), peer.topics.queue("sold")):
        peer.client.publish(topic, b'{"order": "long gone"}', qos=1, retain=True).wait_for_publish()
    site.embedded().online()
    until(lambda: peer.heard["orders/long gone"][-1:] == peer.heard["machines/sold/queue"][-1:] == [None])
    until(lambda: by_order(peer).keys() == set("ABCD"))


@pytest.mark.parametrize("length", [10, 1000, 20_000])
def test_a_summary_stays_under_16_kb_and_counts_what_it_leaves_out(length):
    entries = [{"order": f"o{number}", "reason": "ä" * length} for number in range(600)]
    schedule = {"version": 1, "operations": entries, "unscheduled": entries, "changes": {"late": entries, "moved": []}}
    payload = summary_of(schedule)
    summary = json.loads(payload)
    kept = len(summary["unscheduled"])
    assert len(payload) < 16_000
    assert summary["unscheduled"] == summary["changes"]["late"] == entries[:kept]
    assert summary["omitted"] == {"unscheduled": 600 - kept, "changes.late": 600 - kept}
    assert (kept > 0) == (length < 20_000)
    assert len(schedule["changes"]["late"]) == 600


def test_changes_in_parts_add_up_and_follow_one_another():
    rows = [{"order": f"o{number}", "step": "cut"} for number in range(300)]
    whole = {"version": 8, "since": 7, "operations": rows, "removed": [[f"r{number}", "1"] for number in range(300)]}
    payloads = [each for part in split_changes(json.dumps(whole).encode(), 5000) for each in split_changes(part, 900)]
    parts = [json.loads(payload) for payload in payloads]
    assert max(map(len, payloads)) <= 900
    for member in ("operations", "removed"):
        assert [row for part in parts for row in part[member]] == whole[member]
    assert [part["since"] for part in parts] == [7] + [8] * (len(parts) - 1)
    assert [part.get("more") for part in parts] == [True] * (len(parts) - 1) + [None]
