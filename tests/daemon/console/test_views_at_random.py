"""What is shown of random plants with every rule, under random events. RETAKT_TEST_SEEDS=FIRST:END runs others."""

from xml.etree import ElementTree

import msgspec
import pytest
from msgspec.structs import replace

from retakt.daemon.console.views.board import board
from retakt.daemon.console.views.station import station
from retakt.shop.floor import adopt
from retakt.shop.floor.editing.running_shop import running_shop
from retakt.shop.formats.documents.shop_document import parse_shop, shop_document
from retakt.shop.formats.exports.gantt import schedule_svg
from retakt.shop.insight.load import load_of
from retakt.shop.insight.outlook import order_ends, order_outlooks
from retakt.shop.insight.sentences import why_sentence
from tests.solvers.plan.rules.random_works import ALL_EVENTS
from tests.solvers.plan.rules.test_at_random import begin
from tests.solvers.test_properties import SEEDS, happen


def all_overdue(state):
    entries = state.orders.items()
    return replace(state, orders={name: replace(one, order=replace(one.order, due=state.now)) for name, one in entries})


@pytest.mark.parametrize("seed", SEEDS)
def test_the_reasons_add_up_nobody_is_overloaded_and_every_view_can_be_written(seed):
    draw, source, state, planner = begin(seed, "reported" if seed % 3 == 0 else "assumed")
    timebase, clock = state.shop.timebase, 0
    for _ in range(4):
        schedule = planner.repair(state)
        ends = order_ends(schedule)
        for entry in (entry for entry in order_outlooks(all_overdue(state), schedule) if "why" in entry):
            assert all(part["time"] > 0 and part.get("orders") != [] != part.get("absent") for part in entry["why"])
            total = sum(part["time"] for part in entry["why"])
            assert total == pytest.approx((ends[entry["order"]] - state.now) / timebase.unit, abs=1e-4)
            assert why_sentence(entry["why"], timebase)
        rows = load_of(state, schedule).rows
        assert all(0 <= row.share <= 1 for row in rows if row.kind != "resource")
        assert ElementTree.fromstring(schedule_svg(state, schedule)) is not None
        shown = msgspec.json.decode(msgspec.json.encode(board(state, schedule)))
        assert len(shown["attendances"]) == sum(len(operation.people) for operation in schedule.operations)
        state = adopt(state, schedule)
        assert all(msgspec.json.encode(station(state, state.now, machine)) for machine in state.machines)
        assert parse_shop(shop_document(running_shop(state))).people.keys() == state.shop.people.keys()
        for _ in range(3):
            clock += draw.choice((0, 0.5, 1, 2, 4))
            state, _ = happen(state, source, ALL_EVENTS, clock)
