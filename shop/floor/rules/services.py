"""Assumes that a planned service takes place once the work before it is over, unless reports show otherwise."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from ...model.factory import ServiceRule
from ...model.options import work_to_plan
from ...model.rules.blocking import blockers, released_at
from ...model.rules.services import Asset, counter_after_begun_work
from ...model.schedule import Operation, Service
from ...model.state import Key, PastService, State
from ...model.timebase import FOREVER, Span
from ...model.working_time import WorkingTime, working_time
from ..draft import Draft
from . import blocking
from .upkeep import assets_of, free_from, note_tool_changed, set_log


def asset_of(service: Service) -> Asset:
    """Give the machine or the tool that a service is for."""
    return Asset(service.machine, service.resource)


def services_to_come(state: State, listed: Iterable[Service]) -> tuple[Service, ...]:
    """Return those of a schedule's services that have not begun."""

    def is_to_come(service: Service) -> bool:
        asset = asset_of(service)
        if asset.machine not in state.machines and asset.resource not in state.resources:
            return False
        begun = (one.planned == service or one.start == service.start < one.end for one in asset.log(state).services)
        return asset.rule(state) is not None and not any(begun)

    return tuple(filter(is_to_come, listed))


def first_span(state: State, service: Service, earliest: int) -> Span | None:
    """Return the start and end of a planned service after the begun work, or None if that work has no known end."""
    asset = asset_of(service)
    earliest = max(earliest, service.start, free_from(asset.log(state)))
    if asset.machine is not None:
        visits = state.machines[asset.machine].visits[-1:]
        ends = (FOREVER if visit.open else visit.end for visit in visits)
        earliest = max(earliest, blocking.free_from(state, asset.machine), *ends)
    return None if earliest >= FOREVER else _span(state, asset, earliest)


def _span(state: State, asset: Asset, earliest: int) -> Span | None:
    rule = asset.rule(state)
    hours = WorkingTime(None, None) if asset.machine is None else working_time(state, asset.machine)
    return None if rule is None else hours.span(earliest, rule.duration)


def begin_service(draft: Draft, service: Service, span: Span) -> None:
    """Assume that a planned service takes place in that span. It is dropped if its counter is 0 already."""
    asset = asset_of(service)
    draft.edit_state(services=tuple(other for other in draft.state.services if other != service))
    if counter_after_begun_work(draft.state, *asset):
        set_services(draft, asset, [*asset.log(draft.state).services, PastService(*span, service)])


def set_services(draft: Draft, asset: Asset, services: Iterable[PastService]) -> None:
    """Replace the services in the log of a machine or a tool."""
    ordered = tuple(sorted(services, key=lambda service: service.end))
    log = asset.log(draft.state)
    if asset.resource is not None and (changed := set(ordered) ^ set(log.services)):
        note_tool_changed(draft, asset, min(service.start for service in changed) - 1)  # it must be mounted anew
    set_log(draft, asset, replace(log, services=ordered))


def needs_service_first(draft: Draft, run: Sequence[Operation], *, plan_is_stale: bool) -> bool:
    """Tell whether a planned service must come before the run.

    With `plan_is_stale`, the answer is also yes if the run would take a counter past its limit.
    """
    state, first = draft.state, run[0]
    assets = assets_of(state.shop, first.machine, map(draft.step, run))
    if any(asset_of(service) in assets and service.start < _middle(first) for service in state.services):
        return True
    for asset in assets if plan_is_stale else ():
        counter, rule = counter_after_begun_work(state, *asset), asset.rule(state)
        if rule and counter and round(counter + _use(draft, rule, run) - rule.limit, 6) > 0:
            return True
    return False


def comes_before(operation: Operation, service: Service) -> bool:
    """Tell whether the plan has the operation ahead of the service."""
    return _middle(operation) <= service.start


def _middle(operation: Operation) -> float:
    """Return the middle of the operation, which is before or after a service even if one of them takes no time."""
    return (operation.setup_start + operation.end) / 2


def _use(draft: Draft, rule: ServiceRule, run: Sequence[Operation]) -> float:
    uses = []
    for operation in run:
        entry = draft.entry(operation.order)
        work, lot = (
            work_to_plan(draft.state, entry, draft.step(operation), operation.machine),
            entry.lots.get(operation.step),
        )
        uses.append(rule.use(lot.rest.units if lot and lot.rest else work.quantity, work.seconds))
    return sum(uses) if rule.counts == "units" else max(uses)


def reconcile(draft: Draft, traced: Sequence[Key]) -> None:
    """Bring the services that are only assumed, and the work that was assumed to follow them, in line with reports."""
    records = (draft.record(key).state for key in traced) if draft.serviced_assets() else ()
    changed = min([draft.since, *(state.setup_start for state in records if state.machine is not None)])
    for asset in draft.serviced_assets():
        since = min(changed, draft.used_since.get(asset, changed))
        for service in asset.log(draft.state).services:
            if service.end >= since:
                _review(draft, asset, service)
    draft.used_since.clear()


def _review(draft: Draft, asset: Asset, service: PastService) -> None:
    log, revised = asset.log(draft.state), service
    if service.planned is not None:
        span = _span(draft.state, asset, service.start)
        if span is None or span[0] != service.start or _was_not_free(draft, asset, service.start):
            set_services(draft, asset, (other for other in log.services if other is not service))
            draft.edit_state(
                services=tuple(sorted((service.planned, *draft.state.services), key=lambda one: one.start))
            )
            draft.since = min(draft.since, service.start)
            _take_back_uses(draft, asset, (service.start, FOREVER))
            return
        revised = replace(service, end=span[1])
        if starts := [use.begin for use in log.uses if use.reported and service.start <= use.begin < span[1]]:
            _cut_short(draft, asset, service, min(starts), span[1])
            return
    if revised != service:
        set_services(draft, asset, (revised if other is service else other for other in log.services))
    _take_back_uses(draft, asset, (revised.start, revised.end))


def _was_not_free(draft: Draft, asset: Asset, start: int) -> bool:
    """Tell whether earlier work still held the machine or tool at a service's start, or is to be done after all."""
    state = draft.state
    if any(use.begin < start and (use.open or start < use.end) for use in asset.log(state).uses):
        return True
    returned = (one for one in draft.returned.values() if one.setup_start < start and draft.find((one.order, one.step)))
    if any(asset in assets_of(state.shop, one.machine, [draft.step(one)]) for one in returned):
        return True
    ended = (pair for pair in blockers(state, asset.machine) if pair[1].end <= start) if asset.machine else ()
    return any((release := released_at(state, *pair)) is None or release > start for pair in ended)


def _cut_short(draft: Draft, asset: Asset, service: PastService, time: int, end: int) -> None:
    """Handle work that was reported during an assumed service. The service counts as done if it had half its time."""
    others = [other for other in asset.log(draft.state).services if other is not service]
    if 2 * time >= service.start + end:
        set_services(draft, asset, [*others, PastService(service.start, time)])
        draft.warnings.append(f"the service of {asset} is taken to have ended early, at {draft.shown(time)}")
    else:
        set_services(draft, asset, others)
        draft.warnings.append(f"the service of {asset} is taken to have been left out; `serviced` would change that")


def _take_back_uses(draft: Draft, asset: Asset, begins: Span) -> None:
    for use in asset.log(draft.state).uses:
        if begins[0] <= use.begin < begins[1] and not use.reported:
            draft.take_back(use.key, use.begin)
