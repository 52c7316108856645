"""Begins the work of a load on a machine that is ready for it."""

from collections.abc import Sequence

from retakt.shop.model.events import OperationStarted
from retakt.shop.model.schedule import Attendance, Operation, Violation

from ..jobs import BegunStep, Load, Task
from ..station import Station
from ..timeline import Process
from ..works import Works
from .machining import Machining


def report_start(works: Works, station: Station, load: Load) -> None:
    """Report that the load's setup, or its work, has begun."""
    for task in load:
        order, step = task.key
        works.report(OperationStarted, order=order, step=step, machine=station.id, route=task.route.id)


def expect(works: Works, station: Station, load: Load, work: int) -> None:
    """Note when a foreman would expect the machine to be free, and what it will then be set up for."""
    span = station.hours(load[0].step.needs).span(works.now, work)
    station.expected_free = span[1] if span else works.now
    station.expected_family = load[-1].step.set_up_for


def change_over(works: Works, station: Station, load: Load) -> None:
    """Leave the machine set up for the load, with its tools mounted, and record any forbidden changeover."""
    forbidden = [task for task in load if station.setups.forbids(station.family, task.step.set_up_for)]
    works.violations += [Violation("changeover", *task.key) for task in forbidden]
    station.family = load[-1].step.set_up_for
    works.rules.tools.mount(works.rules.tools.needed_by(load), station.id)


def start_work(
    works: Works, station: Station, load: Load, setup_start: int, setup: int = 0, setters: Sequence[Attendance] = ()
) -> Process[None]:
    """Take all that the work needs at once, and return the process that carries it out."""
    now, usual = works.now, [station.usual_duration(task) for task in load]
    report_start(works, station, load)
    works.rules.storeroom.supply(load)
    batch = None if station.spec.batch is None else load[0].batch
    fresh = all(task.step.id not in task.job.tried for task in load)
    for task in load:
        _note_long_wait(works, task)
        if (excess := works.rules.counters.excess(station.id, (task,), station.usual_duration(task))) is not None:
            works.violations.append(Violation("service", *task.key, excess))
        job, step = task.job, task.step
        names, people = (job.order.id, task.route.id, step.id, station.id), tuple(setters if task is load[0] else ())
        operation = Operation(*names, setup_start, now, now, "running", setup, batch, people=people)
        begun = BegunStep(task.route, step, operation)
        if step.transfer is not None and step.transfer < task.lot.quantity and station.spec.batch is None:
            begun.transfer = step.transfer
        job.begin(begun)
        for claimed, machine in job.claims.items():
            if all(other.id != claimed for route in job.routes for other in route.steps):
                works.stations[machine].wake()  # its setup is for a route that the order has now left
        works.wake_for(job)
    works.release_machines()
    expect(works, station, load, max(usual))
    return Machining(works, station, load, usual).carry_out(may_pause=fresh)


def _note_long_wait(works: Works, task: Task) -> None:
    before = task.before
    if before and before.done and before.step.max_wait is not None and task.step.id not in task.job.tried:
        over = works.now - before.operation.end - before.step.max_wait
        if over > 0:
            works.violations.append(Violation("max_wait", task.job.order.id, before.step.id, over))
