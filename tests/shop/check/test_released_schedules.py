"""Schedules that earlier releases wrote still pass the check."""

import json
from pathlib import Path

from retakt import check_schedule, initial_state, parse_shop
from retakt.shop.formats.documents.schedule_document import parse_schedule
from tests.support import CASES


def faults(**weights):
    document = json.loads((CASES / "flowshop-example.json").read_text())
    shop = parse_shop(document | {"objective": document["objective"] | weights})
    written = json.loads(Path(__file__).with_name("schedule-of-5966acc.json").read_text())
    return check_schedule(initial_state(shop), parse_schedule(written, shop))


def test_a_schedule_may_leave_out_the_terms_late_flow_and_cost():
    assert faults() == []


def test_but_not_one_that_has_a_weight():
    assert any("objective.flow is 0" in fault for fault in faults(flow=1))
