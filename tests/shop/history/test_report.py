"""Short stories on the floor, with the figures that their report must give. Times are in minutes."""

import pytest

from retakt.shop.errors import InputError
from retakt.shop.floor import apply, initial_state
from retakt.shop.formats.documents.event_document import parse_event
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.history.recorder import History
from tests.shop.driver import Floor, order
from tests.shop.history.in_memory import by_machine, report_of

TWO_SHIFTS = {
    "timezone": "Europe/Berlin",
    "start": "2027-03-26T06:00",  # a Friday; the clocks go forward on the Sunday
    "calendars": {
        "two": {
            "shifts": [
                {"days": ["mon", "tue", "wed", "thu", "fri"], "from": opens, "to": closes}
                for opens, closes in (("06:00", "14:00"), ("14:00", "22:00"))
            ]
        }
    },
    "machines": [{"id": "A", "calendar": "two"}],
}


class Story:
    """X is ten units that take 1 minute each on A, and is due at 30."""

    def __init__(self, state=None, **shop):
        document = {"machines": [{"id": "A"}], "orders": [order("X", {"A": 1}, quantity=10, due=30)]} | shop
        self.state, self.history = state or initial_state(parse_shop(document), progress="reported"), History()
        self.history.observe(self.state)

    def send(self, time, kind, **fields):
        self.state = apply(self.state, parse_event({"type": kind, "time": time, **fields}, self.state.shop))
        self.history.observe(self.state)

    def run(self, start, end, name="X", **finish):
        self.send(start, "operation_started", order=name, step="1", machine="A")
        self.send(end, "operation_finished", order=name, step="1", **finish)

    def report(self, **period):
        return report_of(self.history, self.state.now, **period)

    def machine(self, *keys, **period):
        return tuple(by_machine(self.report(**period))["A"][key] for key in keys)

    def counts(self, **period):
        return tuple(self.report(**period)["orders"][key] for key in ("finished", "on_time", "in_full", "otif"))


def test_a_slow_run_with_a_breakdown_and_scrap():
    story = Story()
    story.send(5, "operation_started", order="X", step="1", machine="A", person="badge-7")
    story.send(10, "machine_down", machine="A", reason="No material")
    story.send(18, "machine_up", machine="A")
    story.send(33, "operation_finished", order="X", step="1", quantity=8)
    story.send(40, "tick")
    report = story.report()
    assert story.machine("planned", "worked", "down", "idle", "assumed") == (40, 20, 8, 12, 0)
    assert story.machine("availability", "performance", "quality", "oee") == (0.5, 0.5, 0.8, 0.2)
    assert story.counts() == (1, 0, 0, 0)
    assert [(one["reason"], one["time"], one["assumed"]) for one in report["stops"]] == [("No material", 8, 0)]
    assert [(one["late"], one["short"]) for one in report["orders"]["missed"]] == [(3, 2)]
    assert (report["orders"]["lead_time"]["mean"], report["work_in_progress"]["mean"]) == (33, 0.7)
    then = story.report(end="12")["at_the_end"]
    assert [(one["order"], one["people"]) for one in then["running"]] == [("X", ("badge-7",))]
    assert [(one["since"], one["reason"]) for one in then["down"]] == [(10, "No material")]
    assert [one["order"] for one in story.report(end="31")["at_the_end"]["overdue"]] == ["X"]


@pytest.mark.parametrize(("change", "on_time"), [({"due": 60}, 0), ({"promised": 60}, 1), ({"due": 5}, 0)])
def test_only_a_new_promise_makes_a_late_order_punctual(change, on_time):
    story = Story()
    story.send(1, "order_changed", order="X", **change)
    story.run(30, 40)
    assert story.counts() == (1, on_time, 1, on_time)


def test_assumed_work_gives_no_ratios_until_it_is_reported():
    story = Story(Floor([order("X", {"A": 1}, quantity=10)], ["X/1 A 0 10"]).state)
    story.send(20, "tick")
    assert story.machine("worked", "assumed", "performance", "quality") == (10, 10, None, None)
    assert (story.report()["orders"]["assumed"], story.report()["orders"]["reported"]["finished"]) == (1, 0)
    story.send(16, "operation_finished", order="X", step="1")
    assert story.machine("worked", "assumed", "performance", "quality") == (16, 16, None, 1)
    story.send(3, "operation_started", order="X", step="1", machine="A")
    assert story.machine("worked", "assumed", "performance", "operations") == (13, 0, pytest.approx(10 / 13), 1)
    assert story.report()["orders"]["assumed"] == 0


def test_a_stop_that_ends_by_its_estimate_is_marked_and_a_later_reason_is_the_same_stop():
    story = Story()
    story.send(10, "machine_down", machine="A", duration=20)
    story.send(15, "machine_down", machine="A", until=30, reason="Cleaning")
    story.send(50, "tick")
    assert story.report()["stops"] == [{"reason": "Cleaning", "time": 20, "count": 1, "assumed": 20, "machines": ["A"]}]


