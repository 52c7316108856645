"""Edits, reloads and the download keep people, vessels and tools."""

import pytest

from retakt.shop.errors import InputError
from retakt.shop.floor import apply
from retakt.shop.floor.editing.edits import ShopEdit, edit_shop
from retakt.shop.floor.editing.items import items_of, with_items
from retakt.shop.floor.editing.overlay import with_edits
from retakt.shop.floor.editing.reload import reload_shop
from retakt.shop.floor.editing.running_shop import running_shop
from retakt.shop.formats.documents.event_document import parse_event
from retakt.shop.formats.documents.shop_document import parse_shop, shop_document
from retakt.shop.formats.load import load_shop
from retakt.shop.model.rules.services import counter_after_begun_work
from tests.shop.floor.editing.test_edits import of_step, state_of
from tests.support import ROOT

STEPS = [
    {"id": "mix", "machines": {"tank": 0}, "fixed": 60, "needs": {"mixing": 1}, "attended": 15, "blocks": "end"},
    {"id": "fill", "machines": {"filler-1": 1, "filler-2": 1}, "needs": {"filling": 0.5}, "yield": 0.5},
]
ANNA, BEN = {"id": "anna", "skills": ["mixing", "filling"]}, {"id": "ben", "skills": ["filling"]}
TANK = {"id": "tank", "feeds": ["filler-1", "filler-2"], "service": {"operations": 5, "duration": 90, "used": 1}}
FILE = {
    "people": [ANNA, BEN],
    "machines": [TANK, {"id": "filler-1"}, {"id": "filler-2"}],
    "products": [{"id": "sauce", "routes": [{"steps": STEPS}]}],
    "orders": [{"id": "A", "product": "sauce", "quantity": 10}],
}


def edit(state, section, name, **fields):
    seen = items_of(state.shop)[section][name]
    return ShopEdit(section, name, seen | fields, seen)


def after(state, *events):
    for event in events:
        state = apply(state, parse_event(event, state.shop))
    return state


def mixed(state):
    about = {"order": "A", "step": "mix"}
    started = {"type": "operation_started", "machine": "tank", "time": 0, **about}
    return after(state, started, {"type": "operation_finished", "time": 60, **about})


@pytest.mark.parametrize("example", ["cnc-shop", "sauce-plant", "moulding-shop"])
def test_every_key_of_an_example_outlasts_the_editor_and_the_download(example):
    shop = load_shop(ROOT / f"examples/{example}.yaml")
    state = state_of(shop_document(shop))
    items = items_of(shop)
    assert edit_shop(state, [ShopEdit(section, *item) for section in items for item in items[section].items()]) is state
    downloaded = parse_shop(shop_document(running_shop(state)))
    assert (downloaded.orders, items_of(with_items(downloaded, items_of(downloaded)))) == (shop.orders, items)


def test_skills_that_two_editors_and_the_file_add_or_remove_all_stand():
    state = state_of(FILE)
    one, other = (edit(state, "people", "ben", skills=["filling", skill]) for skill in ("mixing", "packing"))
    state = edit_shop(edit_shop(state, [one]), [other])
    assert state.shop.people["ben"].skills == ("filling", "mixing", "packing")
    overlay = with_edits(parse_shop(FILE | {"people": [ANNA, {"id": "ben", "skills": ["driving"]}]}), state)
    assert (overlay.shop.people["ben"].skills, overlay.overruled) == (("driving", "mixing", "packing"), [])


def test_the_last_person_with_a_skill_stays_as_long_as_a_step_needs_it():
    state = state_of(FILE)
    with pytest.raises(InputError, match="product sauce, route 1, step mix, need of mixing: nobody has the skill"):
        edit_shop(state, [ShopEdit("people", "anna", None)])
    assert list(edit_shop(state, [ShopEdit("people", "ben", None)]).shop.people) == ["anna"]
    state = edit_shop(state, [of_step(state, "sauce", 1, needs={"ben": 1})])
    with pytest.raises(InputError, match="person ben cannot be removed while it is used by product sauce"):
        edit_shop(state, [ShopEdit("people", "ben", None)])
    assert list(with_edits(parse_shop(FILE | {"people": [ANNA]}), state).shop.people) == ["anna", "ben"]


def test_a_file_may_turn_a_crew_into_a_skill_under_an_edit():
    crews = [{"id": name, "capacity": 1} for name in ("mixing", "filling")]
    steps = [{"id": "mix", "machines": {"tank": 1}, "needs": {"mixing": 1}}]
    before = FILE | {"people": [], "resources": crews, "products": [{"id": "sauce", "routes": [{"steps": steps}]}]}
    state = state_of(before)
    state = edit_shop(state, [of_step(state, "sauce", 0, lag=5)])
    shop = with_edits(parse_shop(before | {"people": [ANNA], "resources": []}), state).shop
    (step,) = reload_shop(state, shop, ["A"]).orders["A"].order.routes[0].steps
    assert (step.needs, step.people, step.lag) == ({}, {"mixing": 1}, 300)


def test_an_order_with_its_own_routing_takes_an_edited_need_and_holds_on_to_its_skill():
    own = {"id": "B", "family": "dip", "routes": [{"steps": [{"id": "fill", "machines": {"filler-1": 1}}]}]}
    state = state_of(FILE | {"products": [], "orders": [own]})
    edited = edit_shop(state, [of_step(state, "dip", 0, needs={"mixing": 0.5})])
    assert edited.orders["B"].order.routes[0].steps[0].people == {"mixing": 0.5}
    with pytest.raises(InputError, match="order B needs mixing, and nobody is left for that"):
        reload_shop(edited, parse_shop(FILE | {"people": [BEN], "products": [], "orders": []}), ["B"])


def test_feeds_follow_a_machine_that_is_added_like_another_or_removed():
    state = edit_shop(state_of(FILE), [ShopEdit("machines", "filler-3", {}, None, "filler-1")])
    state = edit_shop(state, [ShopEdit("machines", "filler-2", None)])
    assert state.shop.machines["tank"].feeds == ("filler-1", "filler-3")


def test_a_counter_outlasts_an_edit_unless_that_sets_it():
    state = mixed(state_of(FILE))
    longer, reset = (
        edit(state, "machines", "tank", service=TANK["service"] | more) for more in ({"duration": 5}, {"used": 4})
    )
    assert [counter_after_begun_work(edit_shop(state, [each]), "tank") for each in (longer, reset)] == [2, 4]


def test_the_download_has_absences_counters_and_the_tank_that_is_still_full():
    away = {"type": "absent", "person": "ben", "from": 100, "to": 200}
    shop = parse_shop(shop_document(running_shop(after(mixed(state_of(FILE)), away))))
    assert (shop.people["ben"].absent, shop.machines["tank"].service.used) == (((6000, 12000),), 2)
    order = shop.orders["A"]
    mix, fill = order.routes[0].steps
    assert (mix.duration("tank", 20), mix.blocks, mix.people) == (0, "end", {})
    assert (order.quantity, fill.units_for(order.quantity), fill.machines["filler-1"]) == (10, 20, 60)
