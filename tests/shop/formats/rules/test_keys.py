"""The keys for people, vessels and tools: what they mean, what is refused, and what is warned of."""

import copy

import pytest

from retakt.shop.check import shop_warnings
from retakt.shop.errors import EventError, InputError
from retakt.shop.formats.documents.event_document import event_document, parse_event
from retakt.shop.formats.documents.shop_document import parse_shop, shop_document

SAUCES = {
    "people": [{"id": "anna", "skills": ["mixing", "filling"]}, {"id": "crew", "count": 3, "skills": ["filling"]}],
    "resources": [{"id": "mould", "capacity": 1, "mounted": True, "service": {"units": 100, "duration": 240}}],
    "machines": [
        {"id": "tank", "centre": "tanks", "feeds": ["filler"], "service": {"time": 500, "used": 20, "duration": 90}},
        {"id": "filler", "setups": "clean"},
        {"id": "room", "unlimited": True},
    ],
    "setups": {
        "clean": {"default": 5, "by": {"allergen": {"between": {"egg": {"none": 90}}}, "pack": {"default": 40}}}
    },
    "products": [
        {
            "id": "mayonnaise",
            "attributes": {"allergen": "egg", "pack": 500},
            "routes": [
                {
                    "steps": [
                        {
                            "id": "mix",
                            "machines": {"tanks": 0},
                            "needs": {"mixing": 1},
                            "attended": 15,
                            "blocks": "end",
                        },
                        {"id": "fill", "machines": {"filler": 1}, "needs": {"filling": 0.5, "mould": 1}, "yield": 0.98},
                    ]
                }
            ],
        }
    ],
    "orders": [{"id": "A", "product": "mayonnaise", "quantity": 100}],
}
MIX, FILL = (f"products.0.routes.0.steps.{place}" for place in (0, 1))


def changed(*changes):
    document = copy.deepcopy(SAUCES)
    for path, value in zip(changes[::2], changes[1::2], strict=True):
        *keys, last = (int(key) if key.isdigit() else key for key in path.split("."))
        owner = document
        for key in keys:
            owner = owner[key]
        owner[last] = value
    return document


def test_the_keys_reach_the_model_and_read_back_the_same():
    shop = parse_shop(changed(f"{FILL}.attributes", {"pack": 250}))
    mix, fill = shop.products["mayonnaise"].routes[0].steps
    assert (fill.needs, fill.people, mix.attended) == ({"mould": 1}, {"filling": 0.5}, 15 * 60)
    assert (mix.attributes["pack"], fill.attributes) == ("500", {"allergen": "egg", "pack": "250"})
    assert mix.units_for(100) == fill.units_for(100) == 103
    assert shop.machines["tank"].service.used == 20 * 60
    assert shop_warnings(shop) == []
    document = shop_document(shop)
    assert parse_shop(document) == shop
    assert [step.get("attributes") for step in document["products"][0]["routes"][0]["steps"]] == [None, {"pack": "250"}]


