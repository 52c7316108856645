import json

import pytest

import retakt
from retakt.commands.advise import advice_lines
from retakt.main import main
from retakt.solvers.advice import advice_document, adviser
from tests.shop.insight.plans import DATED, floor, order, step
from tests.support import CASES

SAW = {"id": "saw", "calendar": "days"}
PAIR = [{"id": "saw"}, {"id": "mill"}]


def advice(state, **options):
    state = retakt.adopt(state, retakt.Planner(workers=1).repair(state))
    found = adviser.advise(state, **{"iterations": 2000, **options})
    for remedy in found.remedies:
        assert retakt.check_schedule(remedy.state, remedy.schedule) == []
    return advice_document(found)


def best(document, kind):
    return next(remedy for remedy in document["advice"] if remedy["kind"] == kind)


def test_overtime_is_cut_to_what_is_used_and_ranked_by_gain_for_its_hours():
    # 11 h of work from Friday 06:00 end on Monday at 09:00, 57 h after Friday's end.
    state = floor(**DATED, machines=[SAW], orders=[order("A", step("saw", 11), due="2027-03-05")])
    document = advice(state)
    assert document["without_lever"]["value"] == 57 + 75  # with the makespan
    shift, saturday = best(document, "third_shift"), best(document, "closed_day")
    assert (shift["hours"], shift["value"], shift["gains"]) == (3, 11, [{"order": "A", "by": 57, "late": False}])
    assert shift["events"] == [
        {"type": "overtime", "machine": "saw", "from": "2027-03-05T14:00:00+00:00", "to": "2027-03-05T17:00:00+00:00"}
    ]
    assert (saturday["title"], saturday["hours"], saturday["value"]) == ("A shift on Saturday 06 Mar on saw", 3, 9 + 27)
    ratios = [remedy["gain"] / remedy["hours"] for remedy in document["advice"]]
    assert ratios == sorted(ratios, reverse=True)


def test_a_crew_on_shifts_stays_on_with_its_machine():
    crew = {"id": "crew", "capacity": 1, "calendar": "days"}
    orders = [order("A", step("saw", 11, needs={"crew": 1}), due="2027-03-05")]
    remedy = best(advice(floor(**DATED, machines=[SAW], resources=[crew], orders=orders)), "third_shift")
    assert (remedy["late"], [event.get("resource") for event in remedy["events"]]) == (0, [None, "crew"])


@pytest.mark.parametrize(
    ("kind", "gain", "shop"),
    [
        (
            "crew",
            60,
            {
                "resources": [{"id": "crew", "capacity": 1}],
                "orders": [order(name, step(name, 60, needs={"crew": 1}), due=60) for name in ("saw", "mill")],
            },
        ),
        (
            "receipt",
            120,
            {
                "materials": [{"id": "bar", "receipts": [{"at": 240, "quantity": 1}]}],
                "orders": [order("A", step("saw", 10, consumes={"bar": 1}))],
            },
        ),
        (
            "maintenance",
            90,
            {"machines": [{"id": "saw", "downtime": [[10, 100]]}], "orders": [order("A", step("saw", 30))]},
        ),
        ("split", 50, {"orders": [order("A", {"machines": {"saw": 10, "mill": 10}}, quantity=10)]}),
    ],
)
def test_each_lever_gains_what_it_should(kind, gain, shop):
    document = advice(floor(**{"machines": PAIR, "objective": {"tardiness": 1}, **shop}))
    assert [(remedy["kind"], remedy["gain"]) for remedy in document["advice"]] == [(kind, gain)]


def test_one_order_can_be_put_first_and_the_loser_is_named():
    orders = [order("A", step("saw", 30), due=30, tardiness_weight=5), order("B", step("saw", 20), due=20)]
    remedy = best(advice(floor(machines=PAIR, objective={"tardiness": 1}, orders=orders), order="B"), "priority")
    assert (remedy["gain"], remedy["loses"]) == (30, [{"order": "A", "by": 20, "late": True}])


def test_what_the_search_finds_by_itself_is_never_sold_as_a_levers_gain(monkeypatch):
    """Even when the solve with the lever is far luckier than all those without."""
    shop = json.loads((CASES / "plant-200.json").read_text())
    state = floor(**shop | {"resources": [{"id": "unused", "capacity": 1}]})
    event = {"type": "resource_changed", "resource": "unused", "capacity": 2}
    placebo = adviser.Lever(kind="crew", title="placebo", events=[event], effort=1)
    monkeypatch.setattr(adviser, "likely_levers", lambda *_, **__: [placebo])
    totals, solved = [], adviser._Trials.solved

    def lucky(trials, floor, seed, seconds, iterations):
        schedule = solved(trials, floor, seed, seconds, 1 if floor is trials.state else 200_000)
        totals.append(schedule.objective.tardiness)
        return schedule

    monkeypatch.setattr(adviser._Trials, "solved", lucky)
    document = advice(state)
    assert totals[-1] < 0.95 * min(totals[:-1])
    assert (document["advice"], document["no_gain"]) == ([], ["placebo"])


def test_with_nothing_late_nothing_is_tried():
    state = floor(machines=PAIR, objective={"tardiness": 1}, orders=[order("A", step("saw", 5), due=5)])
    assert advice_lines(advice(state))[-1] == "Nothing is late."


def test_the_command(tmp_path, capsys):
    path = tmp_path / "shop.json"
    path.write_text(json.dumps({**DATED, "machines": [SAW], "orders": [order("A", step("saw", 11), due="2027-03-05")]}))
    assert main(["advise", str(path), "--iterations", "100", "--kind", "closed_day", "--order", "A"]) == 0
    lines = advice_lines(json.loads(capsys.readouterr().out))
    assert lines[2:4] == [
        "1. A shift on Saturday 06 Mar on saw",
        "   9 hours late, 1 late order: a gain of 48 for 3 h of effort",
    ]
    for words, cause in [(["--order", "B"], "'B' is not open"), (["--kind", "crews"], "crew")]:
        assert main(["advise", str(path), *words]) == 2
        assert cause in capsys.readouterr().err


@pytest.mark.parametrize(("presses", "parts", "end"), [(2, 2, 2340), (3, 3, 1590), (6, 6, 840)])
def test_an_order_is_split_into_as_many_parts_as_help(presses, parts, end):
    machines = [{"id": f"P{number}", "centre": "press"} for number in range(presses)]
    orders = [order("BIG", step("press", 0.1, setup=90), quantity=45_000, due=1700)]
    remedy = best(advice(floor(machines=machines, orders=orders)), "split")
    assert [event["quantity"] for event in remedy["events"]] == [45_000 // parts] * (parts - 1)
    assert (remedy["value"], remedy["late"]) == (end + max(0, end - 1700), end > 1700)


def test_less_time_over_a_deadline_is_a_gain_although_the_limit_stays_broken():
    orders = [order("A", {"machines": {"saw": 10, "mill": 10}}, quantity=10, deadline=20)]
    remedy = best(advice(floor(machines=PAIR, orders=orders, objective={"setup": 1})), "split")
    assert (remedy["gain"], remedy["violations"]) == (0, 1)
