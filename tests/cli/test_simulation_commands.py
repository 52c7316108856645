import json
import re

import pytest

from retakt.demo_day import DATA, DemoTrial
from retakt.main import main
from retakt.shop.formats.load import load_shop
from retakt.simulator.factory.scenario import load_scenario
from retakt.simulator.policies.local import first_plan, opening_state, play
from tests.simulator.days import SCENARIOS
from tests.support import CASES, retakt

SHOP = CASES / "flowshop-example.json"
QUICK = ("--iterations", 200, "--workers", 1)


@pytest.fixture
def run(capfd):
    def run(*words, status=0):
        assert main([str(word) for word in words]) == status
        return capfd.readouterr()

    return run


def test_the_demo_runs_from_anywhere_and_leaves_nothing(tmp_path):
    shown = retakt("demo", "--seconds", 0, cwd=tmp_path)
    assert (shown.returncode, list(tmp_path.iterdir())) == (0, []), shown.stderr
    assert re.search(r"console +http://127\.0\.0\.1:\d+", shown.stdout)
    assert re.search(r"is down until about \d\d:\d\d +\d+ (moved|re-timed)", shown.stdout)
    figures = re.search(r"weighted tardiness, minutes +([\d,.]+) +([\d,.]+)", shown.stdout).groups()
    ours, untouched = (float(figure.replace(",", "")) for figure in figures)
    # The daemon searches by the clock, so its figure varies. The next test plays the same day by a count of moves.
    assert ("less lateness" if ours < untouched else "did not cut lateness") in shown.stdout
    assert re.search(r"disruptions +(\d+) +\1\b", shown.stdout)
    assert re.search(r"on drill takes 1\.[2-7]\d times its standard", shown.stdout)


def test_rescheduling_cuts_the_lateness_of_the_demos_day():
    shop = load_shop(DATA / "demo-shop.yaml")
    state, scenario = opening_state(shop), load_scenario(DATA / "demo-day.toml", shop)
    trial = DemoTrial(state, first_plan(state, scenario), scenario, seed=1)
    assert play(trial, "warm").figures.tardiness < 0.8 * play(trial, "right-shift").figures.tardiness


def test_one_day_needs_no_scenario(run, tmp_path):
    shown = run("simulate", SHOP, *QUICK, "--output", tmp_path / "day.html").out
    assert all(word in shown for word in ("makespan", "tardiness", "on time", "utilisation", "operations moved"))
    assert (tmp_path / "day.html").read_text().count("<img") == 2


def test_a_comparison_lists_every_policy(run):
    words = ("simulate", SHOP, "--scenario", SCENARIOS / "example.toml", "--compare", "--days", 2, *QUICK)
    assert re.search(r"right-shift +[\d,]+ ± [\d,]+", run(*words, "--policy", "right-shift", "--policy", "edd").out)
    days = json.loads(run(*words, "--seed", 7, "--json").out)["days"]
    assert len({day["policy"] for day in days}) == 11
    assert {(day["seed"], day["unfinished"]) for day in days} == {(7, 0), (8, 0)}


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (("--policy", "wram"), "did you mean 'warm'"),
        (("--days", 3), "need --compare"),
        (("--compare", "--broker", "mqtt://127.0.0.1:1"), "do not apply"),
        (("--output", "day.pdf"), "must end in .html"),
        (("--scenario", "nowhere.toml"), "nowhere.toml"),
    ],
)
def test_bad_usage(run, words, complaint):
    assert complaint in run("simulate", SHOP, *words, status=2).err


def test_risk_of_a_solved_schedule(run, tmp_path):
    plan = tmp_path / "plan.json"
    ends = {op["order"]: op["end"] for op in json.loads(run("solve", SHOP, *QUICK, "--output", plan).out)["operations"]}
    orders = json.loads(run("risk", SHOP, plan, "--scenario", SCENARIOS / "example.toml", "--json").out)["orders"]
    assert {order["order"]: order["planned"] for order in orders} == ends
    assert all(order["p50"] < order["p90"] for order in orders)
    certain = run("risk", SHOP, plan, "--runs", 1)
    assert "nothing can go wrong" in certain.err and "90% by" in certain.out
    assert "not both" in run("risk", status=2).err
