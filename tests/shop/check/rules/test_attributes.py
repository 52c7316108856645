"""The check times and forbids changeovers by attributes."""

from retakt.shop.model.schedule import Violation
from tests.shop.check.rules.by_hand import assert_verdict, cases, floor_of, order, shop, step, written


def filler(combine, egg_to_none=90):
    by = {"allergen": {"between": {"egg": {"none": egg_to_none}}}, "pack": {"default": 40, "initial": {500: 5}}}
    return shop(
        {"A": {"setups": "clean"}},
        order("X", step("A", 10), attributes={"allergen": "egg", "pack": 500}),
        order("Y", step("A", 10, attributes={"pack": 250}), attributes={"allergen": "none", "pack": 500}),
        setups={"clean": {"default": 3, "combine": combine, "by": by}},
    )


@cases(
    (filler("max"), "X/1 A 0 5 15, Y/1 A 15 105 115", None),
    (filler("max"), "X/1 A 0 10, Y/1 A 15 105 115", "no room for its setup of 5"),
    (filler("max"), "Y/1 A 0 10, X/1 A 10 50 60", None),
    (filler("max"), "Y/1 A 0 10, X/1 A 10 49 59", "no room for its setup of 40"),
    (filler("sum"), "X/1 A 0 5 15, Y/1 A 15 148 158", None),
    (filler("sum"), "X/1 A 0 5 15, Y/1 A 15 105 115", "no room for its setup of 133"),
)
def test_a_broken_rule_is_named_and_a_kept_one_is_not(document, text, fault):
    assert_verdict(floor_of(document), text, fault)


def test_a_changeover_that_one_attribute_forbids_is_a_violation():
    state = floor_of(filler("max", "forbidden"))
    assert written(state, "X/1 A 0 5 15, Y/1 A 15 55 65").violations == (Violation("changeover", "Y", "1"),)
    assert written(state, "Y/1 A 0 10, X/1 A 10 50 60").violations == ()
