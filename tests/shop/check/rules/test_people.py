"""The check holds work and setups to the people that they list."""

from retakt import adopt, apply
from retakt.shop.floor import advance
from tests.shop.check.rules.by_hand import assert_verdict, cases, floor_of, order, shop, step, written

PEOPLE = [
    {"id": "anna", "skills": ["weld", "set"], "absent": [[30, 50]]},
    {"id": "ben", "skills": ["weld"]},
    {"id": "crew", "skills": ["pack"], "count": 2},
]


def staffed(*orders, machines="A B C"):
    return shop(machines, *orders, people=PEOPLE)


ONE = staffed(order("X", step("A", 20, needs={"weld": 1})))
TWO = staffed(*(order(name, step(machine, 20, needs={"weld": 1})) for name, machine in ("XA", "YB")))
HALVES = staffed(*(order(name, step(machine, 20, needs={"weld": 0.5})) for name, machine in ("XA", "YB", "ZC")))
PACKING = staffed(*(order(name, step(machine, 20, needs={"pack": 1})) for name, machine in ("XA", "YB", "ZC")))
NAMED = staffed(order("X", step("A", 20, needs={"anna": 1})))
WHOLE = staffed(order("X", step("A", 20, needs={"weld": 1}, interruptible=False)))
BOTH = staffed(order("X", step("A", 20, needs={"weld": 1, "set": 1})))
DARK = staffed(order("X", step("A", 60, needs={"weld": 1}, attended=10)))
DOWN = staffed(order("X", step("A", 20, needs={"weld": 1})), machines={"A": {"downtime": [[10, 15]]}})
SET = staffed(order("X", step("A", 20, setup=10, setup_needs={"set": 1})))
FLOW = staffed(order("X", step("A", 2, transfer=5, needs={"weld": 1}), step("B", 3), quantity=10))
OVEN = staffed(
    order("X", step("F", fixed=20, needs={"pack": 1}), family="hot"),
    order("Y", step("F", fixed=20, needs={"pack": 2}), family="hot"),
    machines={"F": {"batch": 2}},
)
TOO_MANY = staffed(order("X", step("A", 20, needs={"pack": 3})))


