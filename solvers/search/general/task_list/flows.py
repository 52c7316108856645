"""Works out where a delay costs. An entry's flow is how much the cost rises for each second that it starts later."""

from ....kernels.compiler import inline
from ....problem import NEVER, NONE, Problem
from .state import TaskList, no_entry


@inline
def _own_slope(problem: Problem, plan: TaskList, entry: int) -> float:
    """Return how much the entry's own cost rises per second of delay."""
    own, control = plan.entries[entry], plan.control[0]
    if own.task == NONE:
        return 0.0
    step = plan.steps[own.task]
    slope = step.weight * (own.end > step.due)
    if step.has_terms:
        spec = problem.tasks[own.task]
        slope += control.limit_price * own.breaks_limit + spec.shift * (own.start > spec.old_start >= 0)
        if spec.next == NONE:
            order = problem.orders[spec.order]
            slope += order.flow + (own.end > order.due) * order.late / (own.end - order.due + control.mean_duration)
    return slope


@inline
def trace_flows(problem: Problem, plan: TaskList) -> None:
    """Compute each entry's flow, and list in `plan.critical` the entries with a flow that wait for a machine or a crew.

    Going backward through the list, each entry adds its flow to the entry that decides its start.

    On the way each entry gets the last end that makes no order later, by its route and its machine.
    """
    control, places, none = plan.control[0], plan.places, no_entry(plan)
    horizon = control.makespan if control.makespan_weight > 0 else NEVER
    for place in places:
        place.passed_on, place.latest = 0.0, horizon
    count, makespan_flow = 0, control.makespan_weight
    for position in range(len(plan.sequence) - 1, -1, -1):
        entry = plan.sequence[position]
        own, place = plan.entries[entry], places[entry]
        if own.end == control.makespan:
            place.passed_on, makespan_flow = place.passed_on + makespan_flow, 0.0
        place.flow = place.passed_on + _own_slope(problem, plan, entry)
        places[own.cause].passed_on += place.flow
        if own.task != NONE and plan.steps[own.task].weight > 0:
            place.latest = min(place.latest, plan.steps[own.task].due)
        place.latest = max(place.latest, own.end)
        latest_start, previous = place.latest - own.work * (own.task != NONE), plan.entries[place.previous]
        waits_for_route = own.cause == place.previous
        places[place.previous].latest = min(
            places[place.previous].latest, latest_start - (previous.first_parts - previous.end)
        )
        if own.task != NONE and plan.steps[own.task].has_links:
            order = problem.orders[place.order]
            for link in range(order.first_before, order.end_before):
                other = plan.last_entries[problem.links[link]]
                places[other].latest = min(places[other].latest, latest_start)
                waits_for_route |= own.cause == other
        if own.task != NONE and not plan.steps[own.task].may_switch:
            behind = latest_start - own.setup if own.head == entry else place.latest
            places[own.before].latest = min(places[own.before].latest, behind)
        plan.critical[count] = entry
        count += place.flow > 0 and not waits_for_route and own.cause < len(plan.sequence)
    places[none].shift, control.critical, control.untraced = 0.0, count, 0
