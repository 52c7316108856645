"""What the bookings cost, and the state of a search over them."""

from typing import NamedTuple

from ....kernels.compiler import inline
from ....problem import NONE, Float64, Int32Array, Int64, Int64Array, Problem, Record, Records
from ....timing.costs import overrun, pin_delay, reorder_cost, task_cost
from .bookings import BookingRecord, Bookings
from .removal import NeighbourhoodRecord
from .slots import SlotRecord


class TotalsRecord(Record):
    """The broken limits and the costs of a whole timetable."""

    changeovers: Int64
    overrun: Int64
    pin_delay: Int64
    cost: Float64  # without the makespan's
    makespan: Int64
    guidance: Float64


TOTALS = TotalsRecord.dtype()
PRESENT, TRIAL, BEST = range(3)


class ControlRecord(Record):
    """The search's settings, prices and counters."""

    temperature: Float64
    makespan_weight: Float64  # the objective's, or a tiny weight for the tie-break
    limit_price: Float64  # per second over a limit or past a pin
    changeover_price: Float64
    order_pull: Float64  # a guiding cost per second until an order ends
    work_pull: Float64  # per second until a task ends, and per second of its work
    work_price: Float64  # per second of a machine's time
    load_weight: Float64  # the highest `load_weight` that a move gives its slots
    noise: Float64
    keeping_share: Float64  # the share of moves in which only the seed order chooses its machines anew
    mean_duration: Int64
    pace: Float64
    changed: Int64  # the length of `Progress.changed`


CONTROL = ControlRecord.dtype()


class Progress(NamedTuple):
    """The state of the search, beside its timetable."""

    control: Records[ControlRecord]  # one record
    totals: Records[TotalsRecord]  # PRESENT, TRIAL and BEST
    best: Records[BookingRecord]  # the best bookings so far
    changed: Int32Array  # the tasks whose bookings differ from those
    neighbourhoods: Records[NeighbourhoodRecord]
    slot: Records[SlotRecord]  # one record
    new_routes: Int64Array
    unsupplied: Int32Array  # pending tasks that wait for a material to be made
    floors: Int64Array  # by resource: the least that it may have to spare, or -NEVER where no move can lower that


@inline
def reprice(problem: Problem, plan: Bookings, control: ControlRecord, totals: TotalsRecord, task: int) -> None:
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
def breaks_changeover(booking: BookingRecord, task: int) -> int:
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
def energy(control: ControlRecord, totals: TotalsRecord) -> float:
    """Return what the annealing minimises: the cost with the guidance, and with a price on broken limits."""
    limits = control.limit_price * (totals.overrun + totals.pin_delay) + control.changeover_price * totals.changeovers
    return totals.cost + totals.guidance + control.makespan_weight * totals.makespan + limits


@inline
def ranks_before(problem: Problem, one: TotalsRecord, other: TotalsRecord) -> bool:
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
