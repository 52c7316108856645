"""Keeps track of mounted tools: where each is mounted, and whether something holds it."""

from collections.abc import Iterable, Mapping

from retakt.shop.model.factory import Step
from retakt.shop.model.rules.tools import last_machine, outages
from retakt.shop.model.state import State
from retakt.shop.model.timebase import Span

from ..jobs import Load
from .resources import Pool

_IN_THE_TOOLROOM = ""


class Tools:
    """Holds the shop's mounted tools. A run holds its tools from the start of its setup to its end."""

    def __init__(self, state: State, pool: Pool) -> None:
        self.names = [name for name, resource in state.shop.resources.items() if resource.mounted]
        self.last_machine = {name: last_machine(state, name) for name in self.names}  # None: it was never used
        self._maintenance = {name: outages(state, name) for name in self.names}
        self._held: set[str] = set()
        self._shop = state.shop
        self._pool = pool

    def needed_by(self, load: Load) -> list[str]:
        """List the mounted tools that these tasks need."""
        if not self.names:
            return []
        return list(dict.fromkeys(name for task in load for name in self._shop.mounted_tools(task.step)))

    def leave_out(self, needs: Mapping[str, int]) -> Mapping[str, int]:
        """Return the needs without the mounted tools, which are not taken from the pool."""
        return {name: units for name, units in needs.items() if name not in self.last_machine} if self.names else needs

    def must_be_mounted(self, step: Step, machine: str) -> bool:
        """Tell whether one of the step's tools was last used on another machine, or was serviced since."""
        return bool(self.names) and any(
            self.last_machine[name] not in (None, machine) for name in self._shop.mounted_tools(step)
        )

    def are_free(self, tools: Iterable[str]) -> bool:
        """Tell whether nothing holds these tools, and none of them is out."""
        return all(name not in self._held and self._pool.capacity[name] for name in tools)

    def maintenance_end(self, tools: Iterable[str], span: Span) -> int | None:
        """Return the end of the last maintenance of these tools that falls into the span, or None if none does."""
        stretches = (stretch for name in tools for stretch in self._maintenance[name])
        return max((end for begin, end in stretches if begin < span[1] and end > span[0]), default=None)

    def take(self, tools: Iterable[str]) -> None:
        """Mark the tools as held."""
        self._held.update(tools)

    def give_back(self, tools: Iterable[str]) -> None:
        """Mark the tools as free. They stay mounted where they are."""
        self._held.difference_update(tools)

    def mount(self, tools: Iterable[str], machine: str) -> None:
        """Note that the tools are now on this machine."""
        self.last_machine.update(dict.fromkeys(tools, machine))

    def take_off(self, tool: str) -> None:
        """Note that the tool is on no machine, so that its next use takes a setup anywhere."""
        self.last_machine[tool] = _IN_THE_TOOLROOM
