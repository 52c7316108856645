"""Makes sure that a version whose first queues have gone out ahead of its schedule is never taken back.

Before those queues go out, the journal is told the version and the instant. A repair follows from the floor and the
instant alone, so after a crash that very schedule is made again and stored under that version.
"""

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from retakt.shop.floor import advance
from retakt.shop.model.state import State
from retakt.solvers.planner import Planner

from ..journal.store import Journal
from ..monitoring import logs
from ..publishing.rows import RowCache
from ..settings.values import JournalSettings
from .clock import ShopClock
from .ledger import Ledger

_NOTE = "planning/promised-repair"


class _Reservation(Struct):
    version: int
    now: int
    after: int  # the number of the journal's last entry


def reserve_version(journal: Journal, state: State) -> None:
    """Commit that the next schedule is the repair of this state."""
    journal.set_note(_NOTE, msgspec.json.encode(_Reservation(state.version + 1, state.now, journal.last_number())))


def with_reserved_repair(
    journal: Journal, state: State | None, clock: ShopClock, limits: JournalSettings
) -> State | None:
    """Return the recovered state, after committing any repair whose version was reserved before a crash."""
    reserved = (note := journal.note(_NOTE)) and msgspec.json.decode(note, type=_Reservation)
    if state is None or not reserved or reserved.version <= state.version:
        return state
    if (reserved.version, reserved.after) == (state.version + 1, journal.last_number()):
        try:
            repair = Planner(workers=1).repair(advance(state, reserved.now))
        except Exception as error:  # it may be what ended the last run, and the plant must still start
            logs.error("the repair that was under way at the last stop cannot be made", error)
        else:
            ledger = Ledger(journal, state, clock, limits)
            ledger.commit_schedule(repair, RowCache(clock.kind).write(repair).payload)
            return ledger.state
    return replace(state, version=reserved.version)
