"""The floor's state machine. These functions do no I/O, read no clock and never change the state they are given."""

from retakt.shop.floor.clock import advance
from retakt.shop.floor.dispatch import apply
from retakt.shop.floor.plan import adopt, initial_state
from retakt.shop.floor.restoring import floor_shown

__all__ = ["adopt", "advance", "apply", "floor_shown", "initial_state"]
