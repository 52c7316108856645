"""Lets machines follow the dispatch lists that a scheduler publishes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from retakt.shop.model.schedule import Operation, Service
from retakt.shop.model.state import Key

from .jobs import Load, Task
from .rules.services import Equipment
from .station import Station
from .works import Works


class QueueFollower:
    """Gives each machine the first entry of its queue that can still be done, and no sooner than that says.

    Without `keep_times` it starts as soon as it can. An unlimited machine takes every entry at its time. A mounted tool
    goes to its operations in the planned order, and a planned service comes before the operation that follows it.
    """

    def __init__(self, works: Works, keep_times: bool = True) -> None:
        self.queues: dict[str, Sequence[Operation]] = {}
        self._works = works
        self._keep_times = keep_times
        self._begun: dict[str, int] = {}  # by machine: the entries before this one have begun
        self._setbacks = 0  # the factory's count when that was so
        self._jumped: set[Key] = set()
        self._tool_queues: dict[str, list[Operation]] = {}
        self._services: dict[tuple[Equipment, Key], int] = {}  # when each begins, by the operation that follows it

    def receive(self, queues: Mapping[str, Sequence[Operation]], services: Iterable[Service] = ()) -> None:
        """Replace the queues of these machines, and all planned services."""
        rules = self._works.rules
        self.queues.update(queues)
        self._begun.clear()
        entries = [entry for queue in self.queues.values() for entry in queue]
        self._tool_queues = {name: [] for name in rules.tools.names}
        for entry in sorted(entries, key=lambda entry: entry.setup_start) if rules.tools.names else ():
            for name in rules.tools.needed_by((task,)) if (task := self._task_for(entry)) else ():
                self._tool_queues[name].append(entry)
        self._services = {}
        for service in services:
            equipment = Equipment(service.machine, service.resource)
            if following := next((it for it in self._queue_of(equipment) if it.setup_start >= service.end), None):
                start = service.start if self._keep_times else self._works.now
                self._services[equipment, (following.order, following.step)] = start
        if self._keep_times and self._works.start.shop.people:
            rules.staff.follow(entries)

    def next_load(self, station: Station) -> Load:
        """Return the first entry with the others of its batch, unless a later one jumps the queue."""
        if station.spec.unlimited:
            chances = ((station.chance((task,)), task) for task in self._waiting(station))
            timed = [(chance, task) for chance, task in chances if chance is not None and self.may_take_tools((task,))]
            return (min(timed, key=lambda entry: entry[0])[1],) if timed else ()
        load = self._first(station)
        if load and self._works.day.has_jumps and station.spec.batch is None and not station.blocked:
            for task in self._waiting(station):
                if task.key != load[0].key and (jumper := self._jumper(station, task)):
                    self._jumped.add(task.key)
                    self._works.disruptions += 1
                    return (jumper,)
        return load

    def confirm(self, station: Station, load: Load) -> Load:
        """Return those of the tasks that the queue still has first."""
        present = self._first(station) if self.may_take_tools(load) else ()
        return tuple(task for task in present if any(task.job is it.job and task.step == it.step for it in load))

    def planned_service(self, equipment: Equipment) -> int | None:
        """Return the start of the service that is planned before its next use, unless it has been done."""
        if not self._services or not self._works.rules.counters.used.get(equipment):
            return None
        following = self._next_use(equipment)
        return self._services.get((equipment, (following.order, following.step))) if following else None

    def may_take_tools(self, load: Load) -> bool:
        """Tell whether no operation that has yet to begin is planned to have one of the load's tools earlier."""
        for name in self._works.rules.tools.needed_by(load):
            own = (it for it in self._tool_queues.get(name, ()) if (it.order, it.step) == load[0].key)
            entry, first = next(own, None), self._next_use(Equipment(resource=name))
            if entry and first and first.setup_start < entry.setup_start:
                return False
        return True

    def _queue_of(self, equipment: Equipment) -> Sequence[Operation]:
        if equipment.resource is None:
            return self.queues.get(str(equipment.machine), ())
        return self._tool_queues.get(equipment.resource, ())

    def _next_use(self, equipment: Equipment) -> Operation | None:
        for entry in self._queue_of(equipment):
            station, task = self._works.stations.get(entry.machine), self._task_for(entry)
            if station and task and station.accepts(task):
                return entry
        return None

    def _first(self, station: Station) -> Load:
        waiting = self._waiting(station)
        if (first := next(waiting, None)) is None:
            return ()
        return station.filled(first, (task for task in waiting if task.batch == first.batch) if first.batch else ())

    def _jumper(self, station: Station, task: Task) -> Task | None:
        """Return the task without its times, if the machinist wants to do it early and could do it now.

        A step that blocks or needs a mounted tool never jumps, nor does any that would first need a service.
        """
        works, early = self._works, Task(task.job, task.route, task.position)
        if task.key in self._jumped or not works.day.jumps(*task.key):
            return None
        if task.step.blocks or works.rules.tools.needed_by((task,)) or station.services_due((task,)):
            return None
        if self.planned_service(Equipment(station.id)) is not None:
            return None
        return early if station.chance((early,), set_up=True) == station.chance((early,)) == works.now else None

    def _waiting(self, station: Station) -> Iterator[Task]:
        """Yield the entries that the machine could still do."""
        if self._setbacks != self._works.setbacks:
            self._setbacks = self._works.setbacks
            self._begun.clear()
        queue, first = self.queues.get(station.id, ()), self._begun.get(station.id, 0)
        for place in range(first, len(queue)):
            if (task := self._task_for(queue[place])) is None:
                continue
            if station.accepts(task):
                yield task
            elif place == first and task.position < task.job.position:
                first = self._begun[station.id] = place + 1

    def _task_for(self, operation: Operation) -> Task | None:
        """Return the task that an entry names, or None if it names nothing on this floor."""
        job = self._works.jobs.get(operation.order)
        if job is None or (task := job.task(operation.route, operation.step)) is None:
            return None
        if not self._keep_times:
            return task._replace(batch=operation.batch)
        return task._replace(setup_start=operation.setup_start, start=operation.start, batch=operation.batch)
