"""Makes notices of troubles, such as a late order or a machine that is down.

A trouble gets one notice once it has lasted for a while, and another when it is over.
"""

import uuid
from collections.abc import Iterable, Iterator
from typing import Any, Literal

from msgspec import Struct
from msgspec.structs import replace

from ..floor.draft import end_of
from ..insight.sentences import moment, spoken, why_sentence
from ..model.account import is_cancelled
from ..model.schedule import Schedule
from ..model.state import State
from ..model.timebase import FOREVER
from .stops import reason_of_breakdown

TroubleKind = Literal["late", "unscheduled", "short", "limit", "down"]

_Key = tuple[TroubleKind, str]

_LIMITS = {
    "max_wait": "waits too long after step {step}",
    "deadline": "misses its deadline",
    "changeover": "needs a forbidden changeover for step {step}",
    "pin": "misses the pin of step {step}",
}
_OVER = {
    "late": "is on time again",
    "unscheduled": "has a plan again",
    "short": "is no longer short",
    "limit": "keeps its limits again",
}


class Trouble(Struct, frozen=True, kw_only=True):
    """Describes one trouble of one order or machine."""

    kind: TroubleKind
    name: str
    since: int
    told_as: str | None = None  # the id of its notice
    meta: Any = None  # the order's or the machine's


class Troubles:
    """Follows the final schedules and the floor, and makes the notices."""

    def __init__(self, told: Iterable[Trouble] = ()) -> None:
        self._open: dict[_Key, Trouble] = {(one.kind, one.name): one for one in told}
        self._details: dict[_Key, Any] = {}  # what the schedule last said of each
        self._schedule: Schedule | None = None

    @property
    def told(self) -> list[Trouble]:
        """The troubles that have had their notice and are not over."""
        return [trouble for trouble in self._open.values() if trouble.told_as]

    def notices(self, state: State, schedule: Schedule | None, now: int, patience: float) -> list[dict[str, Any]]:
        """Return the notices that are due: for troubles that have lasted `patience` seconds, and for those that ended.

        Only final schedules count, since the search often removes a lateness that a repair still has.
        """
        ended: dict[_Key, int] = {}
        if schedule is not None and schedule.phase == "final" and schedule is not self._schedule:
            self._schedule, found = schedule, dict(_of_orders(schedule))
            for kind, name in self._open:
                # An order that has lost its plan has no end, and is no better off for that.
                if kind != "down" and (kind, name) not in found and ("unscheduled", name) not in found:
                    ended[kind, name] = schedule.now
            for kind, name in found:
                if (kind, name) not in self._open and (entry := state.orders.get(name)):
                    self._open[kind, name] = Trouble(kind=kind, name=name, since=schedule.now, meta=entry.order.meta)
            self._details |= found
        ended |= self._follow_machines(state, now)
        notices = []
        for key, trouble in list(self._open.items()):
            if not trouble.told_as and ended.get(key, now) - trouble.since >= patience:
                self._open[key] = trouble = replace(trouble, told_as=str(uuid.uuid4()))
                notices.append(_notice(state, trouble, _text(state, trouble, self._details.get(key))))
            if key in ended:
                del self._open[key]
                self._details.pop(key, None)
                notices += [_recovery(state, trouble, ended[key])] if trouble.told_as else []
        return notices

    def _follow_machines(self, state: State, now: int) -> dict[_Key, int]:
        """Open a trouble for each machine that is down. Return the end of each breakdown that is over."""
        ended: dict[_Key, int] = {}
        for name, machine in state.machines.items():
            key: _Key = "down", name
            if machine.outage is not None and (machine.guessed or machine.outage[1] > now):
                meta = state.shop.machines[name].meta
                self._open.setdefault(key, Trouble(kind="down", name=name, since=machine.outage[0], meta=meta))
                self._details[key] = reason_of_breakdown(machine), None if machine.guessed else machine.outage[1]
            elif trouble := self._open.get(key):
                last = machine.statuses[-1].time if machine.statuses else now
                ended[key] = max(machine.outage[1] if machine.outage else last, trouble.since)
        return ended | {key: now for key in self._open if key[0] == "down" and key[1] not in state.machines}


def _of_orders(schedule: Schedule) -> Iterator[tuple[_Key, Any]]:
    for outlook in schedule.orders:
        if "late" in outlook:
            yield ("late", outlook["order"]), outlook
        if "short" in outlook:
            yield ("short", outlook["order"]), outlook["short"]
    for stuck in schedule.unscheduled:
        yield ("unscheduled", stuck.order), stuck.reason
    for violation in schedule.violations:
        yield ("limit", violation.order), violation


def _notice(state: State, trouble: Trouble, text: str) -> dict[str, Any]:
    return {
        "id": trouble.told_as,
        "kind": trouble.kind,
        "machine" if trouble.kind == "down" else "order": trouble.name,
        "since": state.shop.timebase.show_instant(trouble.since),
        "text": text,
        "meta": trouble.meta,
    }


def _text(state: State, trouble: Trouble, detail: Any) -> str:
    timebase, order = state.shop.timebase, f"Order {trouble.name}"
    if trouble.kind == "late":
        why = f": {why_sentence(detail['why'], timebase)}" if detail.get("why") else ""
        return f"{order} is planned to end {spoken(round(detail['late'] * timebase.unit), timebase)} late{why}."
    if trouble.kind == "unscheduled":
        return f"{order} cannot be finished: {detail}."
    if trouble.kind == "short":
        return f"{order} will be {detail:g} short."
    if trouble.kind == "limit":
        what = _LIMITS.get(detail.kind, "breaks the limit on {kind} at step {step}")
        by = f" by {spoken(detail.by, timebase)}" if detail.by else ""
        return f"{order} {what.format(kind=detail.kind, step=detail.step)}{by}."
    reason, until = detail
    back = "" if until is None or until >= FOREVER else f" It is expected back at {moment(until, timebase)}."
    since = moment(trouble.since, timebase)
    return f"Machine {trouble.name} has been down since {since}{f': {reason}' if reason else ''}.{back}"


def _recovery(state: State, trouble: Trouble, end: int) -> dict[str, Any]:
    timebase, closed = state.shop.timebase, state.closed.get(trouble.name)
    if trouble.kind == "down":
        text = f"Machine {trouble.name} is back after {spoken(end - trouble.since, timebase)}."
    elif trouble.name in state.orders:
        text = f"Order {trouble.name} {_OVER[trouble.kind]}."
    elif closed is None or is_cancelled(closed):
        text = f"Order {trouble.name} is cancelled." if closed else f"Order {trouble.name} is no longer open."
    else:
        late = 0 if closed.order.due is None else end_of(closed) - closed.order.due
        text = f"Order {trouble.name} is finished{f', {spoken(late, timebase)} late' if late > 0 else ''}."
    over = {"trouble": trouble.kind, "notice": trouble.told_as, "until": timebase.show_instant(end)}
    return _notice(state, trouble, text) | {"id": str(uuid.uuid4()), "kind": "recovered"} | over