def test_a_late_report_of_a_breakdown_corrects_a_finished_operation():
    story = Story()
    story.run(0, 20)
    story.send(5, "machine_down", machine="A", duration=10)
    assert story.machine("worked", "down", "performance") == (10, 10, 1)


def test_a_pause_and_maintenance_are_not_time_worked():
    story = Story()
    story.send(0, "maintenance", machine="A", **{"from": 22, "to": 24})
    story.send(0, "operation_started", order="X", step="1", machine="A")
    story.send(4, "operation_paused", order="X", step="1")
    story.run(20, 28)
    assert story.machine("planned", "maintenance", "worked", "performance") == (26, 2, 10, 1)


def test_reworked_units_were_not_good_and_are_made_again():
    story = Story()
    story.run(0, 10)
    story.send(11, "operation_reopened", order="X", step="1", quantity=2)
    assert story.counts() == (0, 0, 0, 0)
    story.run(12, 14)
    assert story.machine("made", "good", "worked", "performance") == (12, 10, 12, 1)
    assert story.counts() == (1, 1, 1, 1)


def test_a_split_order_counts_once_and_ends_with_its_last_part():
    story = Story()
    story.send(0, "order_split", order="X", quantity=4, new_order="X2")
    story.run(0, 6)
    assert story.counts() == (0, 0, 0, 0)
    story.run(30, 34, "X2")
    assert (story.counts(), story.counts(end="20"), story.counts(begin="20")) == ((1, 0, 1, 0), (0,) * 4, (1, 0, 1, 0))


def test_an_id_that_is_used_again_is_another_order_and_both_outlast_the_floors_memory():
    story = Story()
    story.run(0, 10)
    story.send(50, "order_arrived", order=order("X", {"A": 1}, quantity=5, due=52))
    story.run(50, 55)
    story.send(100_000, "tick")
    story.send(200_000, "tick")
    assert not story.state.closed
    assert (story.counts(), story.machine("worked", "made")) == ((2, 1, 2, 1), (15, 15))


def test_nights_and_weekends_are_no_working_time_and_a_shift_is_an_entry_of_the_calendar():
    story = Story(**TWO_SHIFTS, orders=[order("X", {"A": 120})])
    story.run("2027-03-26T21:00", "2027-03-29T07:00")
    assert story.machine("planned", "worked", "performance") == (17 * 60, 120, 1)
    last, current = story.report(shift="last"), story.report(shift="current")
    assert (last["from"], last["to"]) == ("2027-03-26T14:00:00+01:00", "2027-03-26T22:00:00+01:00")
    assert (current["from"], current["to"]) == ("2027-03-29T06:00:00+02:00", "2027-03-29T07:00:00+02:00")
    assert [len(one["at_the_end"]["running"]) for one in (last, current)] == [1, 0]


def test_where_only_people_have_calendars_a_night_is_not_worked_and_their_shifts_are_the_plants():
    early, late = TWO_SHIFTS["calendars"]["two"]["shifts"]
    calendars = {"early": {"shifts": [early]}, "late": {"shifts": [late]}}
    people = [{"id": name, "skills": ["filling"], "calendar": name} for name in calendars]
    orders = [order("X", {"machines": {"A": 120}, "needs": {"filling": 1}})]
    story = Story(**TWO_SHIFTS | {"calendars": calendars, "machines": [{"id": "A"}]}, people=people, orders=orders)
    story.run("2027-03-26T21:00", "2027-03-29T08:00")
    assert story.machine("worked", "performance") == (180, pytest.approx(2 / 3))
    last = story.report(shift="last")
    assert (last["from"], last["to"]) == ("2027-03-26T14:00:00+01:00", "2027-03-26T22:00:00+01:00")


@pytest.mark.parametrize(("finish", "quality"), [({}, None), ({"quantity": 9}, 0.9)])
def test_the_quality_of_a_step_with_a_yield_is_known_only_from_a_count(finish, quality):
    story = Story(orders=[order("X", {"machines": {"A": 1}, "yield": 0.8}, quantity=8)])
    story.run(0, 10, **finish)
    assert story.machine("quality") == (quality,)


@pytest.mark.parametrize("period", [{"begin": "500"}, {"end": "-5"}, {"begin": "-9", "end": "-5"}])
def test_a_period_outside_the_records_is_empty(period):
    story = Story()
    story.run(0, 10)
    assert (story.counts(**period), story.machine("worked", "made", **period)) == ((0, 0, 0, 0), (0, 0))


@pytest.mark.parametrize(
    ("period", "words"),
    [
        ({"begin": "soon"}, "from: "),
        ({"end": "nan"}, "to: "),
        ({"end": "1e300"}, "to: "),
        ({"begin": "9", "end": "3"}, "to: must be after"),
        ({"shift": "night"}, "shift: must be last or current"),
        ({"shift": "last", "end": "3"}, "not both"),
    ],
)
def test_a_period_that_cannot_be_read_is_refused(period, words):
    with pytest.raises(InputError, match=words):
        Story().report(**period)
