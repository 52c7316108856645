"""`retakt risk` estimates each order's chance of being on time."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from retakt.shop.errors import InputError

from ..flags.options import add_shop_arguments, shop_from, whole_number

if TYPE_CHECKING:
    from retakt.shop.model.schedule import Schedule
    from retakt.shop.model.state import State
    from retakt.shop.model.timebase import Timebase
    from retakt.simulator.policies.risk import OrderRisk

_SOLVE_MOVES = 500_000


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_shop_arguments(parser, required=False)
    add = parser.add_argument
    add("schedule", nargs="?", type=Path, metavar="SCHEDULE", help="JSON output of solve (default: solve it now)")
    add("--db", type=Path, metavar="FILE", help="in place of both: a daemon's journal, with what it has learned")
    add("--scenario", type=Path, metavar="FILE", help="failure rates, noise and delays, beside the machines' `mtbf`")
    add("--runs", type=whole_number(1, 100_000), default=200, metavar="N", help="days to simulate (default: 200)")
    add("--seed", type=whole_number(0, 2**62), metavar="N", help="of the first day (default: the scenario's)")
    add("--workers", type=whole_number(1, 256), default=1, metavar="N", help="processes (default: 1)")
    add("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> int:
    """Simulate the plan many times, and print each order's chance of being on time."""
    from retakt.daemon.journal.archive.estimating import findings_in
    from retakt.shop.floor import adopt
    from retakt.simulator.factory.scenario import Scenario, load_scenario
    from retakt.simulator.policies.assumptions import assumptions, with_findings
    from retakt.simulator.policies.risk import nothing_goes_wrong, order_risks

    from ..views.simulated_days import print_assumptions, progress_bar

    if (arguments.db is None) == (arguments.shop is None):
        raise InputError("give a shop file, or --db with a daemon's journal, but not both")
    findings = findings_in(arguments.db) if arguments.db else None
    state, plan = (findings.state, None) if findings else _floor(arguments)
    scenario = load_scenario(arguments.scenario, state.shop) if arguments.scenario else Scenario()
    scenario = with_findings(scenario, findings, state.shop) if findings else scenario
    assumed = assumptions(scenario, state.shop, findings)
    if findings:
        assumed.append("running work goes on at the pace that its counts show")
    print_assumptions(assumed)
    if nothing_goes_wrong(scenario, state.shop):
        print("retakt: nothing can go wrong in this model: give machines an `mtbf`, or use --scenario", file=sys.stderr)
    plan = plan or _plan_for(state)
    seed = scenario.seed if arguments.seed is None else arguments.seed
    with progress_bar("Simulating", arguments.runs) as done:
        risks = order_risks(adopt(state, plan), plan, scenario, arguments.runs, seed, arguments.workers, done)
    if arguments.json:
        _print_json(state, risks, arguments.runs, assumed)
    else:
        _print_table(state, risks, arguments.runs)
    return 0


def _floor(arguments: argparse.Namespace) -> tuple["State", "Schedule | None"]:
    from retakt.shop.check import check_schedule
    from retakt.shop.floor.stored.replans import schedule_to_check, starting_point
    from retakt.shop.formats.syntax.problems import report

    shop = shop_from(arguments)
    if arguments.schedule is None:
        return starting_point(shop, None, None)[0], None
    state, plan = schedule_to_check(shop, arguments.schedule, None, None)
    if faults := check_schedule(state, plan):
        raise InputError(report([f"{arguments.schedule}: {fault}" for fault in faults]))
    return state, plan


def _plan_for(state: "State") -> "Schedule":
    from retakt.solvers.planner import Planner

    from ..views.simulated_days import compile_engine

    compile_engine(state)
    planner = Planner(workers=1)
    if not state.version:
        return planner.improve(state, iterations=_SOLVE_MOVES)
    return planner.repair(state) if state.stale else planner.right_shift(state)


def _print_json(state: "State", risks: list["OrderRisk"], runs: int, assumed: list[str]) -> None:
    from ..views.outputs import json_bytes

    def shown(instant: int | None) -> float | str | None:
        return None if instant is None else state.shop.timebase.show_instant(instant)

    orders = [
        {"order": risk.order, "on_time": risk.on_time}
        | {"due": shown(risk.due), "planned": shown(risk.planned), "p50": shown(risk.p50), "p90": shown(risk.p90)}
        for risk in risks
    ]
    document = {"shop": state.shop.name, "now": shown(state.now), "runs": runs, "assumed": assumed, "orders": orders}
    sys.stdout.buffer.write(json_bytes(document))


def _print_table(state: "State", risks: list["OrderRisk"], runs: int) -> None:
    from ..views.simulated_days import print_table
    from ..views.terminal import counted

    print(f"{state.shop.name}: the plan played {counted(runs, 'time')}, with no rescheduling")
    header = ["order", "on time", "due", "planned end", "50% by", "90% by"]
    print_table([header, *(_row(risk, state.shop.timebase) for risk in risks)])


def _row(risk: "OrderRisk", timebase: "Timebase") -> list[str]:
    from ..views.terminal import when

    ends = ("never" if end is None else when(end, timebase) for end in (risk.planned, risk.p50, risk.p90))
    if risk.due is None:
        return [risk.order, "-", "-", *ends]
    return [risk.order, f"{risk.on_time:.0%}", when(risk.due, timebase), *ends]
