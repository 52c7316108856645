"""Checks that what ran on a simulated day was physically possible. It uses only the simulator's outcome."""

from collections import defaultdict
from itertools import pairwise

from retakt.shop.model.working_time import WorkingTime


def broken_physics(shop, outcome):
    """List each way in which the day was impossible. It is for days without scrap, pauses, rework and late receipts."""
    orders = {order.id: order for order in outcome.orders}
    known = [op for op in outcome.operations if op.order in orders]
    steps = {op: next(s for s in orders[op.order].route(op.route).steps if s.id == op.step) for op in known}
    runs = defaultdict(list)
    for op in outcome.operations:
        runs[op.machine, op.start, op.batch or (op.order, op.step)].append(op)
    return [
        *_machine_faults(shop, outcome, runs.values(), steps),
        *_batch_faults(shop, orders, runs.values(), steps),
        *_order_faults(shop, orders, outcome, steps),
        *_resource_faults(shop, outcome, runs.values(), steps),
        *_stock_faults(shop, orders, steps),
    ]


def hours(shop, outcome, name, needs=()):
    machine, zone = shop.machines[name], shop.timebase.zone
    downtime = [*machine.downtime, *outcome.outages[name]]
    time = WorkingTime(shop.calendars.get(machine.calendar), zone, downtime, machine.overtime)
    for crew in map(shop.resources.get, needs):
        time &= WorkingTime(shop.calendars.get(crew.calendar), zone, (), crew.overtime)
    return time


def _machine_faults(shop, outcome, runs, steps):
    for op, step in steps.items():
        if op.machine not in step.machines:
            yield f"{op} is on a machine that cannot do it"
        time = hours(shop, outcome, op.machine, step.needs)
        if op.end > op.start and not (time.worked(op.start, op.start + 1) or outcome.outages[op.machine]):
            yield f"{op} starts while its machine or crew stands still"
        if op.end > op.start and not time.worked(op.end - 1, op.end) and step.machines[op.machine]:
            yield f"{op} ends while its machine or crew stands still"
    for name, machine in shop.machines.items():
        queue = [run[0] for run in runs if run[0].machine == name and not machine.unlimited]
        for before, op in pairwise(queue):
            if op.setup_start < before.end:
                yield f"{op} overlaps {before}"
            if op in steps and before in steps and shop.on_breakdown == "resume":
                setup = shop.setup_time(name, steps[before].family, steps[op])
                since = op.setup_start if op.setup >= setup else before.end  # it may profit from a setup given up
                if hours(shop, outcome, name).worked(since, op.start) < setup:
                    yield f"{op} had no time for its setup"


def _batch_faults(shop, orders, runs, steps):
    for run in runs:
        members, capacity = [op for op in run if op in steps], shop.machines[run[0].machine].batch
        if capacity is None and len(run) > 1:
            yield f"{run} share a machine that takes no batches"
        if len({(steps[op].family, op.setup_start, op.end) for op in members}) > 1:
            yield f"{run} differ in family or times"
        if capacity and sum(steps[op].size * orders[op.order].quantity for op in members) > capacity:
            yield f"{run} is too much"


def _order_faults(shop, orders, outcome, steps):
    done = defaultdict(list)
    for op in steps:
        done[op.order].append(op)
    for name, ops in done.items():
        whole = [step.id for step in orders[name].route(ops[-1].route).steps]
        if [op.step for op in ops] != (whole[: len(ops)] if name in outcome.unfinished else whole):
            yield f"{name} did not follow one route, each step once"
        for before, op in pairwise(ops):
            last, on_batch = before.end + steps[before].lag, (shop.machines[it.machine].batch for it in (before, op))
            if (steps[before].transfer or orders[name].quantity) >= orders[name].quantity or any(on_batch):
                yield from [f"{op} began too soon"] * (op.start < last)
            elif op.start <= before.start + steps[before].lag or op.end <= last:
                yield f"{op} worked on parts that were not there"
        for other in orders[name].after:
            if other not in done or other in outcome.unfinished or ops[0].start < done[other][-1].end:
                yield f"{name} did not wait for {other}"


def _resource_faults(shop, outcome, runs, steps):
    held = []
    for run in runs:
        op, members = run[0], [steps[op] for op in run if op in steps]
        held.append((op.start, op.end, [step.needs for step in members]))
        if op.setup:
            crews = {name for step in members for name in step.setup_needs}
            ready = hours(shop, outcome, op.machine, crews).span(op.setup_start, op.setup)[1]
            held.append((op.setup_start, ready, [step.setup_needs for step in members]))
    for name, resource in shop.resources.items():
        uses = [(begin, end, max((one.get(name, 0) for one in needs), default=0)) for begin, end, needs in held]
        for instant, _, _ in uses:
            if sum(units for begin, end, units in uses if begin <= instant < end) > resource.capacity:
                yield f"too much of {name} is in use at {instant}"


def _stock_faults(shop, orders, steps):
    for name, material in shop.materials.items():
        gains = [(receipt.at, receipt.quantity) for receipt in material.receipts]
        gains += [(op.end, step.produces.get(name, 0) * orders[op.order].quantity) for op, step in steps.items()]
        losses = [(op.start, -step.consumes.get(name, 0) * orders[op.order].quantity) for op, step in steps.items()]
        for instant, _ in losses:
            if material.stock + sum(amount for at, amount in gains + losses if at <= instant) < 0:
                yield f"the stock of {name} is below 0 at {instant}"
