"""The check holds a mounted tool from the setup on, and asks for a setup when it moves."""

from retakt import apply
from tests.shop.check.rules.by_hand import assert_verdict, cases, floor_of, order, shop, step

MOULD = [{"id": "mould", "capacity": 1, "mounted": True, "service": {"operations": 9, "duration": 20}}]
PRESSES = shop(
    {name: {"setups": "press", "family": "cap"} for name in "AB"},
    order("X", step("A B", 10, needs={"mould": 1}), family="cap"),
    order("Y", step("A B", 10, setup_needs={"mould": 1}), family="cap"),
    setups={"press": {"default": 30}},
    resources=MOULD,
)


@cases(
    (PRESSES, "X/1 A 0 10, Y/1 A 10 20", None),
    (PRESSES, "X/1 A 0 10, Y/1 B 10 40 50", None),
    (PRESSES, "X/1 A 0 10, Y/1 B 10 20", "no room for its setup of 30"),
    (PRESSES, "X/1 A 0 10, Y/1 B 5 35 45", "mould: 2 in use at 5"),
    (PRESSES, "Y/1 A 0 10, X/1 B 9 39 49", "mould: 2 in use at 9"),
    (PRESSES, "X/1 A 0 10, service mould 10 30, Y/1 A 30 60 70", None),
    (PRESSES, "X/1 A 0 10, service mould 10 30, Y/1 A 30 40", "no room for its setup of 30"),
    (PRESSES, "X/1 A 0 10, service mould 15 35, Y/1 B 10 40 50", "holds mould, which is out for a service"),
)
def test_a_broken_rule_is_named_and_a_kept_one_is_not(document, text, fault):
    assert_verdict(floor_of(document), text, fault)


def test_nothing_holds_a_tool_during_its_maintenance():
    state = apply(floor_of(PRESSES), {"type": "maintenance", "resource": "mould", "from": 10, "to": 30})
    assert_verdict(state, "X/1 A 0 10, Y/1 A 30 40", None)
    assert_verdict(state, "X/1 A 0 10, Y/1 A 29 39", "out for maintenance from 10 to 30")
