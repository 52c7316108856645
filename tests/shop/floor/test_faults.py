"""Tests situations that users of planning tools report, from files as `retakt solve --from --events` reads them."""

import json
from contextlib import suppress
from pathlib import Path

import pytest
from msgspec.structs import replace

import retakt
from retakt.main import main

FOLDER = Path(__file__).with_name("faults")


@pytest.fixture
def solve(tmp_path, capsysbinary):
    def run(shop, events, *flags, status=0):
        plan, words = tmp_path / "plan.json", ["solve", str(shop), "--iterations", "0", "--workers", "1"]
        assert main([*words, "--output", str(plan)]) == 0
        capsysbinary.readouterr()
        assert main([*words, "--from", str(plan), "--events", str(events), *flags]) == status
        printed = capsysbinary.readouterr()
        return json.loads(printed.out or "{}"), printed.err.decode()

    return run


@pytest.mark.parametrize(
    ("case", "step", "start", "end"),
    [
        ("set-aside.start", "cut", 30, 60),
        ("set-aside.start", "pack", 60, 70),
        ("quantity.overlap", "cut", 0, 40),
        ("resume.down", "cut", 0, 60),
        ("quantity.swapped", "pack", 40, 80),
        ("quantity.pinooo", "pack", 40, 60),
        ("quantity.late", "pack", 40, 80),
        ("quantity.late2", "pack", 40, 80),
        ("repeated-hour.local", "cut", "2027-10-31T00:00:00+02:00", "2027-10-31T04:20:00+01:00"),
    ],
)
def test_the_schedule_is_right(solve, case, step, start, end):
    schedule, _ = solve(FOLDER / f"{case.partition('.')[0]}.json", FOLDER / f"{case}.jsonl")
    (row,) = (row for row in schedule["operations"] if (row["order"], row["step"]) == ("A", step))
    assert (row["start"], row["end"]) == (start, end)


def test_a_breakdown_that_a_start_has_ended_does_not_go_on(solve):
    assert solve(FOLDER / "resume.json", FOLDER / "resume.down200.jsonl")[0]["operations"] == []


@pytest.mark.parametrize(
    ("case", "remark"),
    [
        ("quantity.swapped", "swapped.jsonl:2: changed nothing: a later change, of 20, stands"),
        ("repeated-hour.local", "local.jsonl:2: its time comes twice as summer time ends"),
    ],
)
def test_an_event_that_is_not_applied_as_sent_gets_a_warning(solve, case, remark):
    assert remark in solve(FOLDER / f"{case.partition('.')[0]}.json", FOLDER / f"{case}.jsonl")[1]


def test_a_time_far_ahead_is_refused_unless_the_limit_is_raised(solve, tmp_path):
    events = tmp_path / "events.jsonl"
    events.write_text('{"type": "tick", "time": 600000}\n')
    assert "events.jsonl:1: time: lies 36000000 s ahead" in solve(FOLDER / "resume.json", events, status=2)[1]
    assert solve(FOLDER / "resume.json", events, "--max-ahead", "40000000")[0]["now"] == 600000


def solved(solve, case):
    (shop,) = (path for path in FOLDER.glob(f"**/{case}.*") if path.suffix != ".jsonl")
    return solve(shop, shop.with_suffix(".jsonl"))[0]


@pytest.mark.parametrize(
    ("case", "key", "right"),
    [
        ("done-fixed", "A/plate", {"state": "running", "end": 1000, "done": 10, "quantity": 100}),
        ("split-book-dates", "B/cut", {"quantity": 3}),
        ("scrap-book", "A/weld", {"quantity": 6, "time": 18}),
        ("scrap-recount", "A/rub", {"quantity": 7, "time": 7}),
        ("overlap-breakdown", "A/fit", {"state": "running", "end": 420}),
        ("overlap-breakdown", "A/drill", {"end": 425}),
        ("overlap-count", "A/fit", {"start": 16}),
    ],
)
def test_the_units_and_times_are_right(solve, case, key, right):
    (row,) = (row for row in solved(solve, case)["operations"] if f"{row['order']}/{row['step']}" == key)
    assert right.items() <= (row | {"time": row["end"] - row["start"]}).items()


def test_the_parts_of_a_split_follow_the_order_book_together(solve):
    schedule = solved(solve, "split-book-quantity")
    assert sum(row["end"] - row["start"] for row in schedule["operations"]) == 80
    assert [entry.get("parent") for entry in schedule["orders"]] == [None, "A"]
    assert min(row["start"] for row in solved(solve, "split-book-dates")["operations"]) == 100


def test_an_order_says_how_many_units_it_will_lack(solve):
    assert {entry["order"]: entry.get("short") for entry in solved(solve, "scrap-book")["orders"]} == {
        "A": 3,
        "Z": None,
    }


def test_late_scrap_takes_back_a_start_that_was_assumed_on_its_parts(solve):
    schedule = solved(solve, "late-scrap")
    assert (schedule["operations"], [entry["order"] for entry in schedule["unscheduled"]]) == ([], ["T"])
    assert "1 of sub" in schedule["unscheduled"][0]["reason"]


def test_an_order_that_loses_its_end_is_among_the_changes(solve):
    (lost,) = solved(solve, "short-assembly")["changes"]["unscheduled"]
    assert (lost["order"], lost["was"]) == ("box", 160)


def test_the_furnace_run_of_a_reworked_order_has_an_id_of_its_own(solve):
    batches = [row["batch"] for row in solved(solve, "batch-id")["operations"] if row["step"] == "harden"]
    assert len(set(batches)) == len(batches) == 2


@pytest.mark.parametrize("case", ["freeze", "split-cancel"])
def test_every_repair_keeps_the_rules(case):
    story, planner = json.loads((FOLDER / f"{case}.json").read_text()), retakt.Planner(workers=1)
    state = retakt.initial_state(retakt.parse_shop(story["shop"]), progress=story["progress"])
    for events in ([], *story["batches"]):
        for event in events:
            with suppress(retakt.EventError):
                state = retakt.apply(state, event)
        schedule = planner.repair(state)
        assert retakt.check_schedule(state, schedule) == []
        state = retakt.adopt(state, replace(schedule, phase="final"))


def test_an_event_of_an_earlier_replan_can_be_retracted(solve, tmp_path, capsysbinary):
    shop, events, replan = FOLDER / "quantities/scrap-recount.json", tmp_path / "e.jsonl", tmp_path / "replan.json"
    events.write_text(
        '{"type": "operation_finished", "id": "s", "time": 5, "order": "A", "step": "weld", "quantity": 2}'
    )
    assert solve(shop, events, "--output", str(replan))[0]["operations"][-1]["quantity"] == 2
    events.write_text('{"type": "event_retracted", "event": "s", "time": 6}')
    assert main(["solve", str(shop), "--iterations", "0", "--from", str(replan), "--events", str(events)]) == 0
    rows = json.loads(capsysbinary.readouterr().out)["operations"]
    assert [(row["state"], row["end"], row["quantity"]) for row in rows] == [
        ("running", 20, 10),
        ("planned", 50, 10),
        ("planned", 60, 10),
    ]
