"""Every solver against every rule of a plant: it keeps the rule, or it refuses the rule by name."""

import pytest

from retakt.shop.check import check_schedule
from retakt.shop.errors import InputError
from retakt.shop.floor import initial_state
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.solvers.exact.bounds import lower_bound
from retakt.solvers.plan.builder import build_problem
from retakt.solvers.planner import Planner
from retakt.solvers.plant_rules import PLANT_RULES
from retakt.solvers.registry import solver_names

DATED = {
    "timezone": "UTC",
    "start": "2027-03-01T08:00",
    "calendars": {"hour": {"shifts": [{"days": ["mon", "tue"], "from": "08:00", "to": "09:00"}]}},
}
A, B = {"id": "A"}, {"id": "B"}


def order(*steps, **fields):
    return {"routes": [{"steps": list(steps)}], **fields}


def on(machine, time, **fields):
    return {"machines": {machine: time}, **fields}


# By rule: a shop, and its least makespan. Without the rule, that would be another.
SHOPS = {
    "centre": ({"machines": [A | {"centre": "c"}, B | {"centre": "c"}], "orders": [order(on("c", 5))] * 2}, 5),
    "fixed": ({"machines": [A], "orders": [order(on("A", 2, fixed=7), quantity=3)] * 2}, 26),
    "setup": ({"machines": [A], "orders": [order(on("A", 2, setup=7))] * 2}, 18),
    "overtime": (
        DATED
        | {
            "machines": [A | {"calendar": "hour", "overtime": [["2027-03-01T10:00", "2027-03-01T11:00"]]}],
            "orders": [order(on("A", 45))] * 2,
        },
        150,
    ),
    "needs": (
        {
            "machines": [A, B],
            "resources": [{"id": "crew", "capacity": 1}],
            "orders": [order(on(name, 5, needs={"crew": 1})) for name in "AB"],
        },
        10,
    ),
    "after": ({"machines": [A, B], "orders": [order(on("A", 5)), order(on("B", 5), after=["1"])]}, 10),
    "resource.calendar": (
        DATED
        | {
            "machines": [A],
            "resources": [{"id": "crew", "capacity": 1, "calendar": "hour"}],
            "orders": [order(on("A", 70, needs={"crew": 1}))],
        },
        1450,
    ),
    "unlimited": ({"machines": [A | {"unlimited": True}], "orders": [order(on("A", 5))] * 3}, 5),
    "batch": ({"machines": [A | {"batch": 2}], "orders": [order(on("A", 5), family="x")] * 4}, 10),
    # B would run out of parts if it began at 4: it takes the last two at 20, and needs 2 for them.
    "transfer": ({"machines": [A, B], "orders": [order(on("A", 2, transfer=2), on("B", 1), quantity=10)]}, 22),
    "materials": (
        {
            "machines": [A, B],
            "materials": [{"id": "part", "stock": 1, "receipts": [{"at": 2, "quantity": 1}]}],
            "orders": [order(on("A", 5, consumes={"part": 3})), order(on("B", 4, produces={"part": 1}))],
        },
        9,
    ),
    # First on A, the short step would have to wait there until B is back. So it goes second.
    "max_wait": (
        {
            "machines": [A, B | {"downtime": [[0, 10]]}],
            "orders": [order(on("A", 3, max_wait=0), on("B", 1)), order(on("A", 8))],
        },
        12,
    ),
    "deadline": (
        {"machines": [A], "orders": [order(on("A", 5)), order(on("A", 1), release=2, deadline=3)]},
        8,
    ),
    "forbidden": (
        {
            "machines": [A | {"setups": "table"}],
            "setups": {"table": {"between": {"x": {"y": "forbidden"}, "y": {"x": 9}}}},
            "orders": [order(on("A", 1), family="x"), order(on("A", 1), family="y")],
        },
        11,
    ),
    "people": (
        {
            "machines": [A, B],
            "people": [{"id": "anna", "skills": ["turning"]}],
            "orders": [order(on(name, 5, needs={"turning": 1})) for name in "AB"],
        },
        10,
    ),
    "blocks": ({"machines": [A, B], "orders": [order(on("A", 2, blocks="end"), on("B", 3))] * 2}, 10),
    "feeds": (
        {
            "machines": [A | {"feeds": ["C"]}, B, {"id": "C"}],
            "orders": [order(on("A", 1), {"machines": {"B": 1, "C": 5}})],
        },
        6,
    ),
    "mounted": (
        {
            "machines": [A, B],
            "resources": [{"id": "die", "capacity": 1, "mounted": True}],
            "orders": [order(on(name, 5, setup=2, needs={"die": 1})) for name in "AB"],
        },
        14,
    ),
    "service": (
        {"machines": [A | {"service": {"operations": 1, "duration": 4}}], "orders": [order(on("A", 5))] * 2},
        14,
    ),
    "attributes": (
        {
            "machines": [A | {"setups": "table"}],
            "setups": {"table": {"by": {"colour": {"default": 9}}}},
            "orders": [order(on("A", 1), attributes={"colour": colour}) for colour in ("black", "white")],
        },
        11,
    ),
    "yield": ({"machines": [A], "orders": [order(on("A", 1, **{"yield": 0.8}), quantity=8)] * 2}, 20),
}
RULES = ("fifo", "rand", "spt", "lpt", "edd", "erd", "mst", "wspt", "wlpt")
TAKEN_BY = {
    **dict.fromkeys(("needs", "after", "unlimited", "transfer", "materials"), ("cpsat", *RULES)),
    **dict.fromkeys(("max_wait", "deadline", "forbidden"), ("cpsat",)),
    "resource.calendar": RULES,
    **dict.fromkeys(("batch", "people", "blocks", "feeds", "mounted", "service"), ()),
}


def state_of(rule):
    document = SHOPS[rule][0]
    orders = [{"id": str(number), **one} for number, one in enumerate(document["orders"], 1)]
    return initial_state(parse_shop(document | {"orders": orders, "objective": {"makespan": 1}}))


def test_every_rule_that_can_be_refused_has_a_shop():
    assert set(TAKEN_BY) == set(PLANT_RULES) <= set(SHOPS)


@pytest.mark.parametrize("rule", SHOPS)
@pytest.mark.parametrize("name", [name for name in solver_names() if name != "default"])
def test_a_solver_keeps_a_rule_or_names_it(name, rule):
    state, planner, gains = state_of(rule), Planner(name, workers=1), []
    if name not in TAKEN_BY.get(rule, [name]) or (name, rule) == ("dsga", "centre"):
        with pytest.raises(InputError, match="choice of machines" if rule == "centre" else f"cannot take .*`{rule}`"):
            planner.improve(state, iterations=2000)
        return
    schedule = planner.improve(state, iterations=2000, on_gain=gains.append)
    assert (check_schedule(state, schedule), schedule.violations) == ([], ())
    assert schedule.objective.total == gains[-1] == SHOPS[rule][1]  # a gain: it is the solver's own plan


@pytest.mark.parametrize("rule", SHOPS)
def test_the_bound_holds_under_a_rule(rule):
    bound = lower_bound(build_problem(state_of(rule)).problem)[0] / 60
    assert bound == SHOPS[rule][1] if rule in ("unlimited", "batch", "transfer") else bound <= SHOPS[rule][1]
