"""Checks a schedule against the shop's rules. It shares no code with the engine, so it can test the engine."""

from ..model.schedule import Schedule, unknown_names
from ..model.state import State
from .batches import batch_faults
from .crews import crew_faults
from .idle_keys import shop_warnings
from .limits import broken_limits
from .listing import Listing
from .machines import machine_faults
from .orders import order_faults
from .promises import freeze_faults, pin_faults, setup_faults
from .rules.blocking import release_faults
from .rules.feeds import feed_faults
from .rules.people import people_faults
from .rules.services import service_faults
from .rules.tools import tool_faults
from .rules.yields import yield_faults
from .stock import stock_faults
from .summary import objective_faults, unscheduled_faults, violation_faults

__all__ = ["broken_limits", "check_schedule", "shop_warnings"]

_RULES = (
    order_faults,
    machine_faults,
    batch_faults,
    crew_faults,
    stock_faults,
    people_faults,
    release_faults,
    feed_faults,
    tool_faults,
    service_faults,
    yield_faults,
    setup_faults,
    pin_faults,
    freeze_faults,
    unscheduled_faults,
    violation_faults,
    objective_faults,
)


def check_schedule(state: State, schedule: Schedule) -> list[str]:
    """Return a sentence for each rule that the schedule breaks. `state` is the floor that it was made from."""
    if schedule.now != state.now:
        made, now = map(state.shop.timebase.show_instant, (schedule.now, state.now))
        return [f"the schedule is for {made}, but now is {now}"]
    if unknown := list(unknown_names({name: entry.order for name, entry in state.orders.items()}, schedule)):
        return unknown
    listing = Listing(state, schedule)
    return [fault for rule in _RULES for fault in rule(listing)]
