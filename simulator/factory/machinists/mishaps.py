"""Makes single steps go wrong: they are put aside, lose units to scrap, or must be done again.

Which steps are spared depends on the route alone, never on how it was scheduled, so every policy meets the same.
"""

import math
from typing import NamedTuple

from msgspec.structs import replace

from retakt.shop.model.events import OperationPaused, OperationReopened, OrderHeld
from retakt.shop.model.state import Lot, Rest

from ..jobs import Task
from ..station import Station
from ..works import Works


class Interruption(NamedTuple):
    """Says when a step will be put aside, for how long, and what is then left of it."""

    after: int  # this much of its usual working time
    wait: int  # until it can be taken up again
    rest: Rest
    done: int | None  # the floor reports the units done where it can count them, and else the time that remains
    remaining: int | None


def pause_of(works: Works, station: Station, task: Task) -> Interruption | None:
    """Return how the step will be put aside, or None if it will not be.

    That never happens to a step that may not be interrupted, that may run in a batch, or that may overlap another.
    """
    if (drawn := works.day.pause(*task.key)) is None:
        return None
    step, quantity, (share, wait) = task.step, task.lot.quantity, drawn
    overlaps = any(one.transfer is not None for one in task.route.steps[max(task.position - 1, 0) : task.position + 1])
    batched = any(works.stations[name].spec.batch is not None for name in step.machines)
    if overlaps or batched or not step.interruptible or task.lot.rest is not None:
        return None
    usual = station.usual_duration(task)
    if (done := int(share * quantity)) and step.machines[station.id]:
        return Interruption(step.duration(station.id, done, station.speed), wait, Rest(0, quantity - done), done, None)
    if not 0 < (after := int(share * usual)) < usual:
        return None
    left = 1 - after / usual
    return Interruption(after, wait, Rest(step.fixed * left, quantity * left), None, usual - after)


def put_aside(works: Works, task: Task, pause: Interruption) -> bool:
    """Take the step off its machine, hold its order, and tell whether that was done: a cancelled order runs on."""
    job, (order, step) = task.job, task.key
    if job.cancelled:
        return False
    works.disruptions += 1
    job.lots[step] = replace(task.lot, rest=pause.rest)
    works.take_back(job, task.position)
    works.report(OperationPaused, order=order, step=step, done=pause.done, remaining=pause.remaining)
    if job.held_until < works.now + pause.wait:
        job.held_until = works.now + pause.wait
        works.report(OrderHeld, order=order, until=job.held_until)
    works.wake_all(working_too=True)
    return True


def scrap(works: Works, task: Task) -> float | None:
    """Return the good units of a step that is about to end, if some are scrapped. One with a `transfer` loses none."""
    loss = works.day.scrap(*task.key)
    if loss is None or task.step.transfer is not None or not _is_last_begun(task):
        return None
    works.disruptions += 1
    units = task.lot.output
    good = max(units - max(round(units * loss), 1), 0)
    task.job.scrap(task.job.begun[task.position], good)
    works.wake_all(working_too=True)
    return good


def rework(works: Works, task: Task) -> None:
    """Send some units of a step that has just ended back to it, or to the step before.

    That never happens to a step with a `yield`, nor to one that passes parts on or produces a material, since others
    may have used those.
    """
    job, drawn = task.job, works.day.rework(*task.key)
    if drawn is None or job.cancelled or task.step.transfer is not None or task.step.produces:
        return
    if task.step.good_share < 1 or not _is_last_begun(task):
        return
    (share, one_back), good, position = drawn, task.lot.output, task.position
    if one_back and (before := task.before) and not before.step.produces and job.lot(before.step).quantity == good:
        position -= 1
    works.disruptions += 1
    step, units = task.route.steps[position], min(math.ceil(share * good), good)
    job.lots[task.step.id] = Lot(good, good, supplied=True)
    job.lots[step.id] = Lot(units, good, supplied=True)
    works.take_back(job, position)
    works.report(OperationReopened, order=job.order.id, step=step.id, quantity=units)


def _is_last_begun(task: Task) -> bool:
    """Tell whether the order has no other running step and none begun after this one."""
    return task.job.position == task.position + 1 and all(begun.done for begun in task.job.begun[:-1])
