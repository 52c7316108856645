"""Writes advice as `retakt advise` and the API give it."""

from typing import Any

from retakt.shop.model.account import DIGITS, plain_number

from .adviser import Advice, Remedy
from .lever import HOUR
from .score import Score


def advice_document(advice: Advice) -> dict[str, Any]:
    """Write the advice for JSON, in the shop's terms."""
    return {
        "order": advice.order,
        "time_unit": advice.state.shop.timebase.time_unit,
        "in_force": _figures(advice.in_force),
        "without_lever": _figures(advice.control),
        "noise": round(advice.noise, 2),
        "advice": [_remedy(advice, remedy) for remedy in advice.remedies],
        "no_gain": [lever.title for lever in advice.useless],
    }


def _figures(score: Score) -> dict[str, Any]:
    missing = plain_number(round(score.missing, DIGITS))
    counts = {"late": score.late, "unscheduled": score.faults.unscheduled, "violations": score.violations}
    return {"value": round(score.value, 2), "total": round(score.total, 2), **counts, "missing": missing}


def _remedy(advice: Advice, remedy: Remedy) -> dict[str, Any]:
    timebase, changes = advice.state.shop.timebase, []
    for name, end in remedy.score.ends.items():
        before, due = advice.in_force.ends.get(name), advice.state.orders[name].order.due
        if end is None or before is None:
            continue
        # An order that is on time either way neither gains nor loses.
        by = end - before if due is None else max(end, due) - max(before, due)
        if by:
            late = due is not None and end > due
            changes.append((by, {"order": name, "by": timebase.show_duration(abs(by)), "late": late}))
    changes.sort(key=lambda change: -abs(change[0]))
    return {
        "kind": remedy.lever.kind,
        "title": remedy.lever.title,
        "gain": round(remedy.gain, 2),
        "hours": round(remedy.lever.effort / HOUR, 2),
        **_figures(remedy.score),
        "gains": [entry for by, entry in changes if by < 0],
        "loses": [entry for by, entry in changes if by > 0],
        "events": remedy.lever.events,
        **({"edits": [edit.document() for edit in remedy.lever.edits]} if remedy.lever.edits else {}),
    }
