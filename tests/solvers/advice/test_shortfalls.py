import pytest

import retakt
from retakt.commands.advise import advice_lines
from tests.shop.driver import order
from tests.solvers.advice.test_advice import advice, best
from tests.support import ROOT

MACHINES = [{"id": "A"}, {"id": "B"}, {"id": "oven", "batch": 10}]


def after(shop, *events):
    state = retakt.initial_state(retakt.parse_shop({"machines": MACHINES, **shop}) if isinstance(shop, dict) else shop)
    for event in events:
        state = retakt.apply(state, event)
    return state


@pytest.mark.parametrize("for_order", [None, "box"])
def test_for_an_assembly_that_lacks_a_part_make_one_more_or_split_off_the_others(for_order):
    shop = retakt.load_shop(ROOT / "tests/shop/floor/faults/quantities/short-assembly.yaml")
    scrap = {"type": "operation_finished", "order": "shafts", "step": "turn", "time": 60, "quantity": 19}
    document = advice(after(shop, scrap), order=for_order)
    remake, split = best(document, "remake"), best(document, "split")
    assert document["without_lever"]["missing"] == 20
    assert (remake["title"], remake["missing"], remake["unscheduled"], remake["late"]) == (
        "Make 1 more of shaft",
        0,
        0,
        0,
    )
    assert (split["missing"], "19" in split["title"]) == (1, True)
    assert document["advice"][0] is remake
    assert "19 fewer units missing" in "".join(advice_lines(document))


def test_an_order_that_is_short_is_remade_once():
    scrap = {"type": "operation_finished", "order": "X", "step": "1", "time": 10, "quantity": 7}
    state = after({"orders": [order("X", {"A": 1}, {"B": 1}, quantity=10)]}, scrap)
    (event,) = best(advice(state), "remake")["events"]
    assert (event["order"]["id"], event["order"]["quantity"]) == ("X-remake-1", 3)
    assert advice(retakt.apply(state, event))["in_force"]["missing"] == 0


def test_a_purchase_covers_all_orders_that_lack_the_material():
    orders = [order(name, {"machines": {"A": 1}, "consumes": {"bar": 2}}, quantity=10) for name in "XYZ"]
    remedy = best(advice(after({"orders": orders, "materials": [{"id": "bar", "stock": 25}]})), "purchase")
    assert (remedy["events"][0]["receipts"], remedy["unscheduled"]) == ([{"at": 1440, "quantity": 35}], 0)


@pytest.mark.parametrize(
    ("kind", "step", "event"),
    [
        ("split", {"oven": 1}, {"type": "tick"}),
        ("release", {"A": 1}, {"type": "order_held", "order": "X"}),
        ("repair", {"A": 1}, {"type": "machine_down", "machine": "A", "until": "indefinite"}),
        ("crew", {"machines": {"A": 1}, "needs": {"crew": 2}}, {"type": "tick"}),
    ],
)
def test_other_causes_of_having_no_plan_have_their_lever(kind, step, event):
    state = after({"orders": [order("X", step, quantity=25)], "resources": [{"id": "crew", "capacity": 1}]}, event)
    document = advice(state)
    assert (document["in_force"]["unscheduled"], best(document, kind)["unscheduled"]) == (1, 0)
