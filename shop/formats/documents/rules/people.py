"""Reads and writes people, the needs that name them, and who attends an operation."""

from typing import Any

from ....model.factory import Person
from ....model.limits import MAX_CAPACITY
from ....model.schedule import Attendance
from ....model.timebase import Span
from ...syntax.problems import Invalid, KeyPath, shown, suggestion, unknown
from ..forms import FAILED, Field, Form, ListOf, Reading, Record, Schema
from ..instants import CALENDAR_NAME, OVERTIME, SCHEDULED, Stretch
from ..values import DURATION, META, NAME, Name, Number

_AMOUNT = Number(0, MAX_CAPACITY)


class _Unique(Name):
    """A name that must not be in use for another kind of thing that a step can need."""

    def __init__(self, kind: str, *others: str) -> None:
        self.kind, self.others = kind, others

    def read(self, value: Any, path: KeyPath, reading: Reading) -> str:
        name = super().read(value, path, reading)
        for other in self.others:
            if name in reading.known.get(other, ()):
                raise Invalid(f"{shown(name)} names both a {self.kind} and a {other}; give one of them another name")
        return name


def _person(
    skills: tuple[str, ...] = (), overtime: tuple[Span, ...] = (), absent: tuple[Span, ...] = (), **fields: Any
) -> Person:
    return Person(
        skills=tuple(dict.fromkeys(skills)), overtime=tuple(sorted(overtime)), absent=tuple(sorted(absent)), **fields
    )


PERSON = Record(
    _person,
    {
        "id": Field(_Unique("person", "resource"), "Names the person, or the group of people.", required=True),
        "skills": Field(ListOf(_Unique("skill", "person", "resource")), "The skills that steps may name in `needs`."),
        "count": Field(Number(1, MAX_CAPACITY, whole=True), "How many people alike it stands for.", usual=1),
        "calendar": CALENDAR_NAME,
        "overtime": OVERTIME,
        "absent": Field(ListOf(Stretch()), "Stretches [from, to) in which they are away."),
        "meta": META,
    },
)


class _Needs(Form):
    """Whole units of resources, and shares of skills and people."""

    def read(self, value: Any, path: KeyPath, reading: Reading) -> Any:
        if not isinstance(value, dict):
            raise Invalid(f"expected an object of names and values, found {shown(value)}")
        needs = {}
        for key, amount in value.items():
            name = reading.read(_NEEDED, key, (*path, str(key)))
            form = _UNITS if name in reading.known.get("resource", ()) else _AMOUNT
            needs[name] = reading.read(form, amount, (*path, str(key)))
        return FAILED if FAILED in needs or FAILED in needs.values() else needs

    def schema(self) -> Schema:
        return {"type": "object", "additionalProperties": _AMOUNT.schema()}


class _Needed(Name):
    """The name of a resource, of a skill that somebody has, or of a person."""

    def read(self, value: Any, path: KeyPath, reading: Reading) -> str:
        name = super().read(value, path, reading)
        if "resource" in reading.known and name not in reading.known["resource"] and not _is_people(name, reading):
            if not reading.known.get("person"):
                raise Invalid(unknown("resource", name, reading.known["resource"]))
            names = [each for kind in ("skill", "person", "resource") for each in reading.known[kind]]
            cause = f"nobody has the skill {shown(name)}, and no person or resource has that id"
            raise Invalid(cause + suggestion(name, names))
        return name


class _Units(Number):
    """The units of a resource."""

    def read(self, value: Any, path: KeyPath, reading: Reading) -> float:
        units = super().read(value, path, reading)
        if units != int(units):
            raise Invalid(f"must be a whole number, not {shown(value)}; only a skill or a person can be shared")
        return int(units)


_NEEDED, _UNITS = _Needed(), _Units(0, MAX_CAPACITY)
STEP_KEYS = {
    "needs": Field(_Needs(), "Units of each resource, and the share of each skill or person, that the work takes."),
    "setup_needs": Field(_Needs(), "The same for its setup."),
    "attended": Field(DURATION, "People are needed only for this much working time from its start. Default: all."),
}


def _is_people(name: str, reading: Reading) -> bool:
    return name in reading.known.get("skill", ()) or name in reading.known.get("person", ())


def split_needs(step: dict[str, Any], reading: Reading) -> None:
    """Move the skills and people out of a step's `needs` and `setup_needs`, which then name only resources."""
    for key, people_key in (("needs", "people"), ("setup_needs", "setup_people")):
        if people := {name: share for name, share in step.get(key, {}).items() if _is_people(name, reading)}:
            step[key] = {name: units for name, units in step[key].items() if name not in people}
            step[people_key] = {name: share for name, share in people.items() if share}
    if "attended" in step and not step.get("people") and "person" in reading.known:
        raise Invalid("is the time for which people are needed, but `needs` names no skill or person", "attended")


ATTENDANCE = Record(
    Attendance,
    {
        "person": Field(NAME, "The person's id.", required=True),
        "for": Field(NAME, "The skill or the person that the step names.", required=True, attribute="need"),
        "share": Field(_AMOUNT, "How much of a person it takes.", required=True),
        "from": Field(SCHEDULED, "When they begin. Before `start`, it is the setup.", required=True, attribute="begin"),
        "to": Field(SCHEDULED, "When they stop.", required=True, attribute="end"),
    },
    open_ended=True,
)
