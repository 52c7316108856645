"""Lets a step run only on a machine that the one before feeds, and from which the rest of its route can be reached."""

from retakt.shop.model.factory import Shop
from retakt.shop.model.options import fits_in

from ..jobs import Task


class Feeds:
    """Answers which machines are open to a step, given where the step before it ran."""

    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._any = any(machine.feeds is not None for machine in shop.machines.values())

    def allow(self, task: Task, machine: str) -> bool:
        """Tell whether the task may run on the machine, and would not be left there with no machine to go on to."""
        if not self._any:
            return True
        fed = task.before is None or self._shop.feeds(task.before.operation.machine, machine)
        return fed and machine in self._leading_to_the_end(task)

    def machines_after(self, machine: str, task: Task) -> list[str]:
        """List the machines that are open to the task if the step before it runs on this machine."""
        machines = self._leading_to_the_end(task) if self._any else self._large_enough(task)
        return [name for name in machines if self._shop.feeds(machine, name)]

    def _leading_to_the_end(self, task: Task) -> list[str]:
        """List the task's machines from which every later step of its route can be reached."""
        later = range(task.position, len(task.route.steps))
        *earlier, machines = (self._large_enough(task._replace(position=position)) for position in later)
        for names in reversed(earlier):
            machines = [name for name in names if any(self._shop.feeds(name, fed) for fed in machines)]
        return machines

    def _large_enough(self, task: Task) -> list[str]:
        size = task.step.size * task.lot.quantity
        return [name for name in task.step.machines if fits_in(self._shop.machines[name].batch, size)]
