"""Estimates true times and failure rates from the records, and writes the estimates as documents."""

from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from ..learning.failures import Failures, estimate_failures
from ..learning.routings import Routings, against_present_routings, corrected_times, routings_of
from ..learning.standards import Estimate, Estimates, Evidence, Standard, estimate_standards
from ..learning.timings import Timing
from ..model.state import State
from ..model.timebase import Timebase
from .measurements import operating_times, timings_of
from .records import OperationRecord, StopRecord

Document = dict[str, Any]


class Findings(NamedTuple):
    """Holds the estimates of times and failures, with the state of the floor that they are for."""

    state: State
    times: Estimates
    failures: Failures


def findings_of(
    state: State,
    operations: Iterable[OperationRecord] = (),
    stops: Iterable[StopRecord] = (),
    since: int | None = None,
    booked: Sequence[Timing] = (),
) -> Findings:
    """Estimate from the records since that instant, and from the booked operations that are not among them."""
    recorded = list(timings_of(operations))
    known = {(one.order, one.step) for one in recorded}
    timings = [*(one for one in booked if (one.order, one.step) not in known), *recorded]
    times = estimate_standards(against_present_routings(timings, routings_of(state)))
    failures = estimate_failures(operating_times(state, stops, state.now if since is None else since))
    return Findings(state, times, failures)


def standards_document(findings: Findings) -> list[Document]:
    """Write a row for each standard that has been measured. Those that are clearly wrong come first."""
    routings, timebase = routings_of(findings.state), findings.state.shop.timebase
    return [_standard(one, routings, timebase) for one in findings.times.standards if one.count]


def failures_document(findings: Findings) -> list[Document]:
    """Write a row for each machine, once any has failed. Those that fail most come first."""
    show = findings.state.shop.timebase.show_duration
    return [
        {
            "machine": name,
            "failures": one.failures,
            "mtbf": show(one.every),
            "repair_time": one.repair and show(one.repair),
        }
        for name, one in sorted(findings.failures.machines.items(), key=lambda item: item[1].every)
    ]


def _standard(one: Standard, routings: Routings, timebase: Timebase) -> Document:
    return {
        "product": one.product or None,
        "step": one.step,
        "machine": one.machine,
        "count": one.count,
        **_estimate(one.run, one.wrong),
        "spread": round(one.spread, 3),
        "used": one.used,
        "outliers": one.outliers,
        "changed": _instant(one.changed, timebase),
        "excess": timebase.show_duration(round(one.excess)),
        **_times(one, routings, timebase),
        "setup": {"count": one.setups, **_estimate(one.setup, one.setup.differs)} if one.setups else None,
        "evidence": [_evidence(each, timebase) for each in one.evidence if each.timing.run],
    }


def _estimate(estimate: Estimate, wrong: bool) -> Document:
    low, high = estimate.interval
    return {"ratio": round(estimate.ratio, 3), "low": round(low, 3), "high": round(high, 3), "wrong": wrong}


def _times(one: Standard, routings: Routings, timebase: Timebase) -> Document:
    """Return the routing's times and the corrected ones. There are none if the step is no longer in the routing."""
    runs = [each.timing for each in one.evidence if each.timing.run]
    step = routings.get((one.product, runs[-1].route, one.step)) if runs else None
    if step is None or one.machine not in step.machines:
        return {"route": None, "standard": None, "estimate": None}

    def shown(per_unit: float, fixed: int) -> Document:
        return {"per_unit": float(f"{per_unit / timebase.unit:.4g}"), "fixed": timebase.show_duration(fixed)}

    usual_run = step.duration(one.machine, fmean(timing.units for timing in runs))
    return {
        "route": runs[-1].route,
        "standard": shown(step.machines[one.machine], step.fixed),
        "estimate": shown(*corrected_times(step, one.machine, one.run.ratio, usual_run)),
    }


def _evidence(evidence: Evidence, timebase: Timebase) -> Document:
    timing = evidence.timing
    return {
        "order": timing.order or None,
        "end": _instant(timing.end, timebase),
        "standard": timebase.show_duration(round(timing.run + timing.setup)),
        "worked": timebase.show_duration(round(timing.worked)),
        "with_setup": timing.setup > 0,
        "left_out": None if evidence.used else "outlier" if evidence.outlier else "before the change",
    }


def _instant(instant: int | None, timebase: Timebase) -> float | str | None:
    """Write an instant. One below 0 only gives the place of a booking that has no date."""
    return None if instant is None or instant < 0 else timebase.show_instant(instant)
