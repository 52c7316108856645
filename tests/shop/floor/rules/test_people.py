import pytest

from retakt.shop.errors import EventError, InputError
from retakt.shop.floor import floor_shown, initial_state
from retakt.shop.model.rules.people import absences
from tests.shop.check.rules.by_hand import order, shop, step, written
from tests.shop.floor.rules.stories import Works

ANNA, BEN = ({"id": name, "skills": ["weld"]} for name in ("anna", "ben"))
IN_TURN = "X/1 A 0 10 anna:weld@0-10, Y/1 B 10 20 anna:weld@10-20"


def welding(people=(ANNA,), plan=IN_TURN, progress="assumed", share=1, **keys):
    orders = (order(name, step(machine, 10, needs={"weld": share}, **keys)) for name, machine in ("XA", "YB"))
    return Works(shop("A B", *orders, people=list(people)), plan, progress)


def test_begun_work_keeps_the_plans_people_and_its_pauses():
    floor = welding((ANNA, BEN), "X/1 A 0 15 ben:weld@0-5 anna:weld@10-15, Y/1 B 0 10 anna:weld@0-10").tick(7)
    assert (floor["X/1"], floor.people("X/1")) == ("running A 0 15", "ben@0-5 anna@10-15")


@pytest.mark.parametrize(
    ("people", "work", "attendances"),
    [((ANNA,), "running A 0 36", "anna@0-4 anna@30-36"), ((ANNA, BEN), "running A 0 10", "anna@0-4 ben@4-10")],
)
def test_an_absence_hands_running_work_over_or_pauses_it(people, work, attendances):
    floor = welding(people)
    floor.send(4, "absent", person="anna", to=30)
    floor.restart()
    assert (floor.tick(5)["X/1"], floor.people("X/1")) == (work, attendances)


def test_a_late_absence_takes_back_what_was_assumed_and_can_itself_be_taken_back():
    floor = welding().tick(15)
    floor.send(4, "absent", id="ill", person="anna", to=30)
    assert (floor["X/1"], floor["Y/1"]) == ("running A 0 36", "planned")
    assert "known to be absent" in floor.send(4, "absent", person="anna", to=30, id="again")
    for name in ("again", "ill"):
        floor.send(15, "event_retracted", event=name)
    assert (floor["X/1"], floor["Y/1"]) == ("done A 0 10", "running B 10 20")


def test_work_goes_on_as_soon_as_an_absence_is_cancelled():
    floor = welding()
    floor.send(4, "absent", person="anna", to=30)
    floor.send(8, "absence_cancelled", person="anna", to=30)
    assert (floor.tick(20)["X/1"], floor["Y/1"]) == ("done A 0 14", "running B 14 24")
    assert "is not absent" in floor.send(20, "absence_cancelled", person="anna", to=25)


def test_a_broken_machine_lets_its_operator_go_and_waits_for_them_afterwards():
    floor = welding()
    floor.send(4, "machine_down", machine="A", until=100)
    assert (floor.tick(12)["Y/1"], floor.people("X/1")) == ("running B 10 20", "anna@0-4 anna@100-106")
    floor.send(15, "machine_up", machine="A")
    assert (floor["X/1"], floor.people("X/1")) == ("running A 0 26", "anna@0-4 anna@20-26")


def test_loaded_work_runs_on_with_nobody_there():
    floor = welding(plan="X/1 A 0 10 anna:weld@0-2, Y/1 B 2 12 anna:weld@2-4", attended=2)
    floor.send(3, "absent", person="anna", to=30)
    assert (floor["X/1"], floor["Y/1"], floor.people("Y/1")) == (
        "running A 0 10",
        "running B 2 39",
        "anna@2-3 anna@30-31",
    )


def test_one_person_tends_two_machines():
    floor = welding(plan=None, progress="reported", share=0.5)
    assert [floor.report(0, "started", key, machine=machine) for key, machine in (("X/1", "A"), ("Y/1", "B"))] == [
        None
    ] * 2
    assert floor.people("X/1") == floor.people("Y/1") == "anna@0-10"


def test_a_reported_start_with_nobody_free_waits_and_says_so_until_the_other_work_is_finished():
    floor = welding(progress="reported")
    floor.report(0, "started", "X/1", machine="A")
    assert "nobody is free for weld, so it stands still until 10" in floor.report(2, "started", "Y/1", machine="B")
    floor.report(6, "finished", "X/1")
    assert (floor["Y/1"], floor.people("X/1"), floor.people("Y/1")) == ("running B 2 16", "anna@0-6", "anna@6-16")


