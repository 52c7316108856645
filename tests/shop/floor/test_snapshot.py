import json
from pathlib import Path

import pytest

from retakt.shop.errors import InputError
from retakt.shop.floor import initial_state
from retakt.shop.floor.stored.snapshot import dump_state, load_state
from retakt.shop.formats.load import load_shop
from tests.shop.driver import Floor, order
from tests.support import CASES

FORMAT_1 = Path(__file__).with_name("snapshot-format-1.json")
"""What `eventful_floor` dumped when format 1 was released. Never write it again."""


def at(minute):
    return f"1970-01-01T00:{minute:02}"


def eventful_floor():
    step = {"machines": {"A": 10, "B": 12}, "lag": 1, "needs": {"crew": 1}, "setup_needs": {"crew": 1}}
    floor = Floor(
        [
            order("W", {"B": 1}),
            order("X", step, {"B": 10}, due="1970-01-01T00:30", meta={"po": 7}),
            order("Y", step, after=["X"]),
        ],
        ["W/1 B 0 1", "X/1 A 0 5 15", "X/2 B 16 26", "Y/1 A 26 28 38"],
        machines=[
            {"id": "A", "setups": "dies", "calendar": "days"},
            {"id": "B", "downtime": [["1970-01-03", "1970-01-04"]]},
        ],
        timezone="UTC",
        start="1970-01-01T00:00",
        calendars={"days": {"shifts": [{"from": "00:00", "to": "08:00"}], "holidays": ["1970-01-02"]}},
        setups={"dies": {"default": 2, "initial": {"X": 5}, "between": {"Y": {"X": 9}}}},
        resources=[{"id": "crew", "capacity": 2}],
        products=[{"id": "slab", "routes": [{"steps": [step]}]}],
    )
    floor.report(at(7), "progress", "X/1", remaining=9)
    floor.report(at(8), "pinned", "Y/1", machine="B", start=at(50))
    floor.send(at(8), "machine_down", machine="A")
    floor.send(at(9), "machine_speed", machine="B", factor=0.5)
    floor.send(at(9), "order_held", order="Y", until=at(40))
    floor.send(at(9), "resource_changed", resource="crew", capacity=1, until=at(59), id="last")
    return floor


def test_a_snapshot_of_format_1_is_read_for_ever():
    old, new = eventful_floor(), eventful_floor()
    old.state = load_state(FORMAT_1.read_bytes())
    for floor in (old, new):
        floor.shown = [shown(floor.state)]
        floor.send(at(12), "machine_up", machine="A")
        floor.send(at(7), "order_released", order="Y")
        floor.shown.append(shown(floor.state))
        floor.replan()
        floor.send(at(55), "tick")
        floor.shown.append(shown(floor.state))
    assert old.shown == new.shown


def shown(state):
    orders = {
        name: (entry.order, entry.begun, entry.planned, entry.held_until, entry.pins, entry.closed_at)
        for name, entry in (state.orders | state.closed).items()
    }
    machines = {
        name: (one.family, one.speed, one.downtime, one.guessed, one.queue) for name, one in state.machines.items()
    }
    return state.shop, state.now, orders, machines, state.resources["crew"].capacity, state.baseline


def test_shared_routes_are_stored_once_and_shared_again():
    state = initial_state(load_shop(CASES / "plant-dated.json"))
    data = dump_state(state)
    loaded = load_state(data)
    assert loaded == state
    products = {entry.order.product for entry in loaded.orders.values()}
    assert len({id(entry.order.routes) for entry in loaded.orders.values()}) == len(products) < len(loaded.orders)


@pytest.mark.parametrize(
    ("change", "message"), [({"format": 4}, "format 4"), ({"routes": []}, "damaged"), ({"state": {}}, "damaged")]
)
def test_a_later_or_damaged_snapshot_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        load_state(json.dumps(json.loads(FORMAT_1.read_bytes()) | change).encode())
    with pytest.raises(InputError, match="damaged"):
        load_state(FORMAT_1.read_bytes()[:100])