@cases(
    (ONE, "X/1 A 0 20 ben:weld@0-20", None),
    (ONE, "X/1 A 0 20", "gets 0 of working time with people for weld, but needs 20"),
    (ONE, "X/1 A 0 20 ben:weld@0-15", "gets 15 of working time"),
    (ONE, "X/1 A 0 20 crew:weld@0-20", "crew is listed for weld from 0 to 20, but is not qualified"),
    (ONE, "X/1 A 0 20 carl:weld@0-20", "is not one of the shop's people"),
    (ONE, "X/1 A 0 20 ben:weld@0-25", "no stretch of the operation"),
    (ONE, "X/1 A 0 20 ben:weld@0-20 crew:pack@0-20", "the work has no such need"),
    (ONE, "X/1 A 20 40 anna:weld@20-40", "is not on duty at 30"),
    (ONE, "X/1 A 20 40 anna:weld@20-30 ben:weld@30-40", None),
    (ONE, "X/1 A 20 60 anna:weld@20-30 anna:weld@50-60", None),
    (ONE, "X/1 A 0 20 anna:weld*0.5@0-20 ben:weld*0.5@0-20", None),
    (ONE, "X/1 A 0 20 anna:weld*0.5@0-20", "gets 0 of working time"),
    (ONE, "X/1 A 0 25 ben:weld@5-25", "starts or ends inside a pause"),
    (ONE, "unscheduled X", "nothing stands in its way"),
    (TOO_MANY, "unscheduled X", None),
    (TWO, "X/1 A 0 20 anna:weld@0-20, Y/1 B 0 20 ben:weld@0-20", None),
    (TWO, "X/1 A 0 20 ben:weld@0-20, Y/1 B 19 39 ben:weld@19-39", "ben gives 2 at 19, but has only 1"),
    (HALVES, "X/1 A 0 20 ben:weld*0.5@0-20, Y/1 B 0 20 ben:weld*0.5@0-20, Z/1 C 20 40 ben:weld*0.5@20-40", None),
    (HALVES, "X/1 A 0 20 ben:weld*0.5@0-20, Y/1 B 0 20 ben:weld*0.5@0-20, Z/1 C 0 20 ben:weld*0.5@0-20", "gives 1.5"),
    (PACKING, "X/1 A 0 20 crew:pack@0-20, Y/1 B 0 20 crew:pack@0-20, Z/1 C 20 40 crew:pack@20-40", None),
    (PACKING, "X/1 A 0 20 crew:pack@0-20, Y/1 B 0 20 crew:pack@0-20, Z/1 C 5 25 crew:pack@5-25", "crew gives 3 at 5"),
    (NAMED, "X/1 A 0 20 anna:anna@0-20", None),
    (NAMED, "X/1 A 0 20 ben:anna@0-20", "is not qualified"),
    (WHOLE, "X/1 A 20 40 anna:weld@20-30 ben:weld@30-40", None),
    (WHOLE, "X/1 A 20 60 anna:weld@20-30 anna:weld@50-60", "is interrupted"),
    (BOTH, "X/1 A 0 20 ben:weld@0-20 anna:set@0-20", None),
    (BOTH, "X/1 A 0 20 anna:weld@0-20 anna:set@0-20", "anna gives 2"),
    (BOTH, "X/1 A 20 60 ben:weld@20-60 anna:set@20-30 anna:set@50-60", "the work does not advance at 30"),
    (DARK, "X/1 A 0 60 ben:weld@0-10", None),
    (DARK, "X/1 A 25 105 anna:weld@25-30 anna:weld@50-55", None),
    (DARK, "X/1 A 0 60 ben:weld@0-9", "gets 9 of working time"),
    (DOWN, "X/1 A 0 25 ben:weld@0-10 ben:weld@15-25", None),
    (DOWN, "X/1 A 0 25 ben:weld@0-25", "the work does not advance at 10"),
    (SET, "X/1 A 0 10 30 anna:set@0-10", None),
    (SET, "X/1 A 25 55 75 anna:set@25-30 anna:set@50-55", None),
    (SET, "X/1 A 0 10 30 anna:set@0-9", "no room for its setup of 10 with people for set"),
    (FLOW, "X/1 A 0 30 ben:weld@0-5 ben:weld@15-30, X/2 B 20 50", None),
    (FLOW, "X/1 A 0 30 ben:weld@0-5 ben:weld@15-30, X/2 B 19 49", "the first parts of step 1 are there at 20"),
    (OVEN, "X/1 F 0 20 crew:pack*2@0-20, Y/1 F 0 20", None),
    (OVEN, "X/1 F 0 20 crew:pack*2@0-20, Y/1 F 0 20 crew:pack*2@0-20", None),
    (OVEN, "X/1 F 0 20 crew:pack@0-20, Y/1 F 0 20", "gets 0 of working time"),
)
def test_a_broken_rule_is_named_and_a_kept_one_is_not(document, text, fault):
    assert_verdict(floor_of(document), text, fault)


def test_running_work_keeps_its_person_from_planned_work():
    state = floor_of(TWO)
    state = advance(adopt(state, written(state, "X/1 A 0 20 ben:weld@0-20, Y/1 B 20 40 ben:weld@20-40")), 600)
    assert_verdict(state, "X/1 A 0 20 running ben:weld@0-20, Y/1 B 10 30 anna:weld@10-30", None)
    assert_verdict(state, "X/1 A 0 20 running ben:weld@0-20, Y/1 B 10 30 ben:weld@10-30", "ben gives 2 at 10")
    assert_verdict(state, "X/1 A 0 20 running, Y/1 B 10 30 ben:weld@10-30", "lists other people than")


def test_a_crew_with_one_away_has_one_less_to_give():
    state = apply(floor_of(PACKING), {"type": "absent", "person": "crew", "count": 1, "from": 0, "to": 20})
    rest = "X/1 A 0 20 crew:pack@0-20, Z/1 C 20 40 crew:pack@20-40"
    assert_verdict(state, f"{rest}, Y/1 B 20 40 crew:pack@20-40", None)
    assert_verdict(state, f"{rest}, Y/1 B 10 30 crew:pack@10-30", "crew gives 2 at 10, but has only 1")
