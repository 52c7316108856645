"""The records and the report, from a simulated factory's events alone, against what that factory knows it did."""

from collections import Counter
from functools import cache
from statistics import fmean

import pytest

from retakt.shop.floor import apply
from retakt.shop.history.recorder import History
from retakt.shop.history.records import OperationRecord, OrderRecord, StopRecord
from retakt.simulator.factory.outcome import outcome_of
from retakt.simulator.factory.plant import Factory
from tests.shop.history.in_memory import by_machine, report_of
from tests.simulator.days import MISHAPS, ROUGH, SCENARIOS, trial

DAYS = [("presses", 0), ("presses", 1), ("gears", 0), ("gears", 1)]
JOB_SHOP = SCENARIOS / "jobshop" / "shop.yaml"
UNREPORTED_WAITS = {"setup": ("press-1", "press-2", "furnace"), "worked": ("bench",)}
"""No event tells of a wait for a crew after a setup, or for the last parts of the step before."""


@cache
def day(shop, seed):
    return played(trial(shop, ROUGH | {name: MISHAPS[name] for name in ("pauses", "scrap", "rework")}, seed))


def played(one):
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


@pytest.mark.parametrize(("shop", "seed"), [*DAYS, (JOB_SHOP, 0)])
def test_each_machines_times_in_the_report_are_the_factorys(shop, seed):
    factory, history, state = day(shop, seed)
    begin, end, unit = factory.start.now, state.now, state.shop.timebase.unit
    report = report_of(history, end)
    for name, row in by_machine(report).items():
        station = factory.stations[name]
        down = sum(station.hours().worked(first, min(last, end)) for first, last in station.outages if first < end)
        assert row["planned"] * unit == pytest.approx(station.hours().worked(begin, end), abs=1), name
        assert row["down"] * unit == pytest.approx(down, abs=1), name
        assert row["assumed"] == 0, name
        assert row["operations"] == sum(operation.machine == name for operation in factory.operations), name
        times = {"setup": station.setup_time, "worked": station.busy_time - station.setup_time}
        for key, time in () if station.spec.unlimited else times.items():
            excess = round(row[key] * unit - time)
            assert excess >= 0 if name in UNREPORTED_WAITS[key] else excess == 0, (name, key, excess)
    assert sum(row["time"] for row in report["stops"]) == pytest.approx(
        sum(row["down"] for row in report["machines"]), abs=0.1
    )


@pytest.mark.parametrize(("shop", "seed"), [*DAYS, (JOB_SHOP, 0)])
def test_the_orders_in_the_report_are_the_factorys(shop, seed):
    factory, history, state = day(shop, seed)
    orders, figures = report_of(history, state.now)["orders"], outcome_of(factory).figures
    jobs = [job for job in factory.jobs.values() if job.finished is not None]
    on_time = [job.order.due is None or job.finished <= job.order.due for job in jobs]
    in_full = [all(lot.output >= job.order.quantity for lot in job.lots.values()) for job in jobs]
    assert orders["finished"] + orders["cancelled"] == figures.finished + figures.cancelled
    assert (orders["finished"], orders["on_time"], orders["assumed"]) == (len(jobs), sum(on_time), 0)
    assert (orders["in_full"], orders["otif"]) == (sum(in_full), sum(map(min, on_time, in_full)))
    lead_time = fmean(job.finished - job.released for job in jobs)
    assert orders["lead_time"]["mean"] * state.shop.timebase.unit == pytest.approx(lead_time, abs=1)


def test_performance_and_quality_are_the_factorys():
    one = trial(JOB_SHOP, ROUGH | {"scrap": MISHAPS["scrap"]})
    factory, history, state = played(one)
    report = report_of(history, state.now)
    steps = [(job, begun) for job in factory.jobs.values() for begun in job.begun]
    for name, row in by_machine(report).items():
        station = factory.stations[name]
        lots = [(begun.step, job.lot(begun.step)) for job, begun in steps if begun.operation.machine == name]
        standard = sum(step.duration(name, lot.quantity) for step, lot in lots)
        assert row["performance"] == pytest.approx(standard / (station.busy_time - station.setup_time), abs=1e-5)
        assert (row["good"], row["made"]) == (sum(lot.output for _, lot in lots), sum(lot.quantity for _, lot in lots))
    assert min(row["quality"] for row in report["machines"]) < 1


def test_the_figures_of_two_halves_add_up_to_the_whole():
    factory, history, state = day("gears", 0)
    middle = state.shop.timebase.show_instant(factory.operations[len(factory.operations) // 2].end)
    whole, *halves = (report_of(history, state.now, **period) for period in ({}, {"end": middle}, {"begin": middle}))
    for key in ("finished", "on_time", "in_full", "otif", "cancelled"):
        assert sum(half["orders"][key] for half in halves) == whole["orders"][key]
    for name, row in by_machine(whole).items():
        for key in ("planned", "worked", "setup", "down", "idle", "made", "good", "operations"):
            assert sum(by_machine(half)[name][key] for half in halves) == pytest.approx(row[key], abs=0.02), (name, key)
