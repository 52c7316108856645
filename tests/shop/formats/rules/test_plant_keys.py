"""The keys for the rules of a real plant: how they are read, written back, refused and warned of."""

import json

import pytest

from retakt.shop.check import shop_warnings
from retakt.shop.errors import InputError
from retakt.shop.formats.documents.event_document import parse_event
from retakt.shop.formats.documents.schedule_document import parse_schedule, schedule_document
from retakt.shop.formats.documents.shop_document import parse_shop, shop_document
from retakt.shop.formats.load import load_shop
from retakt.shop.formats.syntax.files import read_document
from retakt.shop.model.factory import Receipt
from tests.shop.check.test_plant_rules import DAIRY, HEAT, HOT, REST
from tests.shop.formats.test_rules_in_exports import BROKEN, made
from tests.shop.formats.test_schemas import VALIDATORS
from tests.support import ROOT


def plant(machine=(), step=(), last=(), **keys):
    steps = [
        {"id": "turn", "machines": {"turning": 2}, **dict(step)},
        {"id": "pack", "machines": {"P": 1}, **dict(last)},
    ]
    return {
        "machines": [
            {"id": "L1", "centre": "turning"},
            {"id": "L2", "centre": "turning"},
            {"id": "P", **dict(machine)},
        ],
        "materials": [{"id": "bar", "receipts": [{"at": 9, "quantity": 1}, {"at": 2, "quantity": 5}]}],
        "orders": [{"id": "A", "routes": [{"steps": steps}]}],
        **keys,
    }


def first_step(document):
    return parse_shop(document).orders["A"].routes[0].steps[0]


@pytest.mark.parametrize("times", [{"turning": 2, "L2": 1}, {"L2": 1, "turning": 2}])
def test_a_centre_stands_for_its_machines_and_one_that_is_named_keeps_its_time(times):
    assert first_step(plant(step={"machines": times})).machines == {"L1": 120, "L2": 60}


def test_an_order_that_arrives_may_name_centres_and_materials():
    document = plant(step={"consumes": {"bar": 2}})
    event = parse_event({"type": "order_arrived", "order": document["orders"][0]}, parse_shop(document))
    assert event.order.routes[0].steps[0] == first_step(document)


def test_the_time_for_the_lot_counts_once_and_follows_the_speed():
    step = first_step(plant(step={"fixed": 10}))
    assert [step.duration("L1", 5), step.duration("L1", 5, speed=2), step.unit_time("L1", 5)] == [1200, 600, 600]


def test_a_steps_setup_replaces_the_default_and_a_missing_initial_but_no_entry():
    table = {"default": 9, "between": {"x": {"A": 3}, "nut": {"A": "forbidden"}}}
    shop = parse_shop(plant({"setups": "t"}, last={"setup": 5}, setups={"t": table}))
    step = shop.orders["A"].routes[0].steps[1]
    assert [shop.setup_time("P", before, step) / 60 for before in (None, "y", "x", "A", "nut")] == [5, 5, 3, 0, 5]
    assert [before for before in (None, "x", "nut") if shop.setup_table("P").forbids(before, "A")] == ["nut"]


def test_receipts_are_put_in_order_and_a_deadline_day_lasts_to_its_end():
    assert parse_shop(plant()).materials["bar"].receipts == (Receipt(120, 5), Receipt(540, 1))
    dated = plant(timezone="UTC", materials=[])
    dated["orders"][0]["deadline"] = "1970-01-02"
    assert parse_shop(dated).orders["A"].deadline == 2 * 86400


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.yaml")), ids=lambda path: path.stem)
def test_the_examples_fit_the_schema_and_read_back_the_same(path):
    VALIDATORS["shop"].validate(read_document(path))
    shop = load_shop(path)
    assert parse_shop(json.loads(json.dumps(shop_document(shop)))) == shop
    assert shop_warnings(shop) == []


@pytest.mark.parametrize(("document", "rows"), [(DAIRY, BROKEN), (HEAT, f"{HOT}, {REST}")], ids=["limits", "batches"])
def test_a_schedule_reads_back_with_its_batches_and_violations(document, rows):
    state, schedule = made(document, rows)
    VALIDATORS["schedule"].validate(written := schedule_document(schedule))
    again = parse_schedule(written, state.shop)
    assert (again.operations, again.violations) == (schedule.operations, schedule.violations)


STEP = "orders[0].routes[0].steps[0]"


@pytest.mark.parametrize(
    ("document", "place", "cause"),
    [
        (plant(step={"transfer": 0}), f"{STEP}.transfer", "must be above 0"),
        (plant(step={"size": -1}), f"{STEP}.size", "must be at least 0"),
        (plant(step={"fixed": -1}), f"{STEP}.fixed", "cannot be negative"),
        (plant(step={"consumes": {"barr": 1}}), f"{STEP}.consumes.barr", "unknown material 'barr'; did you mean 'bar'"),
        (plant(step={"produces": {"bar": -1}}), f"{STEP}.produces.bar", "must be at least 0"),
        (plant(step={"machines": {"turnin": 1}}), f"{STEP}.machines.turnin", "did you mean 'turning'"),
        (plant(step={"lag": 10, "max_wait": 9}), f"{STEP}.max_wait", "below the step's lag"),
        (plant({"centre": "L1"}), "machines[2].centre", "the work centre 'L1' has the id of a machine"),
        (plant({"batch": 0}), "machines[2].batch", "must be above 0"),
        (plant({"batch": 5, "unlimited": True}), "machines[2].batch", "not both"),
        (plant({"overtime": [[5, 5]]}), "machines[2].overtime[0]", "not after its beginning"),
        (
            plant(materials=[{"id": "bar", "receipts": [{"at": 1}]}]),
            "materials[0].receipts[0]",
            "'quantity' is missing",
        ),
        (plant(setups={"t": {"between": {"a": {"b": "never"}}}}), "setups.t.between.a.b", "a number or forbidden"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_place_and_cause(document, place, cause):
    with pytest.raises(InputError) as refusal:
        parse_shop(document)
    assert str(refusal.value).startswith(place) and cause in str(refusal.value)


@pytest.mark.parametrize(
    ("document", "warning"),
    [
        (plant(last={"lag": 5}), "order A, step pack: `lag` has no effect on a last step; for time that must pass"),
        (plant(last={"max_wait": 5}), "`max_wait` has no effect on a last step"),
        (plant(last={"transfer": 5}), "`transfer` has no effect on a last step"),
        (plant(step={"size": 2}), "step turn: `size` has no effect"),
        (plant({"batch": 9}, step={"machines": {"P": 1}, "transfer": 2}), "nothing overlaps a step on a batch machine"),
        (plant({"unlimited": True}, last={"setup": 2}), "`setup` has no effect"),
        (plant({"unlimited": True, "setups": "t"}, setups={"t": {}}), "machine P: `setups` has no effect"),
        (plant({"overtime": [[1, 2]]}), "machine P: `overtime` has no effect"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_key_that_does_nothing_is_warned_of(document, warning):
    (found,) = shop_warnings(parse_shop(document))
    assert warning in found
