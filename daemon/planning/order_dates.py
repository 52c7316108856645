"""Gives each final schedule's orders their `p50`, `p90` and `chance`, and keeps the past dates in the journal."""

import msgspec

from retakt.shop.learning.promises import DateKeeper, Dates, Forecast, with_promises
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State

from ..journal.store import Journal
from ..monitoring import logs

_NOTE = "learning/dates"


class OrderDates:
    """Only the coordinator's thread uses it, but any may read `forecast`."""

    def __init__(self, journal: Journal, state: State, *, enabled: bool) -> None:
        self.forecast = Forecast()
        self._journal = journal
        dates = msgspec.json.decode(journal.note(_NOTE) or b"{}", type=Dates)
        self._keeper = DateKeeper(dates, state if state.version else None) if enabled else None
        self._stored = 0

    def added_to(self, state: State, final: Schedule) -> Schedule:
        """Return the schedule with the dates that can be promised, as far as there is anything to base them on."""
        if self._keeper is None:
            return final
        try:
            promises = self._keeper.follow(state, final)
        except Exception as error:  # the plant needs its schedule more
            logs.error("the promised dates could not be worked out", error)
            promises = {}
        self.forecast = Forecast(self._keeper.calibration, self._keeper.track_record())
        return with_promises(final, promises)

    def store(self) -> None:
        """Write the dates, if they have changed."""
        if self._keeper and self._keeper.changes != self._stored:
            self._journal.set_note(_NOTE, msgspec.json.encode(self._keeper.dates))
            self._stored = self._keeper.changes
