"""The check keeps a blocked machine occupied until its release."""

from retakt import adopt, apply
from retakt.shop.floor import advance
from tests.shop.check.rules.by_hand import assert_verdict, cases, floor_of, order, shop, step, written

NO_BUFFER = shop("A B", order("X", step("A", 10, blocks="start"), step("B", 10)), order("Y", step("A", 5)))
TANK = shop("A B", order("X", step("A", 10, blocks="end"), step("A B", 10)), order("Y", step("A", 5, setup=2)))
SWAP = shop(
    "A B",
    order("X", step("A", 10, blocks="start"), step("B", 10)),
    order("Y", step("B", 5, blocks="start"), step("A", 5)),
)
STAYS = shop("A", order("X", step("A", 10, blocks="start", lag=5), step("A", 10, blocks="end")))
OVEN = shop(
    {"F": {"batch": 2}, "B": {}},
    *(order(name, step("F", 10, blocks="start"), step("B", 10), family="hot") for name in "XY"),
    order("Z", step("F", 5)),
)
ROOM = shop(
    {"U": {"unlimited": True}, "B": {}}, *(order(name, step("U", 10, blocks="end"), step("B", 5)) for name in "XY")
)


@cases(
    (NO_BUFFER, "X/1 A 0 10 >15, X/2 B 15 25, Y/1 A 15 20", None),
    (NO_BUFFER, "X/1 A 0 10 >15, X/2 B 15 25, Y/1 A 14 19", "overlaps order Y, step 1, since it blocks"),
    (NO_BUFFER, "X/1 A 0 10 >10, X/2 B 15 25, Y/1 A 10 15", "is released at 10, but blocks A and is released at 15"),
    (NO_BUFFER, "X/1 A 0 10, X/2 B 15 25, Y/1 A 10 15", "has no `released`"),
    (NO_BUFFER, "X/1 A 0 10 >10, X/2 B 10 20 >30, Y/1 A 10 15", "but does not block"),
    (TANK, "X/1 A 0 10 >20, X/2 B 10 20, Y/1 A 20 22 27", None),
    (TANK, "X/1 A 0 10 >20, X/2 B 10 20, Y/1 A 18 20 25", "overlaps"),
    (TANK, "X/1 A 0 10 >20, X/2 A 10 20, Y/1 A 20 22 27", "overlaps order X, step 2"),
    (SWAP, "X/1 A 0 10 >10, X/2 B 10 20, Y/1 B 0 5 >10, Y/2 A 10 15", None),
    (SWAP, "X/1 A 0 10 >11, X/2 B 11 21, Y/1 B 0 5 >10, Y/2 A 10 15", "overlaps"),
    (STAYS, "X/1 A 0 10 >15, X/2 A 15 25 >25", None),
    (OVEN, "X/1 F 0 10 >10, Y/1 F 0 10 >20, X/2 B 10 20, Y/2 B 20 30, Z/1 F 20 25", None),
    (OVEN, "X/1 F 0 10 >10, Y/1 F 0 10 >20, X/2 B 10 20, Y/2 B 20 30, Z/1 F 10 15", "order Y, step 1 overlaps order Z"),
    (ROOM, "X/1 U 0 10 >15, Y/1 U 0 10 >20, X/2 B 10 15, Y/2 B 15 20", None),
)
def test_a_broken_rule_is_named_and_a_kept_one_is_not(document, text, fault):
    assert_verdict(floor_of(document), text, fault)


def waiting_in_the_machine():
    state = floor_of(NO_BUFFER)
    return advance(adopt(state, written(state, "X/1 A 0 10 >15, X/2 B 15 25, Y/1 A 15 20")), 12 * 60)


def test_a_done_step_holds_its_machine_until_it_is_reported_empty():
    state = waiting_in_the_machine()
    assert_verdict(state, "X/1 A 0 10 done >13, X/2 B 13 23, Y/1 A 13 18", None)
    assert_verdict(state, "X/1 A 0 10 done >12, X/2 B 13 23, Y/1 A 12 17", "is released at 13")
    state = apply(state, {"type": "machine_released", "machine": "A"})
    assert_verdict(state, "X/1 A 0 10 done >12, X/2 B 13 23, Y/1 A 12 17", None)
    assert_verdict(state, "X/1 A 0 10 done >13, X/2 B 13 23, Y/1 A 13 18", "has let go already")


def test_a_held_order_keeps_its_machine_for_good():
    state = apply(waiting_in_the_machine(), {"type": "order_held", "order": "X"})
    assert_verdict(state, "X/1 A 0 10 done >never, unscheduled X, unscheduled Y", None)
    assert_verdict(state, "X/1 A 0 10 done >never, unscheduled X, Y/1 A 15 20", "overlaps")
    assert_verdict(state, "X/1 A 0 10 done >15, unscheduled X, Y/1 A 15 20", "is never released")


def test_an_order_is_not_given_up_for_the_machine_that_it_holds_itself():
    given_up = "X/1 A 0 10 done >never, unscheduled X, unscheduled Y"
    assert_verdict(waiting_in_the_machine(), given_up, "order X is unscheduled, but nothing stands in its way")
