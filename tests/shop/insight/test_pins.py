import pytest
from msgspec.structs import replace

import retakt
from retakt.shop.insight.pins import missed_pins
from retakt.shop.model.schedule import Violation
from tests.shop.insight.plans import floor, order, step

MACHINES = [{"id": "saw"}, {"id": "mill", "downtime": [[100, 120]]}]
ORDERS = [order("A", step("saw", 10), step("mill", 10), release=5), order("B", step("mill", 30))]


def pin(name, number, start):
    return {"type": "operation_pinned", "order": name, "step": number, "start": start}


@pytest.mark.parametrize(
    ("events", "reasons"),
    [
        ([pin("A", 2, 60)], []),
        ([pin("A", 1, 2)], ["the order is not released until 5; it can start at 5"]),
        ([pin("A", 2, 8)], ["step 1 is not ready for it until 15; it can start at 15"]),
        ([pin("A", 2, 105)], ["mill is down at 105; it can start at 120"]),
        ([pin("B", 1, 40), pin("A", 2, 65)], ["mill is taken by B (pinned) until 70; it can start at 70"]),
    ],
)
def test_a_pin_that_cannot_be_kept_says_what_is_in_its_way(events, reasons):
    state = floor(machines=MACHINES, orders=ORDERS)
    for event in events:
        state = retakt.apply(state, event)
    schedule = retakt.replan(state, iterations=200, workers=1)
    assert [missed.reason for missed in missed_pins(state, schedule)] == reasons


def test_a_missed_pin_is_in_violations_and_the_rule_check_wants_it_there():
    state = retakt.apply(floor(machines=MACHINES, orders=ORDERS), pin("A", 2, 105))
    schedule = retakt.replan(state, iterations=200, workers=1)
    assert schedule.violations == (Violation("pin", "A", "2", 15 * 60),)
    assert retakt.check_schedule(state, schedule) == []
    [fault] = retakt.check_schedule(state, replace(schedule, violations=()))
    assert fault.startswith("order A, step 2: its pin is passed by 15")
