"""The check keeps each step on a machine that the one before it feeds."""

from retakt import apply
from tests.shop.check.rules.by_hand import assert_verdict, cases, floor_of, order, shop, step

PIPES = shop(
    {"T1": {"feeds": ["F1"]}, "T2": {"feeds": ["big"]}, "F1": {}, "F2": {"centre": "big"}},
    order("X", step("T1 T2", 10), step("F1 F2", 5)),
)


@cases(
    (PIPES, "X/1 T1 0 10, X/2 F1 10 15", None),
    (PIPES, "X/1 T2 0 10, X/2 F2 10 15", None),
    (PIPES, "X/1 T1 0 10, X/2 F2 10 15", "is on F2, which T1 does not feed"),
    (PIPES, "unscheduled X", "nothing stands in its way"),
)
def test_a_broken_rule_is_named_and_a_kept_one_is_not(document, text, fault):
    assert_verdict(floor_of(document), text, fault)


def test_an_order_is_rightly_given_up_when_each_pipe_has_a_broken_end():
    state = floor_of(PIPES)
    for machine in ("T1", "F2"):
        state = apply(state, {"type": "machine_down", "machine": machine, "until": "indefinite"})
    assert_verdict(state, "unscheduled X", None)
