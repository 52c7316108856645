"""The machines that begun work still blocks, and the orders that must release them."""

from typing import NamedTuple

from retakt.shop.model.options import step_of
from retakt.shop.model.rules.blocking import occupants, released_at, waiting_parts
from retakt.shop.model.schedule import Operation
from retakt.shop.model.state import State

from ....problem import AT_END, AT_START

BLOCKS = {None: 0, "start": AT_START, "end": AT_END}


class Occupant(NamedTuple):
    """A begun operation that has not let go of its machine."""

    operation: Operation
    blocks: int
    until: int  # as far as begun work tells
    releasers: list[str]  # the orders whose next task it also waits for


def occupants_of(state: State) -> list[Occupant]:
    """List the begun operations that block their machines."""
    found = []
    for operation in occupants(state):
        entry, releasers = state.known(operation.order), []
        assert entry is not None
        until = released_at(state, entry, operation)
        ends = [operation.end if until is None else until]
        for name in waiting_parts(state, operation) if until is None else ():
            begun = state.orders[name].begun if name in state.orders else ()
            if not begun or (name == operation.order and begun[-1].step == operation.step):
                releasers.append(name)
            else:
                ends += [row.end for row in begun if row.state == "running"]
        found.append(Occupant(operation, BLOCKS[step_of(entry.order, operation).blocks], max(ends), releasers))
    return found
