"""Lets the day's disruptions hit the floor, and reports each of them."""

from functools import partial

from retakt.shop.model.events import (
    Absent,
    MachineDown,
    MachineUp,
    MaterialChanged,
    OrderArrived,
    OrderCancelled,
    OrderHeld,
    ResourceChanged,
)
from retakt.shop.model.factory import Order, Receipt
from retakt.shop.model.timebase import Span

from .station import Station
from .timeline import Process
from .works import Works


def start_disruptions(works: Works) -> None:
    """Schedule all the disruptions of the day, and the deliveries of material."""
    for station in works.stations.values():
        works.timeline.process(_breakdowns(works, station))
    for resource in works.start.shop.resources:
        works.timeline.process(_absences(works, resource))
    for person in works.start.shop.people.values():
        for member in range(person.count):
            for illness in works.day.illnesses(person.id, member):
                works.timeline.call_at(illness[0], partial(_fall_ill, works, person.id, illness[1]))
    for material, receipts in works.rules.storeroom.coming.items():
        for number, receipt in enumerate(receipts):
            works.timeline.process(_delivery(works, material, receipt, works.day.slip(material, number, receipt.at)))
    for entry in works.start.orders.values():
        _schedule_order_disruptions(works, entry.order)
    for instant, order in works.day.arrivals:
        works.timeline.call_at(instant, partial(_arrive, works, order))


def _breakdowns(works: Works, station: Station) -> Process[None]:
    for outage in works.day.outages(station.id):
        yield works.timeline.timeout(outage.begin - works.now)
        if station.hours().pauses(works.now, works.now + 1):
            continue  # a machine that stands still does not fail
        works.disruptions += 1
        station.down = True
        station.outages.append((outage.begin, outage.end))
        station.wake()
        for estimate in outage.estimates:
            works.report(MachineDown, machine=station.id, until=estimate)
            station.expected_up = estimate or works.now + works.start.shop.machines[station.id].repair_time
            works.wake_all()
            yield works.timeline.timeout(min(estimate or outage.end, outage.end) - works.now)
        station.down = False
        works.report(MachineUp, machine=station.id)
        station.wake()
        works.wake_all()


def _absences(works: Works, resource: str) -> Process[None]:
    pool = works.rules.pool
    for begin, end in works.day.absences(resource):
        yield works.timeline.timeout(begin - works.now)
        if pool.capacity[resource] > 0:
            works.disruptions += 1
            pool.capacity[resource] -= 1
            works.report(ResourceChanged, resource=resource, capacity=pool.capacity[resource], until=end)
            yield works.timeline.timeout(end - begin)
            pool.capacity[resource] += 1
            works.wake_all()


def _fall_ill(works: Works, person: str, until: int) -> None:
    works.disruptions += 1
    works.rules.staff.roster.add_absence(person, works.now, until)
    works.report(Absent, person=person, end=until, count=1 if works.start.shop.people[person].count > 1 else None)
    works.rules.staff.reassign()


def _delivery(works: Works, material: str, receipt: Receipt, slip: Span | None) -> Process[None]:
    coming = works.rules.storeroom.coming[material]
    if slip is not None:
        yield works.timeline.timeout(slip[0] - works.now)
        works.disruptions += 1
        coming.remove(receipt)
        coming.append(receipt := Receipt(slip[1], receipt.quantity))
        later = sorted((other for other in coming if other.at > works.now), key=lambda other: other.at)
        works.report(MaterialChanged, material=material, receipts=tuple(later))
    yield works.timeline.timeout(receipt.at - works.now)
    coming.remove(receipt)
    works.rules.storeroom.add({material: receipt.quantity})
    works.wake_all()


def _arrive(works: Works, order: Order) -> None:
    works.disruptions += 1
    works.report(OrderArrived, order=order)
    works.settle(works.admit(order))
    _schedule_order_disruptions(works, order)


def _schedule_order_disruptions(works: Works, order: Order) -> None:
    if (instant := works.day.cancellation(order, works.now)) is not None:
        works.timeline.call_at(instant, partial(_cancel, works, order.id))
    if (delay := works.day.delay(order, works.now)) is not None:
        works.timeline.call_at(delay[0], partial(_hold, works, order.id, delay[1]))


def _cancel(works: Works, name: str) -> None:
    job = works.jobs[name]
    if job.has_steps_to_begin:
        works.disruptions += 1
        job.cancelled = True
        works.report(OrderCancelled, order=name)
        works.settle(job)
        works.wake_all(working_too=True)


def _hold(works: Works, name: str, until: int) -> None:
    job = works.jobs[name]
    if job.has_steps_to_begin and job.held_until < until:
        works.disruptions += 1
        job.held_until = until
        works.report(OrderHeld, order=name, until=until)
        works.settle(job)
        works.wake_all(working_too=True)
