"""The floor's state machine. These functions do no I/O, read no clock and never change the state they are given."""

from .clock import advance
from .dispatch import Effect
from .plan import initial_state
from .retracting.memory import adopt, apply, effect_of, with_memory
from .stored.restoring import floor_shown

__all__ = ["Effect", "adopt", "advance", "apply", "effect_of", "floor_shown", "initial_state", "with_memory"]
