"""The check asks for a service before a counter passes its limit."""

from retakt.shop.model.schedule import Violation
from tests.shop.check.rules.by_hand import assert_verdict, cases, floor_of, order, shop, step, written


def serviced(machine=None, **service):
    lots = (order(name, step("A", 1), quantity=10, family="one") for name in "XY")
    return shop({"A": {"service": {"duration": 5, **service}, **(machine or {})}, "B": {}}, *lots)


WITH, WITHOUT = "X/1 A 0 10, service A 10 15, Y/1 A 15 25", "X/1 A 0 10, Y/1 A 10 20"
PAUSING = serviced({"downtime": [[12, 20]]}, operations=1)
TANK = shop(
    {"A": {"service": {"operations": 1, "duration": 5}}, "B": {}},
    order("X", step("A", 10, blocks="end"), step("B", 10)),
    order("Y", step("A", 10)),
)
MOULD = shop(
    "A B",
    *(order(name, step("A B", 1, needs={"mould": 1}), quantity=10) for name in "XY"),
    resources=[{"id": "mould", "capacity": 1, "mounted": True, "service": {"units": 15, "duration": 5}}],
)


@cases(
    *((serviced(**{counter: 20}), WITHOUT, None) for counter in ("units", "time")),
    *(
        (serviced(**{counter: 19}), WITHOUT, "counter of A to 20, past the limit of 19")
        for counter in ("units", "time")
    ),
    (serviced(operations=2), WITHOUT, None),
    (serviced(operations=2), WITH, None),
    (serviced(operations=1), WITHOUT, "needs a service before it"),
    (serviced(operations=2, used=1), WITHOUT, "order Y, step 1 takes the counter of A to 3"),
    (serviced(operations=2, used=1), WITH, None),
    (serviced(operations=1), "X/1 A 0 10, service A 10 14, Y/1 A 15 25", "gets 4, but needs 5"),
    (serviced(operations=1), "X/1 A 0 10, service A 9 14, Y/1 A 15 25", "overlaps order X"),
    (serviced(operations=2), f"{WITHOUT}, service B 0 5", "the shop gives it no `service`"),
    (serviced(operations=2), f"{WITHOUT}, service A 20 25, service A 22 27", "overlaps another one"),
    (PAUSING, "X/1 A 0 10, service A 10 23, Y/1 A 23 33", None),
    (PAUSING, "X/1 A 0 10, service A 10 15, Y/1 A 20 30", "gets 2, but needs 5"),
    (serviced({"batch": 20}, operations=1), "X/1 A 0 10, Y/1 A 0 10", None),
    (serviced({"batch": 20}, time=10), "X/1 A 0 10, Y/1 A 0 10", None),
    (serviced({"batch": 20}, units=19), "X/1 A 0 10, Y/1 A 0 10", "counter of A to 20"),
    (serviced(units=8), WITH, None),
    (serviced(units=8, used=1), WITH, "order X, step 1 takes the counter of A to 11"),
    (TANK, "X/1 A 0 10 >20, X/2 B 10 20, service A 20 25, Y/1 A 25 35", None),
    (TANK, "X/1 A 0 10 >20, X/2 B 10 20, service A 15 20, Y/1 A 20 30", "overlaps order X"),
    (MOULD, "X/1 A 0 10, service mould 10 15, Y/1 B 15 25", None),
    (MOULD, "X/1 A 0 10, Y/1 B 15 25", "counter of mould to 20"),
)
def test_a_broken_rule_is_named_and_a_kept_one_is_not(document, text, fault):
    assert_verdict(floor_of(document), text, fault)


def test_an_operation_that_alone_is_over_the_limit_is_a_violation_by_the_time_past_it():
    for counter in ("units", "time"):
        schedule = written(floor_of(serviced(**{counter: 8})), WITH)
        assert schedule.violations == tuple(Violation("service", name, "1", 2 * 60) for name in "XY")
