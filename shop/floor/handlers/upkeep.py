"""Handles the events that say that a machine or a tool was serviced, or that a blocked machine was emptied."""

from ...errors import EventError
from ...model.events import MachineReleased, Serviced
from ...model.progress.facts import Fact
from ...model.rules.blocking import blockers, released_at
from ...model.rules.services import Asset, counter_after_begun_work
from ...model.rules.tools import last_machine
from ...model.state import PastService, State, UpkeepLog
from ..draft import Draft
from ..rules.blocking import note_release
from ..rules.services import set_services
from ..tracing.settling import rewind, rewind_machine


def machine_released(draft: Draft, event: MachineReleased, fact: Fact) -> None:
    """Free the machine of the steps that had ended on it by then. This is kept, as their ends may yet be reported."""
    name = event.machine
    if name not in draft.state.machines:
        raise EventError(f"there is no machine {name!r}")
    before = _releases(draft.state, name)
    note_release(draft, name, fact.time)
    if _releases(draft.state, name) != before:
        rewind_machine(draft, name, fact.time)
    elif running := [one for _, one in blockers(draft.state, name) if one.setup_start <= fact.time < one.end]:
        draft.idle = (
            f"step {running[0].step!r} of order {running[0].order!r} had not ended on machine {name!r}: "
            "report its finish or its pause"
        )
    else:
        draft.idle = f"machine {name!r} was not blocked at {draft.shown(fact.time)}"


def _releases(state: State, machine: str) -> list[int | None]:
    return [released_at(state, entry, operation) for entry, operation in blockers(state, machine)]


def serviced(draft: Draft, event: Serviced, fact: Fact) -> None:
    """Set the counter to 0 as of the event's time. A service that was assumed around then is this one."""
    asset, shop = Asset(event.machine, event.resource), draft.state.shop
    if event.machine not in shop.machines and event.resource not in shop.resources:
        raise EventError(f"there is no {asset}")
    rule, log = asset.rule(draft.state), asset.log(draft.state)
    if rule is None and not (event.resource and shop.resources[event.resource].mounted):
        draft.idle = f"{asset} has no `service`, so it has no counter"
    elif fact.time < log.forgotten_until:
        draft.idle = f"the past of {asset} is kept from {draft.shown(log.forgotten_until)} on"
    elif any(service.end == fact.time and service.planned is None for service in log.services):
        draft.idle = f"{asset} is known to have been serviced at {draft.shown(fact.time)}"
    else:
        before = _condition(draft.state, asset)
        same = _assumed_service(log, fact.time, rule.duration if rule else 0)
        done = PastService(fact.time if same is None else min(same.start, fact.time), fact.time)
        set_services(draft, asset, [*(service for service in log.services if service is not same), done])
        for use in (use for use in log.uses if use.begin >= fact.time):
            rewind(draft, use.key)
        if same is None and before == _condition(draft.state, asset):
            draft.idle = f"the counter of {asset} stays as it is: it was 0, or a later service stands"


def _condition(state: State, asset: Asset) -> tuple[float, str | None]:
    return counter_after_begun_work(state, *asset), asset.resource and last_machine(state, asset.resource)


def _assumed_service(log: UpkeepLog, time: int, duration: int) -> PastService | None:
    """Find the assumed service that a report is about: no work lies between the two, unless just assumed to begin."""
    for service in (service for service in log.services if service.planned is not None):
        low, high = min(service.end, time), max(service.start, time)
        between = [use for use in log.uses if low <= use.begin < high]
        if not between or (0 < time - service.end <= duration and not any(use.reported for use in between)):
            return service
    return None
