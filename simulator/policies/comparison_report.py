"""Writes a comparison of policies as one HTML file."""

from typing import Any

from retakt.shop.formats.exports.gantt import gantt_svg

from ..factory.dispatch import RULES
from ..studies import report
from ..studies.report import Html
from .comparison import REFERENCE, Comparison
from .local import POLICIES


def comparison_html(comparison: Comparison) -> str:
    """Return a page with the table, a plot of cost against stability, and the first day's charts."""
    shop, seed = comparison.trial.state.shop, comparison.trial.seed
    count = len(next(iter(comparison.days.values())))
    header, *rows = comparison.table()
    caption = (
        f"Means over {count} simulated {'day' if count == 1 else 'days'} from seed {seed}, with 95% confidence "
        f"intervals. Times are in {shop.timebase.time_unit}. Every policy meets the same disruptions, and the "
        f"difference from {REFERENCE} is paired day by day."
    )
    meanings = [(policy, POLICIES[policy].summary) for policy in comparison.days if policy in POLICIES]
    return report.page(
        f"Rescheduling {shop.name}",
        report.section("What really happened", report.table(header, rows, caption)),
        *([report.section("Cost against stability", _trade_off(comparison))] if len(rows) > 1 else []),
        report.section("The first day, planned and actual", *_charts(comparison)),
        report.section("The policies", *(report.paragraph(report.strong(name), ": ", text) for name, text in meanings)),
    )


def _trade_off(comparison: Comparison) -> Html:
    with report.drawing(height=4.5) as drawn:
        axes = drawn.subplots()
        for index, policy in enumerate(comparison.days):
            cost, moved = comparison.estimate(policy, "cost"), comparison.estimate(policy, "moved")
            assert cost is not None and moved is not None
            style: dict[str, Any] = {"color": f"C{index}" if index < 10 else "black", "label": policy, "linewidth": 1}
            if policy not in RULES:
                marker = "*" if policy == REFERENCE else "osD^vP"[index % 6]
                size = 14 if policy == REFERENCE else 6
                axes.errorbar(moved.mean, cost.mean, cost.margin, moved.margin, marker, markersize=size, **style)
            else:
                axes.axhline(cost.mean, linestyle=("--", ":", "-.", (0, (8, 3)))[index % 4], **style)
        axes.set(xlabel="operations moved in a day", ylabel="realised cost")
        axes.set_xlim(left=-0.02 * axes.get_xlim()[1])
        costs = [found.mean for policy in comparison.days if (found := comparison.estimate(policy, "cost"))]
        if 0 < 5 * min(costs) < max(costs):
            axes.set(yscale="log", ylim=(min(costs) / 2, max(costs) * 1.5))
            axes.yaxis.set_major_formatter("{x:,g}")
            axes.yaxis.set_minor_formatter(lambda cost, _: f"{cost:,g}" if f"{cost:e}"[0] in "25" else "")
        drawn.legend(loc="outside right upper", frameon=False)
    return report.figure(drawn, "Lower left is better. A dispatching rule has no plan to move, so it is a line.")


def _charts(comparison: Comparison) -> list[Html]:
    state, plan = comparison.trial.state, comparison.trial.plan
    outcomes = [(policy, comparison.first_day[policy]) for policy in comparison.days]
    outcomes.sort(key=lambda entry: entry[0] != REFERENCE)
    ends = [operation.end for _, outcome in outcomes for operation in (*outcome.operations, *plan.operations)]
    window = (state.now, max([state.now + 1, *ends]))
    planned = gantt_svg(state.shop, plan.operations, title="Planned", window=window, violations=plan.violations)
    charts = [report.svg_figure(planned, "The plan that the day started with.")]
    for policy, outcome in outcomes:
        chart = gantt_svg(
            state.shop,
            outcome.operations + outcome.broken_off,
            title=f"Actual, under {policy}",
            downtime=outcome.outages,
            orders=outcome.orders,
            window=window,
            violations=outcome.violations,
        )
        charts.append(report.svg_figure(chart, f"Under {policy}: cost {report.number(outcome.figures.cost)}."))
    return charts