def test_reported_work_takes_its_people_from_work_that_is_only_assumed():
    floor = welding().tick(12)
    floor.report(12, "progress", "X/1", remaining=3)
    assert (floor.people("X/1"), floor["Y/1"]) == ("anna@0-15", "planned")
    assert floor.tick(16)["Y/1"] == "running B 15 25"


def test_work_that_may_not_be_interrupted_is_not_assumed_to_start_before_an_absence():
    floor = welding(interruptible=False)
    floor.send(1, "absent", person="anna", from_=15, to=30)
    assert floor.tick(31)["Y/1"] == "running B 30 40"


def test_a_setup_stands_still_while_its_setter_is_away():
    document = shop("A", order("X", step("A", 10, setup=6, setup_needs={"weld": 1})), people=[ANNA])
    floor = Works(document, "X/1 A 0 6 16 anna:weld@0-6")
    floor.send(2, "absent", person="anna", to=20)
    assert (floor.tick(10)["X/1"], floor.people("X/1")) == ("setup A 0", "anna@0-2 anna@20-24")
    assert floor.tick(25)["X/1"] == "running A 24 34"


def test_two_needs_are_matched_to_those_who_can_meet_both():
    people = [{"id": "anna", "skills": ["weld", "set"]}, {"id": "ben", "skills": ["weld", "paint"]}]
    floor = Works(shop("A", order("X", step("A", 10, needs={"weld": 1, "set": 1})), people=people))
    assert floor.report(0, "started", "X/1", machine="A") is None
    assert {(one.person, one.need) for one in floor.state.orders["X"].begun[0].people} == {
        ("anna", "set"),
        ("ben", "weld"),
    }


def test_overtime_lets_a_person_finish():
    shifts = {"early": {"shifts": [{"days": ["mon", "tue"], "from": "06:00", "to": "07:00"}]}}
    document = shop("A", order("X", step("A", 90, needs={"weld": 1})), people=[ANNA | {"calendar": "early"}])
    floor = Works(document | {"calendars": shifts, "timezone": "UTC", "start": "2027-03-01T06:00"})
    floor.report("2027-03-01T06:00", "started", "X/1", machine="A")
    stretch = {"person": "anna", "from_": "2027-03-01T07:00", "to": "2027-03-01T09:00"}
    minutes = []
    for kind in ("overtime", "overtime_cancelled"):
        floor.send("2027-03-01T06:10", kind, **stretch)
        minutes.append((floor.state.orders["X"].begun[0].end - floor.state.shop.start) / 60)
    assert minutes == [90, 24 * 60 + 30]


def test_absences_of_a_crew_are_counted():
    floor = welding([{"id": "crew", "count": 3, "skills": ["weld"], "absent": [[50, 60]]}], None)
    floor.send(0, "absent", person="crew", to=20, count=1)
    floor.send(0, "absent", person="crew", from_=10, to=30, count=1)
    floor.send(0, "absence_cancelled", person="crew", from_=50, to=55, count=2)
    counts = [(begin / 60, end / 60, count) for begin, end, count in absences(floor.state, "crew")]
    assert counts == [(0, 10, 1), (10, 20, 2), (20, 30, 1), (50, 55, 1), (55, 60, 3)]
    with pytest.raises(EventError, match="only 3 people"):
        floor.send(0, "absent", person="crew", to=20, count=4)


def test_a_reload_hands_over_the_work_of_someone_who_has_left_and_keeps_the_last_of_a_skill():
    floor = welding((ANNA, BEN)).tick(4)
    floor.reload(people=[BEN])
    assert (floor["X/1"], floor.people("X/1")) == ("running A 0 10", "anna@0-4 ben@4-10")
    with pytest.raises(InputError, match="needs weld, and nobody is left"):
        floor.reload(people=[], orders=[])


def test_a_schedule_from_mid_shift_shows_who_is_at_work():
    floor = welding((ANNA, BEN), None).tick(7)
    shown = written(floor.state, "X/1 A 0 15 running ben:weld@0-5 anna:weld@10-15, Y/1 B 7 17 ben:weld@7-17")
    floor.state = floor_shown(initial_state(floor.state.shop), shown)
    assert (floor.tick(8)["X/1"], floor.people("X/1")) == ("running A 0 15", "ben@0-5 anna@10-15")
