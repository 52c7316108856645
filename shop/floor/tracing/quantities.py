"""How many units each step of an order is for, after changes, splits, counts and rework.

Two figures meet at each step: the units that are wanted there, and those that the counts before it have left. The step
is for the smaller. Until a finish is reported there is no count, and the wanted units stand alone. Where steps
have a yield, more units are wanted before them, and a count shrinks by their expected scrap on its way through them.
"""

from collections.abc import Mapping
from typing import NamedTuple

from ...model.account import DIGITS
from ...model.factory import Order, Route, Step
from ...model.progress import Stage, StepRecord, StepState
from ...model.progress.facts import Count, Fact, QuantitySet, Split
from ...model.rules.yields import good_expected, good_wanted
from ...model.state import Lot, OrderState
from ...model.timebase import FOREVER
from ..draft import route_of
from .trace_state import NOTHING_LEFT, units_to_work
from .transitions import BEGUN, DONE

_NOT_BEGUN = StepState()


class _Count(NamedTuple):
    place: int  # of the step that gave these units; -1 for the share of an order that was split off
    units: float
    stated: bool  # the floor gave the number, so it outranks the counts before it


class Quantities:
    """Works out the units of one order's steps. They are added in the order of the route, each once it is traced."""

    def __init__(self, entry: OrderState, share: float | None = None) -> None:
        """`share` is the most that reaches its first step, if it was split off after a step that has been counted."""
        self._ordered = entry.order.quantity
        self._steps = (route_of(entry) or entry.order.routes[0]).steps
        self._facts = [fact for fact in entry.facts if isinstance(fact, (QuantitySet, Split))]
        self._splits = [fact for fact in self._facts if isinstance(fact, Split)]
        self._counts = [] if share is None else [_Count(-1, share, stated=True)]
        self._extras: list[tuple[int, float]] = []  # by place: units beyond the order, which go on with it
        self._losses: list[tuple[int, Count]] = []  # by place: units scrapped in rework

    def add_step(self, index: int, step: Step, state: StepState) -> None:
        """Add the counts of the step at that index."""
        count = state.scrap or state.earlier_count
        if state.scrap is not None:
            self._counts.append(_Count(index, state.scrap.units, stated=True))
        elif count is not None or (state.stage == Stage.FINISHED and self._facts):
            whole = state.quantity is not None and state.rework is None
            units = (state.quantity or 0) + step.done if whole else self.present(index, state)
            self._counts.append(_Count(index, units if count else self._good(index, units), stated=False))
        changed = count and any(isinstance(fact, QuantitySet) and count.precedes(fact) for fact in self._facts)
        if count and not changed:
            came_in = count.units + state.scrapped
            if (extra := came_in - self._good(index, came_in) - state.scrapped) > 0:
                self._extras.append((index, extra))
        self._losses += ((index, loss) for loss in state.rework_losses)

    def units(self, index: int, began: Fact | None = None) -> float:
        """Give the units that come to a step, or that had come to it when its work began."""
        wanted = self._steps[index].units_for(self._wanted(index, began))
        wanted += sum(extra for place, extra in self._extras if place < index)
        return max(round(min(wanted, self._supply(index, self._splits) + self._gone(index, began)), DIGITS), 0)

    def present(self, index: int, state: StepState, began: Fact | None = None) -> float:
        """Give the units that are at a step. If it was reopened, they are those that it had counted."""
        if (count := state.earlier_count) is None:
            return self.units(index, began)
        supply = self._supply(index, self._splits) - min(state.scrapped_earlier, 0)
        left = min(supply, count.units - self._gone(index, count))
        return max(round(left + self._gone(index, began), DIGITS), 0)

    def share_of(self, split: Split) -> float | None:
        """Give the units that are left for a part, or None if nothing before it has been counted.

        Scrap is borne by the order itself, then by its latest parts, and last by those that went ahead as finished.
        """
        place = split.first_step
        served = sorted(self._splits, key=lambda other: (other.first_step, other.ready is None))
        supply = self._supply(place, served[: served.index(split)])
        return None if supply >= FOREVER else max(round(min(self._taken_by(split), supply), DIGITS), 0)

    def ordered(self) -> float:
        """Give the order's own quantity: as last given, less what has been split off since."""
        units = round(self._wanted(FOREVER, None), DIGITS)
        return units if units > 0 else self._ordered

    def lots(self, order: Order, route: Route | None, steps: Mapping[str, StepRecord], begun: int) -> dict[str, Lot]:
        """List every step that is not simply for the order's quantity. The first `begun` are listed as begun."""
        lots, changed = {}, bool(self._facts or self._counts)
        for other in sorted(order.routes, key=lambda other: other is route):
            self._steps = other.steps
            for index, step in enumerate(other.steps) if other is route or changed else ():
                state = steps[step.id].state if other is route and step.id in steps else _NOT_BEGUN
                if state is _NOT_BEGUN and not changed:
                    continue
                lot = self._lot(step, state, index, listed_as_begun=index < begun)
                planned, good = step.units_for(order.quantity), good_wanted(step, order.quantity)
                if lot != Lot(planned - step.done, good - step.done, passed=step.done):
                    lots[step.id] = lot
                elif other is route:
                    lots.pop(step.id, None)
        return lots

    def _wanted(self, index: int, began: Fact | None) -> float:
        """Add the order's own units and those of the parts that leave it after that step."""
        own, carried = self._ordered, 0.0
        for fact in self._facts:
            if began is not None and began.precedes(fact):
                continue
            if isinstance(fact, Split):
                own -= fact.units
                carried += fact.units if fact.first_step > index else 0
            else:
                own = fact.units
        return own + carried

    def _gone(self, index: int, since: Fact | None) -> float:
        """Add up the units that have left before that step since the fact, by splits and by scrap in rework."""
        if since is None:
            return 0
        splits = (split for split in self._splits if split.first_step <= index and since.precedes(split))
        losses = (loss for place, loss in self._losses if place < index and since.precedes(loss))
        step = self._steps[index]
        return sum(step.units_for(split.units) for split in splits) + sum(loss.units for loss in losses)

    def _supply(self, index: int, splits: list[Split]) -> float:
        """Give what the counts before that step have left once these parts are served; FOREVER if there is none."""
        supply: float = FOREVER
        for count in reversed(self._counts):
            if count.place < index:
                supply = min(supply, self._left_of(count, index, splits))
                if count.stated:
                    break
        return supply

    def _left_of(self, count: _Count, index: int, splits: list[Split]) -> float:
        """Give how many of the counted units reach a step, after these parts and the expected scrap on their way."""
        units, last = count.units, count.place
        for place in (*(place for place in range(last + 1, index) if self._steps[place].good_share < 1), index):
            units -= sum(self._taken_by(split) for split in splits if last < split.first_step <= place)
            units, last = self._good(place, units) if place < index else units, place
        return units

    def _taken_by(self, split: Split) -> float:
        """Give the units that a part needs at its first step."""
        following = self._steps[split.first_step :]
        return following[0].units_for(split.units) if following else split.units

    def _good(self, index: int, units: float) -> float:
        """Give how many of these units are expected to leave a step good."""
        step = self._steps[index]
        if step.good_share == 1:
            return units
        return good_expected(step, units, good_wanted(step, self._wanted(index, None)))

    def _lot(self, step: Step, state: StepState, index: int, *, listed_as_begun: bool) -> Lot:
        present = self.present(index, state)
        quantity = state.quantity or units_to_work(step, state, present)
        if state.quantity and state.rework is None:
            present = state.quantity + step.done
        came_in = present + state.scrapped_earlier
        expected = present if state.earlier_count else self._good(index, present)
        leaving = expected if state.scrap is None else state.scrap.units
        passed = min(step.done, leaving)
        entering = None if came_in == quantity + passed else came_in
        if listed_as_begun:
            return Lot(quantity, leaving - passed, passed=passed, entering=entering)
        rest = NOTHING_LEFT if state.stage in DONE else state.rest
        return Lot(
            quantity, leaving - passed, rest, state.supplied is not None or state.stage in BEGUN, passed, entering
        )
