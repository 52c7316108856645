import pytest
from msgspec.structs import replace

from retakt.shop.floor import adopt, initial_state
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.measures.retiming import close_to_plan, has_drifted
from retakt.shop.model.events import MachineUp, OperationFinished, OperationProgress, OperationStarted
from retakt.shop.model.schedule import Operation, Schedule
from retakt.shop.model.state import Stability

SHOP = parse_shop(
    {
        "time_unit": "seconds",
        "machines": [{"id": "saw"}, {"id": "spare"}],
        "orders": [{"id": "A", "routes": [{"steps": [{"machines": {"saw": 1000, "spare": 1000}}]}]}],
    }
)
CUT = {"order": "A", "step": "1"}


def plan(start):
    operation = Operation("A", "1", "1", "saw", start, start, start + 1000)
    return Schedule(shop=SHOP.name, timebase=SHOP.timebase, now=0, operations=(operation,))


STATE = adopt(initial_state(SHOP, progress="reported"), plan(500))


@pytest.mark.parametrize(
    ("event", "close"),
    [
        (OperationStarted(**CUT, machine="saw", time=520), True),
        (OperationStarted(**CUT, machine="saw", time=1400), False),
        (OperationStarted(**CUT, machine="spare", time=500), False),
        (OperationProgress(**CUT, remaining=520, time=1000), True),
        (OperationProgress(**CUT, remaining=1400, time=1000), False),
        (OperationFinished(**CUT, time=1480), True),
        (OperationFinished(**CUT, time=1500, quantity=1), True),
        (OperationFinished(**CUT, time=1500, quantity=0), False),
        (OperationFinished(**CUT, time=600), False),
        (OperationFinished(order="unknown", step="1", time=1500), False),
        (MachineUp(machine="saw", time=500), False),
    ],
)
def test_only_a_report_that_the_plan_all_but_foresaw_is_close(event, close):
    assert close_to_plan(STATE, event) is close


def test_an_eager_daemon_searches_after_a_small_slip_too():
    assert not close_to_plan(replace(STATE, stability=Stability(eagerness=1)), OperationFinished(**CUT, time=1520))


def test_small_slips_add_up():
    assert not has_drifted(STATE, plan(500), plan(550))
    assert has_drifted(STATE, plan(500), plan(3000))
