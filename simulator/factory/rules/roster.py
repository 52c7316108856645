"""Says who is on duty when, and shares those people out among the skills that are needed."""

from bisect import bisect_right
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from retakt.shop.model.calendars import WEEK
from retakt.shop.model.rules.people import duty_of, partial_absences
from retakt.shop.model.state import State

_ROUNDING = 1e-9

Shares = dict[tuple[str, str], float]
"""The share that is given, by need and person."""


class Period(NamedTuple):
    """A stretch of time in which nobody comes or goes."""

    end: int
    present: dict[str, int]  # how many of each entry of `people` are on duty


class Roster:
    """Works out who is on duty, a week at a time."""

    def __init__(self, state: State) -> None:
        self._people = state.shop.people
        self._duty = {name: duty_of(state, name) for name in self._people}
        self._absences = {name: list(partial_absences(state, name)) for name in self._people}
        self._weeks: dict[int, list[Period]] = {}

    def at(self, instant: int) -> Period:
        """Return the period in which the instant lies."""
        if (week := instant // WEEK) not in self._weeks:
            self._weeks[week] = self._periods(week * WEEK, (week + 1) * WEEK)
        periods = self._weeks[week]
        return periods[bisect_right(periods, instant, key=lambda period: period.end)]

    def add_absence(self, person: str, begin: int, end: int) -> None:
        """Take one of this entry of `people` off duty for that stretch."""
        self._absences[person].append((begin, end, 1))
        self._weeks.clear()

    def _periods(self, begin: int, end: int) -> list[Period]:
        changes = {
            name: [(low, high, person.count) for low, high in self._duty[name].stretches(begin, end)]
            + [(low, high, -count) for low, high, count in self._absences[name]]
            for name, person in self._people.items()
        }
        instants = {at for spans in changes.values() for span in spans for at in span[:2] if begin < at < end}

        def present(name: str, until: int) -> int:
            return max(sum(count for low, high, count in changes[name] if low < until <= high), 0)

        return [Period(at, {name: present(name, at) for name in changes}) for at in sorted({*instants, end})]


class Assignment:
    """Shares out the people who are present. It is a maximum flow, found by augmenting paths."""

    def __init__(self, present: Mapping[str, int]) -> None:
        self._free: dict[str, float] = dict(present)
        self._given: dict[tuple[Hashable, str], dict[str, float]] = {}  # by work and need, then by person
        self._qualified: dict[tuple[Hashable, str], Sequence[str]] = {}

    def add(self, work: Hashable, needs: Mapping[str, float], qualified: Mapping[str, Sequence[str]]) -> bool:
        """Cover all the needs of one more piece of work, or else none of them, and tell which it was.

        `qualified` lists for each need who can meet it, the preferred first. Work that was added before stays covered,
        though perhaps by other people.
        """
        before = dict(self._free), {slot: dict(shares) for slot, shares in self._given.items()}
        for need, missing in needs.items():
            self._given[work, need], self._qualified[work, need] = {}, qualified[need]
            while missing > _ROUNDING and (found := self._augment((work, need), missing, set())):
                missing -= found
            if missing > _ROUNDING:
                self._free, self._given = before
                return False
        return True

    def shares_of(self, work: Hashable) -> Shares:
        """Return who gives what to this piece of work. It is empty if the work is not covered."""
        return {
            (need, person): round(share, 9)
            for (other, need), shares in self._given.items()
            for person, share in shares.items()
            if other == work and share > _ROUNDING
        }

    def _augment(self, slot: tuple[Hashable, str], wanted: float, visited: set[str]) -> float:
        """Cover up to that share of a need with one person, who is replaced elsewhere if need be. Return the share."""
        people = [person for person in self._qualified[slot] if person not in visited]
        visited.update(people)
        for person in people:
            if self._free[person] > _ROUNDING:
                share = min(wanted, self._free[person])
                self._free[person] -= share
                return self._give(slot, person, share)
        for person in people:
            for other, shares in self._given.items():
                held = shares.get(person, 0)
                if held > _ROUNDING and (share := self._augment(other, min(wanted, held), visited)):
                    shares[person] -= share
                    return self._give(slot, person, share)
        return 0

    def _give(self, slot: tuple[Hashable, str], person: str, share: float) -> float:
        self._given[slot][person] = self._given[slot].get(person, 0) + share
        return share
