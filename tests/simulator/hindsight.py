"""Holds what ran on a simulated day to the rule check, as the schedule of a shop in which the day was known."""

from msgspec.structs import replace

from retakt.shop.check import check_schedule
from retakt.shop.floor import apply, initial_state
from retakt.shop.measures.objective import objective_of
from retakt.shop.model.events import Absent
from retakt.shop.model.schedule import Schedule


def rule_faults(shop, day, outcome):
    """For a day on which all orders were finished, with no cancellation, scrap, rework, pause or restart."""
    machines = {
        name: replace(machine, downtime=(*machine.downtime, *outcome.outages[name]))
        for name, machine in shop.machines.items()
    }
    orders = {order.id: _at_its_true_pace(order, day) for order in outcome.orders}
    state = initial_state(replace(shop, machines=machines, orders=orders), day.begin)
    for person in shop.people.values():
        for begin, end in (span for member in range(person.count) for span in day.illnesses(person.id, member)):
            state = apply(state, Absent(time=day.begin, person=person.id, begin=begin, end=end, count=1))
    operations = tuple(replace(operation, state="planned") for operation in outcome.operations)
    operations = tuple(sorted(operations, key=lambda operation: (operation.start, operation.end)))
    schedule = Schedule(
        shop=shop.name,
        timebase=shop.timebase,
        now=day.begin,
        operations=operations,
        violations=outcome.violations,
        services=outcome.services,
        objective=objective_of(state, operations, (), outcome.services),
    )
    return check_schedule(state, schedule)


def _at_its_true_pace(order, day):
    def paced(step):
        if (pace := day.pace(order.id, step.id)) == 1:
            return step
        units = step.units_for(order.quantity)
        times = {machine: round(step.duration(machine, units) * pace) / units for machine in step.machines}
        return replace(step, machines=times, fixed=0)

    return replace(order, routes=tuple(replace(route, steps=tuple(map(paced, route.steps))) for route in order.routes))
