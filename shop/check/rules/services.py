"""Checks that services take their time, and that no operation takes a counter past its limit."""

from collections.abc import Iterable, Iterator, Sequence

from ...model.factory import ServiceRule, Shop
from ...model.options import duration, quantity_of, step_of
from ...model.rules.services import counter_after_begun_work, services_under_way
from ...model.schedule import Operation, Service, Violation
from ...model.state import State
from ..listing import Listing, has_begun, named

_ROUNDING = 1e-9


def service_faults(listing: Listing) -> Iterator[str]:
    """Yield what is wrong with the services that are listed, and each counter that lacks one."""
    state, shop = listing.state, listing.state.shop
    under_way = services_under_way(state)
    for service in under_way:
        if service not in listing.schedule.services:
            yield f"{_named(listing, service)} is under way, yet is not listed"
    planned = [service for service in listing.schedule.services if service not in under_way]
    for service in listing.schedule.services:
        faults = _overlaps(listing, service, service in under_way)
        if service not in under_way:
            faults = (*_time_faults(listing, service), *faults)
        yield from (f"{_named(listing, service)} {fault}" for fault in faults)
    waiting = [run for runs in listing.runs.values() for run in runs if not has_begun(run[0])]
    for name, runs in listing.runs.items():
        if rule := _machine_rule(shop, name):
            own = [service for service in planned if service.machine == name]
            runs = [run for run in runs if not has_begun(run[0])]
            yield from _counter_faults(listing, name, rule, counter_after_begun_work(state, machine=name), runs, own)
    for name, tool in shop.resources.items():
        if tool.service:
            own = [service for service in planned if service.resource == name]
            runs = [run for run in waiting if name in listing.needs(run) | listing.setup_needs(run)]
            counter = counter_after_begun_work(state, resource=name)
            yield from _counter_faults(listing, name, tool.service, counter, runs, own)


def _named(listing: Listing, service: Service) -> str:
    span = f"from {listing.instant(service.start)} to {listing.instant(service.end)}"
    return f"the service of {service.machine or service.resource} {span}"


def _machine_rule(shop: Shop, name: str) -> ServiceRule | None:
    machine = shop.machines.get(name)
    return None if machine is None or machine.unlimited else machine.service


def _time_faults(listing: Listing, service: Service) -> Iterator[str]:
    shop = listing.state.shop
    tool = shop.resources.get(service.resource or "")
    rule = tool.service if tool else _machine_rule(shop, service.machine or "")
    if rule is None:
        yield "is listed, but the shop gives it no `service`"
        return
    if service.start < listing.state.now:
        yield f"begins before now, {listing.instant(listing.state.now)}"
    taken = service.end - service.start
    if service.machine and taken > 0:
        taken = listing.hours(service.machine).worked(service.start, service.end)
    if taken != rule.duration:
        yield f"gets {listing.duration(taken)}, but needs {listing.duration(rule.duration)}"


def _overlaps(listing: Listing, service: Service, under_way: bool) -> Iterable[str]:
    """Yield what else has the machine or the tool at that time. Operations that hold a tool are checked with tools."""
    for operation in listing.queues.get(service.machine or "", ()):
        overlaps = operation.setup_start < service.end and service.start < operation.machine_free
        if overlaps and not (under_way and listing.is_fact(operation)):
            yield f"overlaps {named(operation)}"
    for other in listing.schedule.services:
        if other is service:
            break
        is_same = (other.machine, other.resource) == (service.machine, service.resource)
        if is_same and other.start < service.end and service.start < other.end:
            yield "overlaps another one"


def _counter_faults(
    listing: Listing, name: str, rule: ServiceRule, counter: float, runs: list[list[Operation]], services: list[Service]
) -> Iterator[str]:
    """Yield the first run that takes the counter past its limit, unless it is too large by itself and starts from 0."""
    state, pending = listing.state, sorted(services, key=lambda service: service.end)
    for run in sorted(runs, key=lambda run: (run[0].setup_start, run[0].end)):
        use = _use(state, rule, run)
        due = _is_over(rule, counter + use)
        # A service that takes no time may stand before or after work that takes none: count it where it helps.
        while pending and pending[0].end <= run[0].setup_start and (pending[0].start < run[0].end or due):
            pending.pop(0)
            counter, due = 0, False
        too_large = any(_is_over(rule, _use(state, rule, [operation])) for operation in run)
        if use and _is_over(rule, counter + use) and (counter or not too_large):
            shown = listing.duration if rule.counts == "time" else float
            counted = f"{shown(counter + use):.10g}, past the limit of {shown(rule.limit):.10g}"
            yield f"{named(run[0])} takes the counter of {name} to {counted}, and needs a service before it"
            return
        counter += use


def _is_over(rule: ServiceRule, counter: float) -> bool:
    return counter > rule.limit * (1 + _ROUNDING)


def _use(state: State, rule: ServiceRule, run: Sequence[Operation]) -> float:
    work = [_work_left(state, operation) for operation in run]
    return rule.use(sum(units for units, _ in work), max(seconds for _, seconds in work))


def _work_left(state: State, operation: Operation) -> tuple[float, int]:
    """Return the units and the working time of an operation that is not under way."""
    entry = state.orders[operation.order]
    step = step_of(entry.order, operation)
    lot = entry.lots.get(step.id)
    units = lot.rest.units if lot is not None and lot.rest is not None else quantity_of(entry, step)
    return units, duration(state, entry.order, step, operation.machine)


def is_due_before(state: State, run: Sequence[Operation]) -> bool:
    """Tell whether a service must come before this run, even if it is the next on its machine and its tools."""
    shop, machine = state.shop, run[0].machine
    counters = [
        (rule, counter_after_begun_work(state, machine=machine)) for rule in [_machine_rule(shop, machine)] if rule
    ]
    for name in shop.mounted_tools(step_of(state.orders[run[0].order].order, run[0])):
        if rule := shop.resources[name].service:
            counters.append((rule, counter_after_begun_work(state, resource=name)))
    return any(counter and _is_over(rule, counter + _use(state, rule, run)) for rule, counter in counters)


def oversized(state: State, operations: Iterable[Operation]) -> Iterator[Violation]:
    """Yield a violation for each operation that has not begun, and by itself is over the limit of a service."""
    shop = state.shop
    if not any(each.service for each in shop.machines.values()) and not any(
        each.service for each in shop.resources.values()
    ):
        return
    for operation in operations:
        if has_begun(operation):
            continue
        tools = shop.mounted_tools(step_of(state.orders[operation.order].order, operation))
        rules = [_machine_rule(shop, operation.machine), *(shop.resources[name].service for name in tools)]
        excess = []
        for rule in filter(None, rules):
            units, seconds = _work_left(state, operation)
            if _is_over(rule, use := rule.use(units, seconds)):
                excess.append(int(seconds * (use - rule.limit) / use + 0.5))
        if excess:
            yield Violation("service", operation.order, operation.step, max(excess))


def plant_warnings(shop: Shop) -> Iterator[str]:
    """Yield a sentence for each `service` that has no effect."""
    for machine in shop.machines.values():
        if machine.service and machine.unlimited:
            yield f"machine {machine.id}: `service` has no effect, since an unlimited machine never stops for one"
