"""Puts the estimates from a plant's records into a scenario, and says in words what a scenario assumes."""

from collections.abc import Iterator

from msgspec.structs import replace

from retakt.shop.history.standards import Findings
from retakt.shop.learning.standards import times_to_plan_with
from retakt.shop.model.factory import Shop

from ..factory.scenario import FailureRates, Scenario

_MOST_MACHINES = 12


def with_findings(scenario: Scenario, findings: Findings, shop: Shop) -> Scenario:
    """Give the scenario the learned true times, and the learned noise and failures where it states none of its own."""
    stated, failures = scenario.breakdowns, findings.failures
    learned = {
        name: FailureRates(every=stated.every or one.every, repair=stated.repair or one.repair)
        for name, one in failures.machines.items()
        if name in shop.machines
    }
    spread = stated.spread if stated.every or stated.repair or failures.spread is None else failures.spread
    return replace(
        scenario,
        noise=scenario.noise or findings.times.spread or 0,
        bias=replace(scenario.bias, learned=times_to_plan_with(findings.times)),
        breakdowns=replace(stated, machines=learned | stated.machines, spread=spread),
    )


def assumptions(scenario: Scenario, shop: Shop, findings: Findings | None = None) -> list[str]:
    """List what the scenario assumes of times and failures. `findings` are those that have gone into it."""
    noise = f"a run varies by {scenario.noise:.0%}" if scenario.noise else "runs do not vary"
    return [f"times: {', '.join(_times(scenario, findings))}; {noise}", *_failures(scenario, shop, findings)]


def _times(scenario: Scenario, findings: Findings | None) -> Iterator[str]:
    bias, standards = scenario.bias, findings.times.standards if findings else []
    if standards:
        wrong = [one.run.ratio for one in standards if one.wrong]
        yield f"learned from {sum(one.count for one in standards):,} reported operations"
        reach = f" ({min(wrong):.2f} to {max(wrong):.2f} times the routing's)" if wrong else ""
        yield f"with {len(wrong):,} of {len(standards):,} standards clearly wrong{reach}"
    else:
        yield "the routing's"
    for name, (low, high) in (("runs", bias.runs), ("setups", bias.setups)):
        if (low, high) != (1, 1):
            yield f"{name} times {low:g} to {high:g}"
    yield from (f"runs on {name} times {ratio:g}" for name, ratio in bias.machines.items())


def _failures(scenario: Scenario, shop: Shop, findings: Findings | None) -> Iterator[str]:
    alike: dict[tuple[int, int], list[str]] = {}
    for name, machine in shop.machines.items():
        every, repair = scenario.breakdowns.rates_of(machine)
        if every:
            alike.setdefault((every, repair), []).append(name)
    if not alike:
        yield "failures: none"
    unit, seen = shop.timebase.time_unit, findings.failures.machines if findings else {}
    for (every, repair), names in sorted(alike.items())[:_MOST_MACHINES]:
        who = "each machine" if len(names) == len(shop.machines) > 1 else ", ".join(names)
        is_learned = all(name in seen and seen[name].every == every for name in names)
        basis = f" (seen: {sum(seen[name].failures for name in names):,})" if is_learned else ""
        gap, length = (f"{round(seconds / shop.timebase.unit, 1):,.10g}" for seconds in (every, repair))
        yield f"failures of {who}: every {gap} {unit} of working time, for {length}{basis}"
    if len(alike) > _MOST_MACHINES:
        yield f"failures of {sum(len(names) for _, names in sorted(alike.items())[_MOST_MACHINES:])} more: less often"
