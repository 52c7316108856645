"""Edits are kept field by field, above the file or the export."""

from copy import deepcopy

import pytest

from retakt.shop.errors import InputError
from retakt.shop.floor import apply, initial_state
from retakt.shop.floor.editing.edits import ShopEdit, edit_shop
from retakt.shop.floor.editing.items import items_of
from retakt.shop.floor.editing.overlay import with_edits
from retakt.shop.floor.editing.parts import parts_of
from retakt.shop.floor.editing.running_shop import running_shop
from retakt.shop.formats.documents.event_document import parse_event
from retakt.shop.formats.documents.shop_document import parse_shop, shop_document
from tests.shop.driver import Floor, order, route

DAYS = {"shifts": [{"from": "06:00", "to": "14:00"}]}
STEPS = [{"id": "cut", "machines": {"saw": 1}}, {"id": "turn", "machines": {"turning": 3}, "setup": 10}]
FILE = {
    "timezone": "UTC",
    "start": "2027-03-01T06:00",
    "calendars": {"days": DAYS},
    "machines": [{"id": "saw"}, *({"id": name, "centre": "turning", "calendar": "days"} for name in ("L1", "L2"))],
    "products": [{"id": "shaft", "routes": [{"steps": STEPS}]}],
    "orders": [{"id": "A", "product": "shaft"}],
}


def listed(name, part, **steps):
    """An order as an ERP's list of operations has it."""
    return {"id": name, "family": part, "routes": [{"steps": [{"id": k, "machines": v} for k, v in steps.items()]}]}


EXPORT = FILE | {
    "products": [],
    "orders": [listed("A", "hub", turn={"L1": 3}), listed("B", "hub", cut={"saw": 1}, turn={"L1": 3})],
}


def state_of(document):
    return initial_state(parse_shop(document))


def of_step(state, product, place, **fields):
    seen = (items_of(state.shop)["products"] | parts_of(state))[product]
    value = deepcopy(seen)
    value["routes"][0]["steps"][place] |= fields
    return ShopEdit("products", product, value, seen)


def minutes(state, name):
    steps = state.orders[name].order.routes[0].steps
    return {step.id: {machine: time / 60 for machine, time in step.machines.items()} for step in steps}


def test_two_editors_of_one_item_both_stand_unless_they_set_the_same_field():
    state = state_of(FILE)
    time, lag, other_time = (
        of_step(state, "shaft", 0, **fields)
        for fields in ({"machines": {"saw": 2}}, {"lag": 5}, {"machines": {"saw": 4}})
    )
    state = edit_shop(edit_shop(state, [time]), [lag])
    cut = state.shop.products["shaft"].routes[0].steps[0]
    assert (cut.machines, cut.lag) == ({"saw": 120}, 300)
    with pytest.raises(
        InputError, match=r"someone else.*product shaft, route 1, step cut, time per unit on saw: 1 min -> 2 min"
    ):
        edit_shop(state, [other_time])
    with pytest.raises(InputError, match="there is a machine saw already"):
        edit_shop(state, [ShopEdit("machines", "saw", {"batch": 5}, None)])


def test_an_edit_outlasts_a_change_of_the_files_other_fields_and_of_its_time_unit():
    state = state_of(FILE)
    state = edit_shop(state, [of_step(state, "shaft", 1, setup=30, lag=6)])
    steps = [{"id": "cut", "machines": {"saw": 60}}, {"id": "turn", "machines": {"turning": 240}, "setup": 900}]
    later = FILE | {"time_unit": "seconds", "products": [{"id": "shaft", "routes": [{"steps": steps}]}]}
    shop, _, overruled = with_edits(parse_shop(later), state)
    turn = shop.products["shaft"].routes[0].steps[1]
    assert (turn.machines, turn.lag, turn.setup) == ({"L1": 240, "L2": 240}, 360, 900)
    assert overruled == ["product shaft, route 1, step turn, setup"]


def test_what_an_edit_needs_stays_though_the_file_drops_it():
    state = edit_shop(state_of(FILE), [ShopEdit("machines", "saw", {"calendar": "days"})])
    bare = FILE | {"calendars": {}, "machines": [{"id": "saw"}, {"id": "L1", "centre": "turning"}]}
    shop = with_edits(parse_shop(bare), state).shop
    assert (list(shop.machines), shop.machines["saw"].calendar, list(shop.calendars)) == (
        ["saw", "L1"],
        "days",
        ["days"],
    )


