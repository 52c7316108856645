import json
from datetime import date, datetime, time

import pytest

from retakt.shop.errors import InputError
from retakt.shop.formats.documents.shop_document import parse_shop, shop_document
from retakt.shop.formats.load import load_shop
from retakt.shop.model import limits
from retakt.shop.model.factory import Shift, Weights
from tests.shop.formats.examples import full_shop
from tests.support import CASES

STEP = ("products", 0, "routes", 0, "steps", 0)


def unix(text):
    return datetime.fromisoformat(text).timestamp()


def faults(document):
    with pytest.raises(InputError) as caught:
        parse_shop(document)
    return str(caught.value)


def changed(path, value):
    document = place = full_shop()
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    return document


def test_every_key_is_read_in_seconds():
    shop = parse_shop(full_shop())
    order, (cut, second) = shop.orders["A-17"], shop.products["slab"].routes[0].steps
    assert (shop.start, shop.freeze, shop.on_breakdown) == (unix("2027-03-01T09:00Z"), 1800, "restart")
    assert (order.release, order.due) == (unix("2027-03-02T03:00Z"), unix("2027-03-06T03:00Z"))
    assert (cut.duration("drill", order.quantity), cut.lag, cut.needs) == (1710, 900, {"operator": 2})
    assert (second.id, second.family, cut.family) == ("2", "white", "rough")
    assert shop.machines["drill"].downtime == ((unix("2027-03-02T03:00Z"), unix("2027-03-02T08:00Z")),)
    assert [shop.setup_table("saw").time(before, "white") for before in (None, "black", "x")] == [300, 150, 600]
    assert shop.calendars["nights"].shifts == (Shift(days=frozenset({0, 4}), opens=time(22), closes=time(6)),)
    assert shop.calendars["nights"].holidays == {date(2027, 4, 21)}
    assert shop.objective == Weights(makespan=1, tardiness=2, shift=0)
    assert (shop.orders["18"].meta, shop.orders["18"].routes[0].steps[0].family) == ({"for": "Ana"}, "18")


def test_only_machines_are_required():
    shop = parse_shop({"machines": [{"id": 1}], "orders": None, "objective": {}}, "plain")
    assert (shop.name, shop.start, shop.orders, shop.machines["1"].repair_time) == ("plain", 0, {}, 3600)
    assert shop.objective == Weights(makespan=1, tardiness=1, earliness=1)


def test_a_time_per_unit_is_rounded_only_after_the_quantity():
    order = {"id": "A", "quantity": 1000, "routes": [{"steps": [{"machines": {"M": 0.0004}}]}]}
    shop = parse_shop({"machines": [{"id": "M"}], "orders": [order]})
    assert shop.orders["A"].routes[0].steps[0].duration("M", 1000) == 24


def test_keys_may_stand_in_any_order():
    assert parse_shop(dict(reversed(full_shop().items()))) == parse_shop(full_shop())


def test_a_written_shop_reads_back_the_same():
    for shop in (parse_shop(full_shop()), *map(load_shop, CASES.glob("*.json"))):
        assert parse_shop(json.loads(json.dumps(shop_document(shop)))) == shop


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (
            ("orders", 0, "quantiy"),
            1,
            "orders[0].quantiy (order 'A-17'): unknown key 'quantiy'; did you mean 'quantity'?",
        ),
        (("orders", 0, "quantity"), 0, "orders[0].quantity (order 'A-17'): must be above 0"),
        (("orders", 0, "quantity"), True, "expected a number, found true"),
        (("orders", 0, "quantity"), float("nan"), "expected a finite number"),
        (("orders", 0, "quantity"), 1e300, "must be at most 1,000,000,000"),
        (("orders", 0, "quantity"), 1e9, "step 'cut' is past the limit of 200 years"),
        (("orders", 0, "due"), "9999-12-31", "the year 9999 is outside the limits"),
        (("orders", 0, "due"), "2027-02-30", "expected an ISO 8601 time"),
        (("orders", 0, "due"), 600, "the shop has a timezone"),
        (("orders", 0, "product"), "slabs", "unknown product 'slabs'; did you mean 'slab'?"),
        (("orders", 0, "product"), None, "needs a product, or routes"),
        (("orders", 1, "product"), "slab", "not both"),
        (("orders", 0, "id"), "18", "orders[1].id (order 18): duplicate id '18'"),
        (("orders", 0, "id"), "a\x1b[2J", "control character"),
        (("orders", 0, "id"), "a" * 257, "1 to 256 characters"),
        (("orders", 0, "after"), ["19"], "unknown order '19'"),
        (("orders", 0, "after"), ["A-17"], "order 'A-17' waits for itself"),
        (("orders", 0, "after"), [18], "in a cycle: 'A-17' after '18' after 'A-17'"),
        (("orders", 0, "meta"), {"x": float("inf")}, "expected a finite number"),
        ((*STEP, "machines"), {"sow": 1}, "machines.sow (product 'slab'): unknown machine 'sow'; did you mean 'saw'?"),
        ((*STEP, "machines"), {"saw": -1}, "a duration cannot be negative"),
        ((*STEP, "machines"), {"saw": 10**400}, "past the limit of 200 years"),
        ((*STEP, "machines"), {}, "a step needs at least one machine"),
        ((*STEP, "id"), 2, "duplicate id '2'"),
        ((*STEP, "needs"), {"setter": 1}, "nobody has the skill 'setter'"),
        ((*STEP, "needs"), {"operator": 0.5}, "must be a whole number"),
        (STEP[:-1], [], "a route needs at least one step"),
        (("machines",), [], "a shop needs at least one machine"),
        (("machines", 0, "setups"), "drill", "unknown setup table 'drill'"),
        (("resources", 0, "calendar"), "days", "unknown calendar 'days'"),
        (("machines", 1, "downtime"), [["2027-03-02", "2027-03-01"]], "not after its beginning"),
        (("calendars", "nights", "shifts", 0, "to"), "25:00", "expected a time of day"),
        (("calendars", "nights", "shifts", 0, "days"), ["Mon"], "did you mean 'mon'?"),
        (("timezone",), "America/Sao Paulo", "did you mean 'America/Sao_Paulo'?"),
        (("timezone",), None, "calendars need a dated shop"),
        (("time_unit",), "minute", "did you mean 'minutes'?"),
    ],
    ids=lambda value: "-".join(map(str, value[-2:])) if isinstance(value, tuple) else "",
)
def test_a_fault_names_its_place_and_cause(path, value, message):
    assert message in faults(changed(path, value))


def test_faults_of_every_kind_are_reported_together():
    document = changed((*STEP, "lag"), -1)
    document["machines"].append({"id": "saw", "colour": "red"})
    document["orders"][0] |= {"after": [18], "due": "soon"}
    message = faults(document)
    assert message.startswith("5 problems:")
    assert all(word in message for word in ("negative", "duplicate id", "'colour'", "'soon'", "cycle"))


def test_a_flood_of_faults_is_cut_short():
    message = faults({"machines": [{"id": number, "x": 1} for number in range(4000)]})
    assert len(message.splitlines()) == limits.MAX_REPORTED_PROBLEMS + 1


def test_too_many_operations_are_refused():
    product = {"id": "P", "routes": [{"steps": [{"machines": {"M": 1}}] * 1000}]}
    orders = [{"id": number, "product": "P"} for number in range(101)]
    document = {"machines": [{"id": "M"}], "products": [product], "orders": orders}
    assert "101,000 operations over all routes; the limit is 100,000" in faults(document)
    assert len(parse_shop({**document, "orders": orders[1:]}).orders) == 100
