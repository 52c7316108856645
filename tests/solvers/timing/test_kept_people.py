"""The repair leaves people where the plan has them, for as long as that holds. Times are minutes."""

from retakt import Planner, adopt, apply, check_schedule, initial_state, parse_shop
from tests.shop.check.rules.by_hand import order, shop, step, written

WELDERS = [{"id": name, "skills": ["weld"]} for name in ("anna", "ben")]
HANDED_OVER = "X/1 A 0 30 anna:weld@0-10 ben:weld@10-30"
PAUSED = "X/1 A 0 50 anna:weld@0-10 anna:weld@30-50"


def floor(plan, people=WELDERS):
    """Return a floor with one job of 30 minutes, and this plan in force."""
    document = shop("A", order("X", step("A", 30, needs={"weld": 1})), people=people)
    state = initial_state(parse_shop(document), progress="reported")
    return adopt(state, written(state, plan))


def attendances(state, schedule):
    assert check_schedule(state, schedule) == []
    return [(one.person, one.begin / 60, one.end / 60) for one in schedule.operations[0].people]


def repaired(state, following=None):
    return attendances(state, Planner(workers=1).repair(state, following))


def test_a_planned_handover_is_kept_although_one_person_could_do_it_all():
    assert repaired(floor(HANDED_OVER)) == [("anna", 0, 10), ("ben", 10, 30)]


def test_the_work_is_staffed_afresh_when_one_of_its_people_is_away():
    state = apply(floor(HANDED_OVER), {"type": "absent", "person": "ben", "from": 20, "to": 60})
    assert repaired(state) == [("anna", 0, 30)]


def test_a_repair_that_follows_another_plan_keeps_the_people_of_that_plan():
    state = floor(HANDED_OVER)
    assert repaired(state, written(state, "X/1 A 0 30 ben:weld@0-30")) == [("ben", 0, 30)]


def test_the_search_closes_a_pause_whose_cause_has_gone():
    state = floor(PAUSED, [WELDERS[0] | {"absent": [[10, 30]]}])
    state = apply(state, {"type": "absence_cancelled", "person": "anna", "from": 10, "to": 30})
    assert attendances(state, Planner(workers=1).improve(state, iterations=500)) == [("anna", 0, 30)]