@pytest.mark.parametrize(
    ("changes", "place", "cause"),
    [
        ((f"{MIX}.needs", {"mixng": 1}), "steps[0].needs.mixng", "nobody has the skill 'mixng'"),
        ((f"{MIX}.setup_needs", {"mixng": 1}), "setup_needs.mixng", "did you mean 'mixing'?"),
        ((f"{FILL}.needs.mould", 0.5), "needs.mould", "only a skill or a person can be shared"),
        ((f"{FILL}.needs.filling", -1), "needs.filling", "at least 0"),
        ((f"{MIX}.needs", {"mould": 1}), "steps[0].attended", "names no skill or person"),
        (("people.1.id", "mould"), "people[1].id (person 'mould')", "both a person and a resource"),
        (("people.1.skills", ["filling", "anna"]), "people[1].skills[1]", "both a skill and a person"),
        (("people.1.skills", ["filling", "mould"]), "people[1].skills[1]", "both a skill and a resource"),
        (("people.1.id", "anna"), "people[1].id", "duplicate id"),
        (("people.1.count", 0), "people[1].count", "at least 1"),
        (("people.1.calendar", "late"), "people[1].calendar", "unknown calendar"),
        (("people.1.absent", [[5, 5]]), "people[1].absent[0]", "not after its beginning"),
        (("machines.0.feeds", ["room"]), "steps[1].machines", "`feeds` leave step 'fill' no machine"),
        (("machines.0.feeds", ["filer"]), "machines[0].feeds[0]", "did you mean 'filler'?"),
        (("machines.0.feeds", []), "machines[0].feeds", "names no machine"),
        ((f"{MIX}.machines", {"filler": 1}), "steps[0].blocks", "needs the same machine"),
        (
            (f"{FILL}.machines", {"tank": 1, "room": 1}, "machines.0.feeds", ["tanks"]),
            "steps[0].blocks",
            "needs the same machine",
        ),
        (
            (f"{MIX}.machines", {"filler": 1}, f"{MIX}.blocks", "start", f"{MIX}.family", "other"),
            "steps[0].blocks",
            "first needs a setup on the same machine",
        ),
        ((f"{MIX}.blocks", True), "steps[0].blocks", "known: 'start', 'end'"),
        ((f"{FILL}.yield", 0), "steps[1].yield", "must be above 0"),
        ((f"{FILL}.yield", 98), "steps[1].yield", "must be at most 1"),
        ((f"{FILL}.yield", 1e-300, f"{MIX}.yield", 1e-300), "orders[0].quantity", "at these yields"),
        (("resources.0.capacity", 2), "resources[0].capacity", "a mounted tool has capacity 1"),
        (("resources.0.mounted", False), "resources[0].service", "only a mounted tool"),
        (("machines.0.service.units", 5), "service.time", "one counter, not both"),
        (("machines.0.service", {"duration": 5}), "machines[0].service", "needs a counter"),
        (("machines.0.service", {"units": 5}), "machines[0].service", "'duration' is missing"),
        (("machines.0.service", {"operations": 2, "used": 0.5, "duration": 1}), "service.used", "whole number"),
        (("orders.0.attributes", {"pack": 250}), "orders[0].attributes", "those of the product"),
        (("products.0.attributes.pack", [1]), "attributes.pack", "expected a name"),
        (("setups.clean.combine", "min"), "clean.combine", "known: 'max', 'sum'"),
        (("setups.clean.by.pack.anticipatory", True), "pack.anticipatory", "unknown key"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(changes, place, cause):
    with pytest.raises(InputError) as refusal:
        parse_shop(changed(*changes))
    assert place in str(refusal.value)
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ((f"{FILL}.blocks", "start"), "step fill: `blocks` has no effect on a last step"),
        ((f"{MIX}.machines", {"room": 1}), "an unlimited machine is never full"),
        ((f"{MIX}.needs.mixing", 2), "asks for 2 of mixing at once, but the shop has only 1"),
        ((f"{MIX}.needs.anna", 1), "asks for 2 of mixing and anna at once"),
        ((f"{MIX}.setup_needs", {"mixing": 1}), "the people in `setup_needs` have no effect"),
        (("people.0.overtime", [[0, 5]]), "person anna: `overtime` has no effect"),
        (("machines.2.service", {"units": 1, "duration": 1}), "machine room: `service` has no effect"),
        (("products.0.attributes.alergen", "egg"), "the attribute alergen has no effect"),
        (("setups.clean.by.colour", {"default": 1}), "`by` has no effect for colour"),
        (("setups.clean.by.allergen.between", {"eg": {"none": 5}}), "no step has the allergen eg; did you mean egg?"),
        (("setups.spare", {"combine": "sum"}), "`combine` has no effect without `by`"),
    ],
)
def test_a_key_that_would_do_nothing_is_warned_of(changes, warning):
    (found,) = shop_warnings(parse_shop(changed(*changes)))
    assert warning in found


def test_an_order_that_arrives_has_the_same_keys_and_the_same_faults():
    shop = parse_shop(SAUCES)

    def arrival(document):
        own = {key: document["products"][0][key] for key in ("routes", "attributes")}
        return parse_event({"type": "order_arrived", "order": {"id": "N", "family": "mayonnaise", **own}}, shop)

    event = arrival(SAUCES)
    assert event.order.routes == shop.products["mayonnaise"].routes
    assert parse_event(event_document(event, shop), shop) == event
    with pytest.raises(EventError, match=r"steps\[1\]\.machines.*`feeds` leave"):
        arrival(changed(f"{FILL}.machines", {"room": 1}))
    with pytest.raises(EventError, match="nobody has the skill 'baking'"):
        arrival(changed(f"{FILL}.needs", {"baking": 1}))
