"""Lists the rules that the machines of the simulated factory share."""

from collections.abc import Callable, Iterable

from retakt.shop.model.state import State

from ..timeline import Timeline
from .blocking import Blocking
from .feeds import Feeds
from .materials import Storeroom
from .people import Staff
from .resources import Pool
from .services import Counters
from .tools import Tools


class PlantRules:
    """Holds the present state of each rule. `wake` is told the machines whose people have changed."""

    def __init__(self, state: State, timeline: Timeline, wake: Callable[[Iterable[str]], None]) -> None:
        self.pool = Pool(state)
        self.storeroom = Storeroom(state)
        self.staff = Staff(state, timeline, wake)
        self.feeds = Feeds(state.shop)
        self.blocking = Blocking(state.shop, self.feeds)
        self.tools = Tools(state, self.pool)
        self.counters = Counters(state, self.tools)