def test_a_machine_gets_the_work_of_its_centre_or_of_its_model():
    state = state_of(FILE)
    state = edit_shop(state, [of_step(state, "shaft", 1, lag=1)])
    state = edit_shop(
        state, [ShopEdit("machines", "L3", {"centre": "turning"}), ShopEdit("machines", "S2", {}, None, "saw")]
    )
    expected = {"cut": {"saw": 1, "S2": 1}, "turn": {"L1": 3, "L2": 3, "L3": 3}}
    assert minutes(state, "A") == expected
    assert minutes(initial_state(with_edits(parse_shop(FILE), state).shop), "A") == expected
    assert shop_document(state.shop)["products"][0]["routes"][0]["steps"][1]["machines"] == {"turning": 3}


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (ShopEdit("machines", "saw", None), "machine saw cannot be removed, since no other can do step cut of shaft"),
        (
            ShopEdit("calendars", "days", None),
            "calendar days cannot be removed while it is used by machine L1, machine L2",
        ),
        (
            ShopEdit("products", "p", {"routes": [{"steps": [STEPS[0] | {"transfer": 0}]}]}),
            "product p, route 1, step cut, transfer lot: ",
        ),
        (ShopEdit("machines", "saw", {"setups": "none"}), "machine saw, setup table: "),
    ],
)
def test_a_refusal_is_in_the_plants_words(edit, reason):
    with pytest.raises(InputError, match=reason):
        edit_shop(state_of(FILE), [edit])


def test_orders_with_their_own_routing_follow_an_edit_of_their_part_in_every_later_export():
    state = state_of(EXPORT)
    assert [step["id"] for step in parts_of(state)["hub"]["routes"][0]["steps"]] == ["cut", "turn"]
    state = edit_shop(state, [of_step(state, "hub", 0, machines={"saw": 2})])
    state = edit_shop(
        state, [of_step(state, "hub", 1, machines={"L1": 5}), ShopEdit("machines", "S2", {}, None, "saw")]
    )
    assert (minutes(state, "A"), minutes(state, "B")["cut"]) == ({"turn": {"L1": 5}}, {"saw": 2, "S2": 2})
    orders = [*EXPORT["orders"], listed("C", "hub", turn={"L1": 3, "L2": 4}), listed("D", "pin", cut={"saw": 7})]
    state = apply(state, parse_event({"type": "order_book", "orders": orders}, state.shop))
    assert [minutes(state, name) for name in "ACD"] == [
        {"turn": {"L1": 5}},
        {"turn": {"L1": 5, "L2": 4}},
        {"cut": {"saw": 7, "S2": 7}},
    ]
    assert minutes(edit_shop(state, [ShopEdit("products", "hub", None)]), "A") == {"turn": {"L1": 3}}


def test_a_step_that_the_export_left_out_as_finished_does_not_come_back():
    state = state_of(EXPORT | {"orders": EXPORT["orders"][:1]})
    steps = [STEPS[0], {"id": "turn", "machines": {"L1": 4}}, {"id": "face", "machines": {"turning": 1}}]
    state = edit_shop(state, [ShopEdit("products", "hub", {"routes": [{"steps": steps}]})])
    assert minutes(state, "A") == {"turn": {"L1": 4}, "face": {"L1": 1, "L2": 1}}


def test_units_that_have_passed_a_step_stay_with_their_order():
    steps = [{"id": "turn", "machines": {"L1": 3}, "done": 4}]
    state = state_of(EXPORT | {"orders": [{"id": "A", "family": "hub", "quantity": 10, "routes": [{"steps": steps}]}]})
    state = edit_shop(state, [of_step(state, "hub", 0, machines={"L1": 5})])
    for found in (state.orders["A"].order, parse_shop(shop_document(running_shop(state))).orders["A"]):
        assert (found.quantity, found.routes[0].steps[0].done, found.routes[0].steps[0].machines) == (
            10,
            4,
            {"L1": 300},
        )


def test_a_setup_family_of_unlike_orders_is_no_part():
    orders = [listed("A", "red", one={"saw": 1}), listed("B", "red", one={"L1": 1})]
    assert parts_of(state_of(EXPORT | {"orders": orders})) == {}


def test_the_running_shop_has_the_work_that_is_left():
    floor = Floor(
        [order("W", {"B": 1}), {"id": "X", "product": "slab", "quantity": 2}, order("Y", {"C": 5}, after=["W"])],
        ["W/1 B 0 1", "X/1 A 0 20", "X/2 B 20 40", "Y/1 C 50 55"],
        machines=[{"id": name} for name in "ABC"],
        products=[{"id": "slab", "routes": [route({"A": 10}, {"B": 10})]}],
    )
    floor.send(5, "order_arrived", order={"id": "Z", "product": "slab"})
    floor.send(5, "maintenance", machine="C", **{"from": 60, "to": 70})
    shop = parse_shop(shop_document(running_shop(floor.state)))
    unit, (running, waiting) = shop.timebase.unit, shop.orders["X"].routes[0].steps
    assert (list(shop.orders), shop.orders["Y"].after, shop.start) == (["X", "Y", "Z"], (), 5 * unit)
    assert (running.duration("A", 2), waiting.duration("B", 2)) == (15 * unit, 20 * unit)
    assert shop.machines["C"].downtime == ((60 * unit, 70 * unit),)
