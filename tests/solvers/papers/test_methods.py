"""Tests every paper's method by its name, as `solve` and the daemon use it."""

import threading

import pytest
from msgspec.structs import replace

from retakt.shop.check import check_schedule
from retakt.shop.errors import InputError
from retakt.shop.floor import adopt, apply, initial_state
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.model.events import MachineDown, Maintenance, OperationPinned, OrderArrived, OrderCancelled
from retakt.shop.model.timebase import FOREVER
from retakt.solvers.planner import Planner
from retakt.solvers.registry import find_solver, solver_names
from tests.solvers.papers.shops import case, generated
from tests.support import CASES, retakt

CANDY = ("ga", "de", "ga-2opt", "de-2opt", "ga-sa-lb", "de-sa-lb")
FLOW_SEARCHES = ("ils", "flow-ga", "flow-ga-ls")
FLOW_RULES = ("spt", "lpt", "edd", "erd", "mst", "wspt", "wlpt")
SEARCHES = (*CANDY, "hybrid-ga", "route-ga", "dsga", *FLOW_SEARCHES)
SHOPS = {
    **dict.fromkeys(CANDY, lambda: generated("candy", orders=60)),
    **dict.fromkeys(
        ("sapt", "lapt", "rand", "fifo", "weighted-greedy", "hybrid-ga"),
        lambda: generated("granite", orders=20, machines=3),
    ),
    "route-ga": lambda: generated("routes", orders=18),
    "dsga": lambda: generated("jobshop", machines=10),
    **dict.fromkeys(
        (*FLOW_RULES, "neh", *FLOW_SEARCHES), lambda: generated("flowshop", orders=20, stages=3, machines=3)
    ),
    "milp": lambda: generated("flowshop", orders=5, stages=2, machines=2),
}


def total(name, state, iterations, seed=0, **parameters):
    return Planner(name, 1, seed, parameters).improve(state, iterations=iterations).objective.total


def test_every_method_is_tested():
    methods = {name for name in solver_names() if ".papers." in find_solver(name).search.__module__}
    assert methods == set(SHOPS)


