"""Keeps a batch that reports have put together as one batch, even if no plan would combine its members."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from msgspec.structs import replace

from retakt.shop.model.factory import Step

from ...problem import NEVER, ModeRecord, Records, TaskRecord
from .open_order import FixedWork
from .task_rows import Numbering

_Amount = TypeVar("_Amount", int, float)


def unite_batches_in_setup(
    numbering: Numbering,
    frozen: Iterable[tuple[FixedWork, int, int]],
    tasks: Records[TaskRecord],
    modes: Records[ModeRecord],
) -> None:
    """Give all members of a setup under way the same people, tools, hours and family, so that timing joins them.

    `frozen` has each frozen operation with its task and its mode.
    """
    batches = defaultdict[str, list[tuple[Step, int, int]]](list)
    for (operation, step), task, mode in frozen:
        if operation.state == "setup":
            batches[operation.machine].append((step, task, mode))
    for machine, members in batches.items():
        if len(members) > 1:
            steps, own_tasks, own_modes = map(list, zip(*members, strict=True))
            whole = _as_one_step(steps)
            for name, value in numbering.rules.task_fields(whole).items():
                tasks[name][own_tasks] = value
            tasks["attended"][own_tasks] = NEVER if whole.attended is None else whole.attended
            tasks["family"][own_tasks] = tasks["family"][own_tasks[-1]]
            modes["calendar"][own_modes] = numbering.calendar(machine, whole.needs)
            modes["setup_calendar"][own_modes] = numbering.calendar(machine, whole.setup_needs)


def _as_one_step(steps: Sequence[Step]) -> Step:
    """Return a step that needs, of each resource and skill, the most that any of these needs."""
    attended = [step.attended for step in steps if step.people]
    return replace(
        steps[0],
        needs=_most_of_each(step.needs for step in steps),
        setup_needs=_most_of_each(step.setup_needs for step in steps),
        people=_most_of_each(step.people for step in steps),
        setup_people=_most_of_each(step.setup_people for step in steps),
        attended=None if None in attended else max(filter(None, attended), default=0),
    )


def _most_of_each(needs: Iterable[Mapping[str, _Amount]]) -> dict[str, _Amount]:
    return dict(sorted(need for one in needs for need in one.items()))  # the largest amount of a name comes last
