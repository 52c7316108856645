"""The records and the report, from a simulated factory's events alone, against what that factory knows it did."""

from collections import Counter
from functools import cache

import pytest

from retakt.shop.floor import apply
from retakt.shop.history.recorder import History
from retakt.shop.history.records import OperationRecord, OrderRecord, StopRecord
from retakt.simulator.factory.plant import Factory
from tests.simulator.days import MISHAPS, ROUGH, trial

DAYS = [("presses", 0), ("presses", 1), ("gears", 0), ("gears", 1)]


@cache
def day(shop, seed):
    one = trial(shop, ROUGH | {name: MISHAPS[name] for name in ("pauses", "scrap", "rework")}, seed)
    factory, state, history = Factory(one.state, one.day(), rule="edd"), one.state, History()
    history.observe(state)
    while events := factory.advance():
        for event in events:
            history.observe(state := apply(state, event))
    return factory, history, state


@pytest.mark.parametrize(("shop", "seed"), DAYS)
def test_each_operation_has_one_record_with_its_true_times(shop, seed):
    factory, history, _ = day(shop, seed)
    done = [record for record in history.all(OperationRecord) if record.end is not None]
    assert Counter((one.order, one.step, one.machine, one.stays[-1].start, one.end) for one in done) == Counter(
        (one.order, one.step, one.machine, one.start, one.end) for one in factory.operations
    )
    assert all(record.start_reported and record.end_reported for record in done)


@pytest.mark.parametrize(("shop", "seed"), DAYS)
def test_stops_and_orders_are_the_factorys(shop, seed):
    factory, history, state = day(shop, seed)
    outages = {(name, *span) for name, one in factory.stations.items() for span in one.outages if span[1] <= state.now}
    assert {(stop.machine, stop.begin, stop.end) for stop in history.all(StopRecord) if stop.end_reported} == outages
    ends = {one.order: one.end for one in history.all(OrderRecord) if one.outcome == "finished" and one.good}
    jobs = [job for job in factory.jobs.values() if job.finished is not None and not job.scrapped]
    assert {job.order.id: job.finished for job in jobs if not job.cancelled}.items() <= ends.items()