@pytest.mark.parametrize("name", SHOPS)
def test_a_method_keeps_every_rule_through_a_shift(name):
    planner, state = Planner(name, workers=2), SHOPS[name]()
    schedule = planner.improve(state, iterations=2000)
    assert check_schedule(state, schedule) == []
    starts = sorted(schedule.operations, key=lambda operation: operation.start)
    early, middle, last = starts[len(starts) // 4], starts[len(starts) // 2], starts[-1]
    events = [
        MachineDown(time=early.start + 1, machine=early.machine, duration=1800),
        OrderArrived(order=replace(state.shop.orders[last.order], id="rush")),
        Maintenance(machine=last.machine, begin=last.start, end=last.start + 600),
        OperationPinned(order=last.order, step=last.step, machine=last.machine),
        OrderCancelled(order=middle.order),
        MachineDown(time=middle.start, machine=middle.machine, until=FOREVER),
    ]
    for event in events:
        state = apply(adopt(state, schedule), event)
        schedule = planner.improve(state, iterations=1000)
        assert check_schedule(state, schedule) == []
        assert schedule.objective.total <= planner.repair(state).objective.total


@pytest.mark.parametrize("name", SEARCHES)
def test_a_search_gains_with_time_and_repeats_by_its_seed(name):
    state = SHOPS[name]()
    assert total(name, state, 5000) == total(name, state, 5000) < total(name, state, 100)


@pytest.mark.parametrize("name", [*SEARCHES, "neh", "weighted-greedy", "milp"])
def test_a_search_manages_one_order_and_no_time(name):
    order = {"id": "only", "due": 9, "earliness_weight": 1, "routes": [{"steps": [{"machines": {"m": 3}}]}]}
    state = initial_state(parse_shop({"machines": [{"id": "m"}], "orders": [order]}))
    assert total(name, state, 300) == 9
    state = SHOPS[name]()
    assert check_schedule(state, Planner(name).improve(state, budget=0)) == []


@pytest.mark.parametrize(
    ("name", "recipe", "settings", "parameters"),
    [
        ("de-sa-lb", "candy", {}, {"annealing_steps": 10**9}),
        ("hybrid-ga", "candy", {"orders": 2000}, {}),
        ("dsga", "jobshop", {"orders": 20, "machines": 20}, {"patience": 10**9}),
        ("ils", "jobshop", {"orders": 2000}, {}),
    ],
)
def test_a_stop_ends_a_step_that_would_take_hours(name, recipe, settings, parameters):
    state, stop, planner = generated(recipe, **settings), threading.Event(), Planner(name, 1, 0, parameters)
    planner.warm_up(state=SHOPS[name]())
    threading.Timer(0.3, stop.set).start()
    assert check_schedule(state, planner.improve(state, budget=10**6, stop=stop)) == []


@pytest.mark.parametrize("name", ["de-sa-lb", "hybrid-ga", "dsga", "flow-ga", "ils"])
def test_a_search_goes_on_from_the_population_it_left(name):
    state = SHOPS[name]()
    state = replace(state, shop=replace(state.shop, objective=replace(state.shop.objective, shift=0, reassign=0)))
    warm, cold = Planner(name, 1), Planner(name, 1)
    warm.improve(state, iterations=30_000)
    state = adopt(state, Planner("rand").improve(state))
    assert warm.improve(state, iterations=100).objective.total < cold.improve(state, iterations=100).objective.total


def test_a_first_plan_is_the_methods_own_however_poor():
    state = case("flowshop-example")
    assert total("mst", state, 1) == 607 > Planner().repair(state).objective.total


@pytest.mark.parametrize("crossover", ["cx", "ox", "pmx"])
def test_the_hybrid_ga_reaches_the_papers_62_on_its_example(crossover):
    assert total("hybrid-ga", case("granite-example"), 10**9, crossover=crossover) == 62


def test_route_ga_replans_around_an_inactive_machine():
    planner, state = Planner("route-ga", 1), case("routes-9x9")
    schedule = planner.improve(state, iterations=5000)
    assert any(operation.machine == "M4" for operation in schedule.operations)
    state = apply(adopt(state, schedule), MachineDown(machine="M4", until=FOREVER))
    schedule = planner.improve(state, iterations=5000)
    assert not any(operation.machine == "M4" for operation in schedule.operations)
    assert [entry.order for entry in schedule.unscheduled] == ["O1", "O8"]


@pytest.mark.parametrize("shop", ["crews-assembly", "crews-presses", "plant-dated"])
def test_a_rule_fits_any_shop(shop):
    state = case(shop)
    assert check_schedule(state, Planner("spt").improve(state)) == []


@pytest.mark.parametrize(
    ("name", "shop", "reason"),
    [
        ("ga", "flowshop-example", "several steps"),
        ("hybrid-ga", "crews-presses", "cannot take `needs`"),
        ("dsga", "granite-example", "choice of machines"),
        ("ils", "routes-9x9", "choice of routes"),
    ],
)
def test_a_method_says_why_it_does_not_fit(name, shop, reason):
    with pytest.raises(InputError, match=f"does not fit this shop: .*{reason}"):
        total(name, case(shop), 1)


@pytest.mark.parametrize("setting", [{"population": "3"}, {"crossover": "sbox"}, {"cooling": "nan"}, {"colour": "red"}])
def test_a_bad_parameter_is_refused(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        Planner("hybrid-ga", parameters=setting)


def test_the_command_lists_the_solvers_and_says_which_fit():
    listing = retakt("solvers").stdout
    assert [line.split()[0] for line in listing.splitlines() if line[0] != " "] == solver_names()
    assert "generations=15000" in listing
    verdicts = dict(line.split(maxsplit=1) for line in retakt("solvers", CASES / "routes-9x9.json").stdout.splitlines())
    assert verdicts["route-ga"] == "fits"
    assert verdicts["dsga"] == "does not fit: some orders have a choice of routes"
