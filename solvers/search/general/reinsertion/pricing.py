"""What the bookings cost, and the state of a search over them."""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import inline
from ....problem import NONE, Array, Problem, Record, record
from ....timing.costs import overrun, pin_delay, reorder_cost, task_cost
from .bookings import Bookings

TOTALS = record(
    changeovers=np.int64,
    overrun=np.int64,
    pin_delay=np.int64,
    cost=np.float64,  # without the makespan's
    makespan=np.int64,
    guidance=np.float64,
)
PRESENT, TRIAL, BEST = range(3)
CONTROL = record(
    temperature=np.float64,
    makespan_weight=np.float64,  # the objective's, or a tiny weight for the tie-break
    limit_price=np.float64,  # per second over a limit or past a pin
    changeover_price=np.float64,
    order_pull=np.float64,  # a guiding cost per second until an order ends
    work_pull=np.float64,  # per second until a task ends, and per second of its work
    work_price=np.float64,  # per second of a machine's time
    load_weight=np.float64,  # the highest `load_weight` that a move gives its slots
    noise=np.float64,
    keeping_share=np.float64,  # the share of moves in which only the seed order chooses its machines anew
    mean_duration=np.int64,
    pace=np.float64,
    changed=np.int64,  # the length of `Progress.changed`
)


class Progress(NamedTuple):
    """The state of the search, beside its timetable."""

    control: Array  # one record
    totals: Array  # PRESENT, TRIAL and BEST
    best: Array  # the best bookings so far
    changed: Array  # the tasks whose bookings differ from those
    neighbourhoods: Array
    slot: Array  # one record
    new_routes: Array
    unsupplied: Array  # pending tasks that wait for a material to be made
    floors: Array  # by resource: the least that it may have to spare, or -NEVER where no move can lower that


@inline
def reprice(problem: Problem, plan: Bookings, control: Record, totals: Record, task: int) -> None:
    """Work out what the task's booking costs, and bring the totals up to date."""
    booking, spec = plan.tasks[task], problem.tasks[task]
    totals.cost -= booking.cost
    totals.guidance -= booking.guidance
    totals.overrun -= booking.overrun
    totals.pin_delay -= booking.pin_delay
    booking.cost, booking.guidance, booking.overrun, booking.pin_delay = 0.0, 0.0, 0, 0
    if booking.mode == NONE:
        return
    machine, heads = problem.modes[booking.mode].machine, booking.head == task
    setup, work = booking.setup * heads, booking.work * heads
    booking.cost = task_cost(problem, task, machine, setup, work, booking.start, booking.end)
    if not problem.machines[machine].unlimited:
        booking.cost += reorder_cost(problem, task, machine, booking.before) * heads
        booking.guidance = control.work_price * (setup + work) + control.work_pull * work * booking.end
    booking.guidance += control.order_pull * booking.end * (spec.next == NONE)
    booking.overrun = overrun(problem, task, plan.tasks[max(spec.previous, 0)].end, booking.start, booking.end)
    booking.pin_delay = pin_delay(problem, task, booking.start)
    totals.cost += booking.cost
    totals.guidance += booking.guidance
    totals.overrun += booking.overrun
    totals.pin_delay += booking.pin_delay
    totals.makespan = max(totals.makespan, booking.end)


@inline
def breaks_changeover(booking: Record, task: int) -> int:
    """Return 1 if the task heads a run whose changeover is forbidden, and else 0."""
    return int(booking.forbidden and booking.mode != NONE and booking.head == task)


@inline
def price_move(problem: Problem, plan: Bookings, progress: Progress) -> None:
    """Work out the totals of the timetable after the move, and write them to `totals[TRIAL]`."""
    progress.totals[TRIAL] = progress.totals[PRESENT]
    trial, ended_last = progress.totals[TRIAL], False
    for entry in range(plan.counts[0].touched):
        task, old = plan.touched[entry], plan.journal[entry]
        reprice(problem, plan, progress.control[0], trial, task)
        trial.changeovers += breaks_changeover(plan.tasks[task], task) - breaks_changeover(old, task)
        ended_last |= old.mode != NONE and old.end == progress.totals[PRESENT].makespan
    if ended_last and trial.makespan == progress.totals[PRESENT].makespan:
        trial.makespan = problem.header[0].fixed_end
        for route in plan.routes:
            trial.makespan = max(trial.makespan, plan.tasks[problem.routes[route].end_task - 1].end)


@inline
def energy(control: Record, totals: Record) -> float:
    """Return what the annealing minimises: the cost with the guidance, and with a price on broken limits."""
    limits = control.limit_price * (totals.overrun + totals.pin_delay) + control.changeover_price * totals.changeovers
    return totals.cost + totals.guidance + control.makespan_weight * totals.makespan + limits


@inline
def ranks_before(problem: Problem, one: Record, other: Record) -> bool:
    """Tell whether the first totals are better than the second, by the ranking of plans."""
    if (one.changeovers, one.overrun, one.pin_delay) != (other.changeovers, other.overrun, other.pin_delay):
        return (one.changeovers, one.overrun, one.pin_delay) < (other.changeovers, other.overrun, other.pin_delay)
    gain = other.cost - one.cost + problem.header[0].makespan * (other.makespan - one.makespan)
    return gain > 1e-5 or (gain > -1e-5 and one.makespan < other.makespan)


@inline
def keep_move(problem: Problem, plan: Bookings, progress: Progress) -> None:
    """Make the trial the present timetable, and copy what has changed if it is the best so far."""
    control = progress.control[0]
    progress.totals[PRESENT] = progress.totals[TRIAL]
    for task in plan.touched[: plan.counts[0].touched]:
        if not plan.requests[task].differs_from_best:
            plan.requests[task].differs_from_best, progress.changed[control.changed] = True, task
            control.changed += 1
    if ranks_before(problem, progress.totals[PRESENT], progress.totals[BEST]):
        for task in progress.changed[: control.changed]:
            progress.best[task], plan.requests[task].differs_from_best = plan.tasks[task], False
        progress.totals[BEST] = progress.totals[PRESENT]
        control.changed = 0
