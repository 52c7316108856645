"""Describes events and their answers in a few plain words, for a person who watches a simulated day."""

from collections.abc import Mapping, Sequence
from typing import Any

from retakt.shop.model import events as kinds
from retakt.shop.model.events import Event
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.timebase import Timebase

_CHANGE_WORDS = {"moved": "moved", "added": "fitted in", "retimed": "re-timed"}


def time_of_day(timebase: Timebase, instant: int) -> str:
    """Return the clock time, or an undated shop's number."""
    shown = timebase.show_instant(instant)
    return shown[11:16] if isinstance(shown, str) else f"{shown:,.1f}".removesuffix(".0")


def tell_event(event: Event, timebase: Timebase) -> str | None:
    """Describe the event in a few words, or return None if it is a routine report."""

    def when(words: str, instant: int | None) -> str:
        return "" if instant is None else f"{words} {time_of_day(timebase, instant)}"

    match event:
        case kinds.MachineDown():
            return f"{event.machine} is down{when(' until about', event.until)}"
        case kinds.MachineUp():
            return f"{event.machine} works again"
        case kinds.OrderArrived():
            return f"{event.order.id} arrives{when(', due', event.order.due)}"
        case kinds.OrderCancelled():
            return f"{event.order} is cancelled"
        case kinds.OrderHeld():
            return f"{event.order} is held{when(' until', event.until)}"
        case kinds.ResourceChanged():
            return f"{event.resource}: {event.capacity} available{when(' until', event.until)}"
        case kinds.Absent():
            return f"{'one of ' if event.count else ''}{event.person} is away{when(' until', event.end)}"
        case kinds.MachineReleased():
            return f"{event.machine} is emptied by hand to end a deadlock"
        case kinds.MaterialChanged():
            return f"a receipt of {event.material} is late"
        case kinds.OperationPaused() if event.done is not None or event.remaining is not None:
            return f"{event.order} is put aside at {event.step}"
        case kinds.OperationFinished() if event.quantity is not None:
            return f"{event.order} has {event.quantity:g} good after {event.step}"
        case kinds.OperationReopened():
            return f"{event.order} goes back to {event.step}"
    return None


def tell_answer(schedules: Sequence[Schedule]) -> str:
    """Describe what a daemon's schedules did, from the repair to the final, whose `changes` cover them all."""
    changes: Mapping[str, Any] = schedules[-1].changes or {}
    counts = changes.get("counts", {})
    before, after = schedules[0].objective.total, schedules[-1].objective.total
    done = (f"{counts[kind]} {words}" for kind, words in _CHANGE_WORDS.items() if counts.get(kind))
    parts = [next(done, "the plan holds")]
    if round(after) < round(before):
        parts[0] += f", cost down by {before - after:,.0f}"
    for turn, words in (("late", "now late"), ("on_time", "on time")):
        if names := [entry["order"] for entry in changes.get(turn, ())]:
            parts.append(f"{names[0] if len(names) == 1 else len(names)} {words}")
    return "; ".join(parts)
