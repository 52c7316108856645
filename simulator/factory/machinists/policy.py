"""Says what a machine asks of the policy that chooses its work."""

from typing import Protocol

from ..jobs import Load
from ..rules.services import Equipment
from ..station import Station


class DispatchPolicy(Protocol):
    """Chooses the work of every machine."""

    def next_load(self, station: Station) -> Load:
        """Return what the machine should do next, whether or not it can begin yet."""

    def confirm(self, station: Station, load: Load) -> Load:
        """Return those tasks of a load whose setup has begun that are still wanted next, with their present times."""

    def planned_service(self, equipment: Equipment) -> int | None:
        """Return when a service is to begin that must come before the next use, or None if none is planned."""

    def may_take_tools(self, load: Load) -> bool:
        """Tell whether no other work is to have the load's mounted tools first."""
