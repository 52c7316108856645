"""Keeps a machine blocked while a finished step is still in it, finds deadlocks, and says which moves avoid them."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from retakt.shop.model.factory import Shop

from ..jobs import BegunStep, Job, Task
from .feeds import Feeds


class Occupant(NamedTuple):
    """A finished step that is still in its machine."""

    job: Job
    position: int
    begun: BegunStep
    record: int | None  # its place among the day's operations; None if it ended before the day began

    @property
    def has_left(self) -> bool:
        """Whether its next step has started or ended, as `blocks` asks, or will never come."""
        job = self.job
        if self.begun.lost:
            return True
        if job.position == self.position + 1:
            return job.cancelled or job.finished is not None
        return self.begun.step.blocks == "start" or job.begun[self.position + 1].done


Places = Mapping[Job, Mapping[str, Task]]
"""For each job, the machines that it blocks or is about to block, each with its step there, the latest last."""


class Blocking:
    """Holds the occupants of every blocked machine."""

    def __init__(self, shop: Shop, feeds: Feeds) -> None:
        self.occupants: dict[str, list[Occupant]] = {}
        self._shop = shop
        self._feeds = feeds

    def block(self, occupant: Occupant) -> None:
        """Keep the step's machine blocked until the step has left it."""
        self.occupants.setdefault(occupant.begun.operation.machine, []).append(occupant)

    def release(self, leaves: Callable[[Occupant], bool]) -> list[Occupant]:
        """Take the occupants that pass the test out of their machines, and return them."""
        gone = []
        for machine, occupants in list(self.occupants.items()):
            gone += [occupant for occupant in occupants if leaves(occupant)]
            self.occupants[machine] = [occupant for occupant in occupants if not leaves(occupant)]
            if not self.occupants[machine]:
                del self.occupants[machine]
        return gone

    def ways_on(self, occupant: Occupant) -> list[tuple[Task, str]]:
        """List the occupant's next step on each machine that is open to it. It is empty once that step has begun."""
        job, machine = occupant.job, occupant.begun.operation.machine
        tasks = (
            Task(job, route, job.position) for route, _ in job.next_steps() if job.position == occupant.position + 1
        )
        return [(task, name) for task in tasks for name in self._feeds.machines_after(machine, task)]

    def deadlock(self, starts_at_once: Callable[[Task, str], bool]) -> list[str]:
        """List the machines that wait for each other for good.

        `starts_at_once` tells whether a task needs neither a setup nor a service on a machine, so that it can swap in.
        """
        waiting = {
            machine: [(occupant, ways) for occupant in occupants if (ways := self.ways_on(occupant))]
            for machine, occupants in self.occupants.items()
        }

        def is_stuck(machine: str, among: set[str]) -> bool:
            return any(all(name in among for _, name in ways) for _, ways in waiting[machine])

        def can_swap(machine: str, among: set[str]) -> bool:
            return all(
                any(
                    name not in stuck
                    or (each.begun.step.blocks == "start" and name in among and starts_at_once(task, name))
                    for task, name in ways
                )
                for each, ways in waiting[machine]
            )

        def is_awaited(machine: str, among: set[str]) -> bool:
            return any(name == machine for other in among for _, ways in waiting[other] for _, name in ways)

        stuck = _largest_subset(waiting, is_stuck)
        while swapping := _largest_subset(stuck, can_swap):
            stuck = _largest_subset(stuck - swapping, is_stuck)
        return sorted(_largest_subset(stuck, is_awaited))

    def places(self, jobs: Iterable[Job]) -> Places:
        """Return the machines that these jobs block now, or will block when their running or set-up step ends."""
        places: dict[Job, dict[str, Task]] = {}
        for machine, occupants in self.occupants.items():
            for job, position, begun, _ in occupants:
                places.setdefault(job, {})[machine] = Task(job, begun.route, position)
        for job in jobs:
            coming = [(Task(job, it.route, at), it.operation.machine) for at, it in enumerate(job.begun) if not it.done]
            claimed = ((route, job.claims.get(step.id)) for route, step in job.next_steps() if job.claims)
            coming += [(Task(job, route, job.position), machine) for route, machine in claimed if machine]
            for task, machine in coming:
                if self._blocks(task, machine):
                    places.setdefault(job, {})[machine] = task
        return places

    def is_safe(self, places: Places, load: Iterable[Task], machine: str) -> bool:
        """Tell whether all jobs could still get out one after another if these tasks began on the machine.

        This is Dijkstra's banker's algorithm. It counts on no swap between machines. A job that has no way out even
        of an empty shop may begin when the shop is empty, since it would otherwise never begin.
        """
        entering = {task.job: task for task in load if self._blocks(task, machine)}
        if not entering:
            return True
        if any(machine in held for job, held in places.items() if job not in entering):
            return False
        inside = {**places, **{job: {machine: task} for job, task in entering.items()}}
        while leaving := [job for job in inside if self._can_leave(job, inside)]:
            inside = {job: held for job, held in inside.items() if job not in leaving}
        first = next(iter(entering.values()))
        is_alone = len(entering) == 1 and places.keys() <= entering.keys()
        return not inside or (is_alone and not any(self._has_way_out(first, name, ()) for name in first.step.machines))

    def _can_leave(self, job: Job, inside: Places) -> bool:
        taken = {machine for other, held in inside.items() if other is not job for machine in held}
        machine, task = max(inside[job].items(), key=lambda place: place[1].position)
        return self._has_way_out(task, machine, taken)

    def _has_way_out(self, task: Task, machine: str, taken: Iterable[str]) -> bool:
        """Tell whether the job can go on from this step, over machines that are not taken, until it blocks none."""
        reached = {machine}
        while reached and all(self._blocks(task, name) for name in reached):
            before, task = task, task._replace(position=task.position + 1)
            reached = {
                name
                for last in reached
                for name in self._feeds.machines_after(last, task)
                if name != last or self._can_stay(before, task, name)
            }.difference(taken)
        return bool(reached)

    def _can_stay(self, before: Task, task: Task, machine: str) -> bool:
        """Tell whether the next step is sure to start on the same machine with no setup or service in between."""
        mounts_tool = bool(set(self._shop.mounted_tools(task.step)) - set(self._shop.mounted_tools(before.step)))
        setup = self._shop.setup_time(machine, before.step.set_up_for, task.step, mounts_tool)
        return before.step.blocks == "start" and not setup and self._shop.machines[machine].service is None

    def _blocks(self, task: Task, machine: str) -> bool:
        is_last = task.position + 1 == len(task.route.steps)
        return task.step.blocks is not None and not is_last and not self._shop.machines[machine].unlimited


def _largest_subset(machines: Iterable[str], belongs: Callable[[str, set[str]], bool]) -> set[str]:
    """Return the largest subset whose every member passes the test, which is given that subset."""
    members = set(machines)
    while (kept := {machine for machine in members if belongs(machine, members)}) != members:
        members = kept
    return members
