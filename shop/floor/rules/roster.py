"""Works out who is free when, and which of those people can meet a step's needs."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from msgspec.structs import replace

from ...model.calendars import WEEK
from ...model.rules.people import duty_of, partial_absences
from ...model.schedule import Attendance
from ...model.state import State
from ...model.timebase import Span
from ...model.working_time import WorkingTime

_DIGITS = 9
_TOLERANCE = 1e-6
_MOST_EMPTY_WEEKS = 60  # needs that are not met in more than a year of their people's shifts never will be

_Shares = dict[tuple[str, str], float]
"""What each person gives to each need, by need and person."""


class Roster:
    """Finds people for one step's needs.

    `taken` lists the attendances of other work, whose people are not available. `spared` lists those of work that is
    only assumed to have begun. Their people are used only when nobody else is free.
    """

    def __init__(
        self, state: State, needs: Mapping[str, float], taken: Iterable[Attendance], spared: Iterable[Attendance] = ()
    ) -> None:
        self._needs = needs
        self._qualified = {need: [person.id for person in state.shop.qualified(need)] for need in needs}
        self._people = {name: state.shop.people[name] for names in self._qualified.values() for name in names}
        self._duties = {name: duty_of(state, name) for name in self._people}
        self._taken = [one for one in taken if one.person in self._people]
        for name in self._people:
            self._taken += (Attendance(name, "", count, *span) for *span, count in partial_absences(state, name))
        self._spared = [one for one in spared if one.person in self._people]

    def first_gap(self, people: Sequence[Attendance], stretches: Sequence[Span]) -> int | None:
        """Find the first instant of these stretches at which the attendances fall short, or cannot be kept."""
        for begin, _, free in self._segments(stretches, people):
            shares: _Shares = defaultdict(float)
            for one in _at(people, begin):
                shares[one.need, one.person] += one.share
            if not self._is_enough(shares, free):
                return begin
        return None

    def cover(self, hours: WorkingTime, since: int, work: int, preferred: Collection[str]) -> list[Attendance] | None:
        """Return attendances that cover that much work as early as possible, with few handovers, or else None."""
        people: list[Attendance] = []
        shares: _Shares = {}
        empty_weeks = 0
        while empty_weeks < _MOST_EMPTY_WEEKS and (first := self._next_on_duty(hours, since)) is not None:
            since, empty_weeks = first + min(WEEK, max(2 * work, WEEK // 7) << empty_weeks), empty_weeks + 1
            for begin, end, free in self._segments(hours.stretches(first, since), self._spared):
                unspared = dict(free)
                for one in _at(self._spared, begin):
                    unspared[one.person] -= one.share
                if found := self._assign(unspared, shares, preferred) or self._assign(free, shares, preferred):
                    shares, end, empty_weeks = found, min(end, begin + work), 0
                    people += (Attendance(name, need, share, begin, end) for (need, name), share in found.items())
                    if (work := work - (end - begin)) <= 0:
                        return joined(people)
        return None

    def _next_on_duty(self, hours: WorkingTime, since: int) -> int | None:
        """Skip the time in which some need has nobody on duty at all, which may be years."""
        for names in self._qualified.values():
            spans = [span for name in names if (span := (hours & self._duties[name]).span(since, 1))]
            if not spans:
                return None
            since = min(spans)[0]
        return since

    def _segments(
        self, stretches: Sequence[Span], others: Sequence[Attendance]
    ) -> Iterator[tuple[int, int, dict[str, float]]]:
        """Cut the stretches wherever anything changes, and give how much of each person is free in each piece."""
        for begin, end in stretches:
            off = {name: duty.pauses(begin, end) for name, duty in self._duties.items()}
            taken = [one for one in self._taken if one.begin < end and one.end > begin]
            edges = {edge for spans in off.values() for span in spans for edge in span}
            edges.update(edge for one in (*taken, *others) for edge in (one.begin, one.end) if begin < edge < end)
            for low, high in pairwise(sorted({begin, end, *edges})):
                free: dict[str, float] = {
                    name: 0 if any(first <= low < last for first, last in off[name]) else person.count
                    for name, person in self._people.items()
                }
                for one in _at(taken, low):
                    free[one.person] -= one.share
                yield low, high, free

    def _is_enough(self, shares: _Shares, free: Mapping[str, float]) -> bool:
        met, left = dict.fromkeys(self._needs, 0.0), dict(free)
        for (need, name), share in shares.items():
            if name not in self._qualified.get(need, ()) or share > left[name] + _TOLERANCE:
                return False
            met[need], left[name] = met[need] + share, left[name] - share
        return all(abs(met[need] - share) <= _TOLERANCE for need, share in self._needs.items())

    def _assign(self, free: Mapping[str, float], present: _Shares, preferred: Collection[str]) -> _Shares | None:
        """Choose people for the needs at one instant, or return None if too few are free.

        Those who are `present` stay if they can. Otherwise one person is preferred to two, and people with many skills
        are left for other work.
        """
        if self._is_enough(present, free):
            return present

        def rank(need: str, name: str) -> tuple[object, ...]:
            is_too_busy = free[name] < min(self._needs[need], 1) - _TOLERANCE
            return (need, name) not in present, is_too_busy, name not in preferred, len(self._people[name].skills)

        ranked = {need: sorted(names, key=lambda name: rank(need, name)) for need, names in self._qualified.items()}
        matching = _Matching(ranked, free)
        if any(matching.meet(need, share, {need}) < share - _TOLERANCE for need, share in self._needs.items()):
            return None
        return {pair: round(share, _DIGITS) for pair, share in matching.shares.items() if share > _TOLERANCE}


class _Matching:
    """Matches people to needs along augmenting paths, as in a maximum flow."""

    def __init__(self, candidates: Mapping[str, list[str]], free: Mapping[str, float]) -> None:
        self._candidates, self._free = candidates, dict(free)
        self.shares: _Shares = defaultdict(float)

    def meet(self, need: str, wanted: float, visited: set[str]) -> float:
        """Give the need up to that much more, moving other needs on to other people if it must. Returns how much."""
        missing = wanted
        for name in self._candidates[need]:
            if (share := min(missing, self._free[name])) > _TOLERANCE:
                self.shares[need, name] += share
                self._free[name] -= share
                missing -= share
        for other, name in list(self.shares):
            if missing > _TOLERANCE and other not in visited and name in self._candidates[need]:
                share = self.meet(other, min(missing, self.shares[other, name]), visited | {other})
                self.shares[other, name] -= share
                self.shares[need, name] += share
                missing -= share
        return wanted - missing


def within(people: Iterable[Attendance], stretches: Sequence[Span]) -> list[Attendance]:
    """Give the parts of the attendances that lie in these stretches."""
    return [
        replace(one, begin=max(one.begin, begin), end=min(one.end, end))
        for one in people
        for begin, end in stretches
        if max(one.begin, begin) < min(one.end, end)
    ]


def joined(people: Iterable[Attendance]) -> list[Attendance]:
    """Sort attendances by time, and merge those in which one person goes on with the same need without a break."""
    result: list[Attendance] = []
    ending: dict[tuple[str, str, float, int], int] = {}
    for one in sorted(people, key=lambda one: one.begin):
        place = ending.pop((one.person, one.need, one.share, one.begin), len(result))
        if place == len(result):
            result.append(one)
        else:
            result[place] = replace(result[place], end=one.end)
        ending[one.person, one.need, one.share, one.end] = place
    return result


def _at(people: Iterable[Attendance], instant: int) -> Iterator[Attendance]:
    return (one for one in people if one.begin <= instant < one.end)
