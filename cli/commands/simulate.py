"""`retakt simulate` runs a day in the simulated factory, or compares rescheduling policies."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from retakt.shop.errors import InputError

from ..flags.broker import add_broker_flags, broker_flags
from ..flags.options import add_shop_arguments, shop_from, whole_number

if TYPE_CHECKING:
    from retakt.shop.history.standards import Findings
    from retakt.shop.model.factory import Shop
    from retakt.shop.model.schedule import Schedule
    from retakt.shop.model.state import State
    from retakt.simulator.factory.scenario import Scenario
    from retakt.simulator.policies.comparison import Comparison
    from retakt.simulator.policies.local import Trial

_USUAL_DAYS = 20


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_shop_arguments(parser)
    add = parser.add_argument
    add("--scenario", type=Path, metavar="FILE", help="what goes wrong, and how often (default: a little of each)")
    add("--db", type=Path, metavar="FILE", help="a daemon's journal, whose learned times, failures and repairs to use")
    add("--seed", type=whole_number(0, 2**62), metavar="N", help="chooses the day (default: the scenario's)")
    add(
        "--policy",
        action="append",
        default=[],
        metavar="NAME",
        help="right-shift, fifo, spt, edd, atcs, periodic, cold, warm (the default), calm, eager or unconstrained; "
        "with --compare, repeat it to choose among them",
    )
    add("--iterations", type=whole_number(1, 10**10), metavar="N", help="moves per re-solve (default: 5,000)")
    add("--output", type=Path, metavar="FILE.html", help="write a report with planned and actual Gantt charts")
    add("--json", action="store_true", help="print each day's figures as JSON")
    add = parser.add_argument_group("comparison").add_argument
    add("--compare", action="store_true", help="run the same days under each policy")
    add("--days", type=whole_number(1, 10_000), metavar="N", help=f"how many (default: {_USUAL_DAYS})")
    add("--workers", type=whole_number(1, 256), metavar="N", help="processes (default: one per core)")
    add("--scheduler", metavar="ADDRESS", help="run the days on this Dask cluster")
    add_broker_flags(parser)
    parser.epilog = (
        "Without --broker everything runs in this process. With it, a daemon on that broker does the scheduling: "
        "start it on a new database with `retakt run --clock events --progress reported`."
    )


def run(arguments: argparse.Namespace) -> int:
    """Simulate the days, print their figures, and write a report if one is asked for."""
    import asyncio

    from retakt.simulator.factory.scenario import load_scenario
    from retakt.simulator.policies.comparison_report import comparison_html
    from retakt.simulator.studies.report import require_figures

    from ..views.outputs import check_outputs, write_whole

    policies = _policies(arguments)
    shop = shop_from(arguments)
    scenario = load_scenario(arguments.scenario, shop) if arguments.scenario else None
    if arguments.output:
        if arguments.output.suffix.lower() != ".html":
            raise InputError(f"{arguments.output}: the report's name must end in .html")
        check_outputs([arguments.output], inputs=[arguments.shop, arguments.scenario, arguments.db])
        if len(policies) > 1:
            require_figures()
    if arguments.broker:
        comparison = asyncio.run(_over_broker(shop, scenario, arguments))
    else:
        comparison = _in_process(shop, scenario, policies, arguments)
    try:
        _show(comparison, arguments)
    finally:
        if arguments.output:
            write_whole(arguments.output, comparison_html(comparison).encode())
    return 0


def _policies(arguments: argparse.Namespace) -> list[str]:
    from retakt.shop.formats.syntax.problems import unknown
    from retakt.simulator.policies.local import POLICIES

    for name in arguments.policy:
        if name not in POLICIES:
            raise InputError(f"--policy: {unknown('policy', name, POLICIES)}")
    if arguments.broker and (arguments.compare or arguments.policy or arguments.iterations):
        raise InputError("with --broker the daemon schedules, so --compare, --policy and --iterations do not apply")
    if not arguments.broker and any(broker_flags(arguments).values()):
        raise InputError("--prefix and the broker's login need --broker")
    if not arguments.compare and (arguments.days or arguments.scheduler or len(arguments.policy) > 1):
        raise InputError("--days, --scheduler and a second --policy need --compare")
    return list(dict.fromkeys(arguments.policy)) or (list(POLICIES) if arguments.compare else ["warm"])


def _trial(state: "State", plan: "Schedule", scenario: "Scenario | None", arguments: argparse.Namespace) -> "Trial":
    from msgspec.structs import replace

    from retakt.simulator.factory.scenario import Breakdowns, usual_scenario
    from retakt.simulator.policies.assumptions import assumptions, with_findings
    from retakt.simulator.policies.local import Trial, length_of

    from ..views.simulated_days import print_assumptions

    findings = _findings(arguments.db, state.shop) if arguments.db else None
    if scenario is None:
        scenario = usual_scenario(state.shop, length_of(plan))
        if findings:  # guesses give way to what was measured
            noise = 0 if findings.times.spread else scenario.noise
            scenario = replace(scenario, noise=noise, breakdowns=Breakdowns())
    scenario = _with_effort(with_findings(scenario, findings, state.shop) if findings else scenario, arguments)
    print_assumptions(assumptions(scenario, state.shop, findings))
    return Trial(state, plan, scenario, scenario.seed if arguments.seed is None else arguments.seed)


def _findings(journal: Path, shop: "Shop") -> "Findings":
    from retakt.daemon.journal.archive.estimating import findings_in

    findings = findings_in(journal)
    if findings.state.shop.machines.keys().isdisjoint(shop.machines):
        raise InputError(f"{journal}: its shop, {findings.state.shop.name}, has none of these machines")
    return findings


def _with_effort(scenario: "Scenario", arguments: argparse.Namespace) -> "Scenario":
    from msgspec.structs import replace

    iterations = arguments.iterations or scenario.scheduler.iterations
    return replace(scenario, scheduler=replace(scenario.scheduler, iterations=iterations))


def _in_process(
    shop: "Shop", scenario: "Scenario | None", policies: list[str], arguments: argparse.Namespace
) -> "Comparison":
    from retakt.simulator.factory.scenario import Scenario
    from retakt.simulator.policies.comparison import compare
    from retakt.simulator.policies.local import first_plan, opening_state
    from retakt.solvers.planner import usable_cores

    from ..views.simulated_days import compile_engine, progress_bar

    state, days = opening_state(shop), (arguments.days or _USUAL_DAYS) if arguments.compare else 1
    compile_engine()
    with progress_bar("Simulating", days * len(policies)) as done:
        trial = _trial(state, first_plan(state, _with_effort(scenario or Scenario(), arguments)), scenario, arguments)
        return compare(trial, policies, days, arguments.workers or usable_cores(), arguments.scheduler, done)


async def _over_broker(shop: "Shop", scenario: "Scenario | None", arguments: argparse.Namespace) -> "Comparison":
    from rich.console import Console

    from retakt.daemon.broker.mqtt import connect
    from retakt.daemon.settings.sources import load_settings
    from retakt.shop.topics import topics_for
    from retakt.simulator.policies.comparison import Comparison
    from retakt.simulator.policies.link import DaemonLink

    from ..views.simulated_days import event_lines

    settings, console = load_settings(flags=broker_flags(arguments)), Console(stderr=True, soft_wrap=True)

    def tell(_: object, events: Any, answers: Any) -> None:
        for line in event_lines(events, answers, shop.timebase):
            console.print(line)

    topics = topics_for(shop.name, settings.prefix)
    async with connect(settings.broker) as client:
        print(f"retakt: waiting for the daemon's plan on {topics.schedule}", file=sys.stderr)
        link = DaemonLink(client, topics, shop)
        trial = _trial(*await link.open(), scenario, arguments)
        outcome = await link.play(trial, tell)
    return Comparison(trial, {"daemon": [outcome.figures]}, {"daemon": outcome})


def _show(comparison: "Comparison", arguments: argparse.Namespace) -> None:
    import msgspec

    from retakt.simulator.policies.comparison import REFERENCE

    from ..views.outputs import json_bytes
    from ..views.simulated_days import print_days, print_table
    from ..views.terminal import counted

    shop, seed = comparison.trial.state.shop, comparison.trial.seed
    unit = shop.timebase.time_unit
    if arguments.json:
        days = [
            {"policy": policy, "seed": seed + day, **msgspec.structs.asdict(figures)}
            for policy, found in comparison.days.items()
            for day, figures in enumerate(found)
        ]
        sys.stdout.buffer.write(json_bytes({"shop": shop.name, "time_unit": unit, "days": days}))
    elif arguments.compare:
        count = counted(arguments.days or _USUAL_DAYS, "day")
        print(f"{shop.name}: means over {count} from seed {seed}, with 95% confidence intervals; times in {unit}")
        print_table(comparison.table(), highlight=REFERENCE)
    else:
        ((policy, outcome),) = comparison.first_day.items()
        print(f"{shop.name}: the day with seed {seed}")
        print_days({policy: outcome.figures}, shop.timebase)
        if outcome.unfinished:
            print(f"Never finished: {', '.join(outcome.unfinished)}")
