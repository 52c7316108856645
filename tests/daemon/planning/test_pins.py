"""The daemon ranks plans with their missed pins."""

from tests.daemon.harness import operation_of


def order(name, *steps, **fields):
    return {"id": name, "routes": [{"steps": [{"machines": machines} for machines in steps]}], **fields}


def start(site, machines, orders):
    site.write_shop(
        machines=[{"id": name} for name in machines], products=[], orders=orders, objective={"tardiness": 1}
    )
    peer = site.peer()
    site.embedded(budget=0.5).online()  # The right plans here need a search, also on a busy machine.
    peer.final()
    return peer


def test_a_pin_is_kept_although_that_costs_more(site):
    peer = start(site, "MN", [order("A", {"M": 100}, due=100), order("B", {"M": 10}, {"N": 10}, due=1000)])
    final = peer.ask({"id": "pin", "time": 0, "type": "operation_pinned", "order": "B", "step": "2", "start": 20})
    assert (operation_of(final, "B", "2")["start"], final["violations"]) == (20, [])
    assert final["objective"]["tardiness"] == 10


def test_a_pin_that_cannot_be_kept_is_listed_and_the_rest_is_still_optimised(site):
    orders = [order("P", {"M": 10}), order("A", {"N": 100}, due=100), order("B", {"N": 10}, due=1000)]
    peer = start(site, "MN", orders)
    peer.ask({"id": "pin", "time": 0, "type": "operation_pinned", "order": "P", "step": "1", "start": 50})
    peer.ask({"id": "down", "time": 0, "type": "machine_down", "machine": "M", "until": 500})
    final = peer.ask({"id": "rush", "time": 0, "type": "order_changed", "order": "B", "due": 10})
    assert final["violations"] == [{"kind": "pin", "order": "P", "step": "1", "by": 450}]
    assert final["objective"]["tardiness"] == 10
