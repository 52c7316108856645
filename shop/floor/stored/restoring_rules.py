"""Rebuilds people, blocked machines and services from a mid-shift schedule, when nothing else is known."""

from msgspec.structs import replace

from ...model.options import duration, quantity_of, step_of
from ...model.progress import Staffing
from ...model.rules.services import Asset, counter_after_begun_work
from ...model.schedule import Schedule, by_machine, in_runs
from ...model.state import Key, PastService, State
from ...model.timebase import FOREVER
from ..draft import Draft, key_of
from ..rules import blocking, services
from ..rules.roster import within
from ..rules.staffed_run import demand_of, waits_between
from ..rules.upkeep import assets_of, set_log


def staffings_shown(state: State, schedule: Schedule) -> dict[Key, Staffing]:
    """Give the attendances of each begun operation that has any, with the waits that they imply."""
    staffings: dict[Key, Staffing] = {}
    for name, queue in by_machine(one for one in schedule.operations if one.state != "planned").items():
        for run in in_runs(state.shop.machines[name], queue):
            if (listing := next((one for one in run if one.people), None)) is None:
                continue
            steps = [step_of(state.orders[one.order].order, one) for one in run]
            setup = within(listing.people, [(listing.setup_start, listing.start)])
            work = [] if listing.state == "setup" else within(listing.people, [(listing.start, FOREVER)])
            waits = (
                *waits_between(demand_of(state, name, steps, setup=True).hours, listing.setup_start, setup),
                *waits_between(demand_of(state, name, steps, setup=False).hours, listing.start, work),
            )
            staffings |= {key_of(one): Staffing((*setup, *work) if one is listing else (), waits) for one in run}
    return staffings


def take_releases_and_services(draft: Draft, schedule: Schedule) -> None:
    """Note the blocked machines, the releases that are past and the services under way, and fit the counters."""
    begun = [one for one in schedule.operations if one.state in ("running", "done") and one.released is not None]
    for operation in begun:
        if operation.machine_free <= schedule.now and operation.state == "done":
            blocking.note_release(draft, operation.machine, operation.machine_free)
    blocking.reconcile(draft, [key_of(operation) for operation in begun])
    for service in services.services_to_come(draft.state, schedule.services):
        if service.start < schedule.now:
            services.set_services(draft, services.asset_of(service), [PastService(service.start, service.end)])
    for asset in draft.serviced_assets():
        _fit_counter(draft, asset, schedule)


def _fit_counter(draft: Draft, asset: Asset, schedule: Schedule) -> None:
    """Guess the counter, which is not listed: just so high that the first planned service is due, if there is one."""
    state, rule, log = draft.state, asset.rule(draft.state), asset.log(draft.state)
    assert rule is not None
    due = min((one.start for one in schedule.services if services.asset_of(one) == asset), default=FOREVER)
    ahead = 0.0
    for name, queue in by_machine(one for one in schedule.operations if one.state in ("planned", "setup")).items():
        for run in in_runs(state.shop.machines[name], (one for one in queue if one.setup_start < due)):
            pairs = [(draft.entry(one.order), draft.step(one)) for one in run]
            if asset in assets_of(state.shop, name, (step for _, step in pairs)):
                seconds = max(duration(state, entry.order, step, name) for entry, step in pairs)
                ahead += rule.use(sum(quantity_of(entry, step) for entry, step in pairs), seconds)
    counter, room = counter_after_begun_work(state, *asset), max(rule.limit - ahead, 0)
    fitted = room if due < FOREVER else min(counter, room)
    set_log(draft, asset, replace(log, counter=rule.used + fitted - counter))
