"""Converts snapshots of format 2, which kept no account of units."""

from msgspec.structs import replace

from ...model.progress import Stage, StepRecord, StepState
from ...model.state import State
from ..draft import Draft
from ..tracing.forgetting import result
from ..tracing.settling import settle


def with_accounts(state: State) -> State:
    """Work each order's units out anew from its facts, which both formats share."""
    draft = Draft(state, state.now)
    for entry in (state.closed | state.orders).values():
        if entry.lots or entry.facts or entry.split_from:
            draft.store(replace(entry, steps={step: _converted(record) for step, record in entry.steps.items()}))
    settle(draft)
    return result(draft)


def _converted(record: StepRecord) -> StepRecord:
    return replace(
        record, state=_with_earlier_count(record.state), base=record.base and _with_earlier_count(record.base)
    )


def _with_earlier_count(state: StepState) -> StepState:
    """Move the count of a reopened step from `scrap`, where format 2 kept it, to `earlier_count`."""
    if state.scrap is None or state.stage == Stage.FINISHED:
        return state
    return replace(state, scrap=None, earlier_count=state.scrap)
