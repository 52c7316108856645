"""Are wrong standards found, do the promised dates hold, and does planning with the estimates pay?

    ./run python -m benchmarks.replanning.learning [--spells 6] [--seed 0] [--workers N] [SHOP ...]

Each shop runs once for 600 orders with wrong standards, which are all drawn anew after 400. That gives the dates and
the estimates. Then short spells are played under the standards, the estimates and the true means, each from what the
first 200 orders taught; and again where the standards are right. Searches stop on a count of moves.
"""

import argparse
from statistics import fmean

import numpy as np
from msgspec.structs import replace

from benchmarks.support.biased_shops import SHOPS, WRONG, scenario_of, shop_of
from benchmarks.support.learning_floor import Run
from retakt.shop.learning.standards import estimate_standards
from retakt.simulator.generators.true_times import Bias
from retakt.simulator.policies.comparison import estimate
from retakt.simulator.studies.pool import run_tasks

WARM_UP, CHANGE, ORDERS, SOON, SPELL, ENOUGH = 200, 400, 600, 100, 60, 20


def promise_figures(run):
    dates = list(run.first_dates.items())[WARM_UP:]
    ends = np.array([run.factory.jobs[name].finished for name, _ in dates])
    given, planned, due, p50, p90, chance = np.array(
        [(now, plan.end, plan.due, *promise) for _, (now, plan, promise) in dates], float
    ).T
    held, changed = ends <= p90, given >= run.day.begin + run.day.length * CHANGE / ORDERS
    flat = np.quantile(ends - planned, held.mean())
    shares = ((ends <= planned).mean(), (ends <= p50).mean(), held.mean(), held[changed][:SOON].mean())
    on_time = f"{chance.mean():.0%}, {(ends <= due).mean():.0%}"
    return [*(f"{share:.0%}" for share in shares), f"{(p90 - planned).mean() / flat:.2f}", on_time]


def estimate_figures(run):
    """Return the estimates' errors before the change and at the end, over the standards with enough operations."""
    change, truth, timings = run.day.begin + run.day.length * CHANGE / ORDERS, run.day.true_times, run.timings()
    figures = []
    for until in (change - 1, run.factory.now):
        found = estimate_standards(timing for timing in timings if timing.end <= until).standards
        errors = [
            abs(one.run.ratio / truth.run_ratio(one.product, one.step, one.machine, until) - 1)
            for one in found
            if one.count >= ENOUGH
        ]
        figures.append(f"{fmean(errors):.1%} ({len(errors)})")
    return figures


def remembered(run):
    """Return the timings up to the arrival of the warm-up's last order, dated before any of the short runs."""
    until = run.day.arrivals[min(WARM_UP, len(run.day.arrivals)) - 1][0]
    return [replace(one, end=one.end - run.day.length) for one in run.timings() if one.end <= until]


def with_interval(parts, wholes):
    """Return the ratio of two paired means, with its 95% interval by the delta method."""
    if not (whole := fmean(wholes)):
        return "-"
    ratio = fmean(parts) / whole
    linear = [ratio + (part - ratio * own) / whole for part, own in zip(parts, wholes, strict=True)]
    return f"{estimate(linear).shown(scale=100)}%"


def measure(task):
    name, seed, spells = task
    shop, wrong = shop_of(SHOPS[name]), replace(WRONG, seed=seed)
    long = Run(shop, scenario_of(shop, wrong, ORDERS, CHANGE), seed, promises=True).play()
    seeds = range(1000 * seed + 1, 1000 * seed + 1 + spells)

    def tardiness(bias, times, past=()):
        return np.array([Run(shop, scenario_of(shop, bias, SPELL), one, times, past).play().tardiness for one in seeds])

    standard, true = tardiness(wrong, "standard"), tardiness(wrong, "true")
    learned = tardiness(wrong, "learned", remembered(long))
    past = remembered(Run(shop, scenario_of(shop, Bias(), WARM_UP), seed).play())
    right = [Run(shop, scenario_of(shop, Bias(), SPELL), one, "learned", past).play() for one in seeds]
    # A spell in which no estimate came into force is the very spell that the standards give.
    plain = [
        Run(shop, scenario_of(shop, Bias(), SPELL), one).play().tardiness if run.corrected else run.tardiness
        for one, run in zip(seeds, right, strict=True)
    ]
    gains = [
        *(f"{each.mean():,.0f}" for each in (standard, learned, true)),
        with_interval(standard - learned, standard - true),
        with_interval([run.tardiness - other for run, other in zip(right, plain, strict=True)], plain),
    ]
    return name, promise_figures(long), estimate_figures(long), gains


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shops", nargs="*", metavar="SHOP", default=list(SHOPS), help=", ".join(SHOPS))
    parser.add_argument("--spells", type=int, default=6)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    tasks = [(name, arguments.seed, arguments.spells) for name in arguments.shops]
    results = sorted(run_tasks(measure, tasks, arguments.workers), key=lambda row: arguments.shops.index(row[0]))
    headers = (
        ["planned end held", "`p50`", "`p90`", "`p90` after the change", "time added / flat", "mean `chance`, on time"],
        ["error (standards)", "200 orders after the change"],
        ["standards", "estimates", "true means", "share of the gain", "change where standards are right"],
    )
    for place, header in enumerate(headers, 1):
        rows = [["shop", *header], ["---", *["--:"] * len(header)], *([row[0], *row[place]] for row in results)]
        print(*(f"| {' | '.join(row)} |" for row in rows), "", sep="\n")


if __name__ == "__main__":
    main()
