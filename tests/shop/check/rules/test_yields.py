"""The check plans each step for the units that leave the order's quantity good."""

from tests.shop.check.rules.by_hand import assert_verdict, cases, floor_of, order, shop, step

# 10 good units take 13 at the second step (12 would give 9.6), and those take 26 at the first.
LOSSY = shop("A B", order("X", step("A", 1, **{"yield": 0.5}), step("B", 1, **{"yield": 0.8}), quantity=10))


@cases(
    (LOSSY, "X/1 A 0 26 #26, X/2 B 26 39 #13", None),
    (LOSSY, "X/1 A 0 25, X/2 B 26 39", "gets 25 of working time, but needs 26"),
    (LOSSY, "X/1 A 0 26, X/2 B 26 39 #10", "is for 10 units, but the yields call for 13"),
)
def test_a_broken_rule_is_named_and_a_kept_one_is_not(document, text, fault):
    assert_verdict(floor_of(document), text, fault)
