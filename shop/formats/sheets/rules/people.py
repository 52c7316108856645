"""Reads the people, their skills and their absences, and decides whether a workbook's people are meant for the plan."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from typing import Any

from ...syntax.problems import shown, unknown
from ..parts.plant import whole_rows
from ..tables.findings import Spot, flag_for, some
from ..tables.reader import Reader, Row
from ..tables.sorting import Sheets
from ..tables.tables import Table
from ..values.cells import is_blank, read_name, split_list
from ..words.headings import senses_of
from ..words.vocabulary import folded
from ..work.spellings import Spellings
from .needs import listed_resources, needed_names
from .skills_matrix import find_skill_columns, is_skilled, with_unnamed_corner

Document = dict[str, Any]

_KINDS = ("people", "absences")
_NEEDS = ("needs", "setup_needs", "skill", "setup_skill")


def settle_columns(sheets: Sheets, shop: Document) -> None:
    """Find the skills among the columns, and set aside the sheets and columns about people that the plan cannot use."""
    tables = sheets.all_tables + sheets.incomplete
    own = [table for table in tables if table.kind in _KINDS]
    if own and not _is_meant(sheets, own, [table for table in tables if table.kind == "routings"]):
        for table in own:
            (sheets.incomplete if table in sheets.incomplete else sheets.tables[table.kind]).remove(table)
            flag = flag_for(f"sheet.{table.grid.title}", table.kind)
            sheets.reader.note(Spot(table.grid), f"ignored, since no step needs a skill or a person; {flag} reads it")
    for table in [table for table in sheets.incomplete if table.kind == "people"]:
        if matrix := with_unnamed_corner(table):
            sheets.incomplete.remove(table)
            sheets.add(matrix)
    for table in sheets.tables["people"]:
        find_skill_columns(table)
    has_people = shop.get("people") or any(table.kind == "people" for table in sheets.all_tables + sheets.incomplete)
    named = (table.distinct(header) for table in sheets.tables["people"] if (header := table.headers.get("calendar")))
    shifts = {folded(read_name(cell)) for cells in named for cell in cells}
    for table in tables:
        if has_people:
            _find_calendar_column(table, shifts)
        else:
            _leave_people_unread(table)


def _find_calendar_column(table: Table, shifts: set[str]) -> None:
    """In a sheet of shifts, read as the calendar a column that names people, or the `shifts` that people work."""
    for header in table.columns if table.kind == "shifts" else ():
        is_free = not header.key and not header.stated and "calendar" not in table.headers
        keys = {sense.key for sense in senses_of(header.text, "people")} if is_free else set()
        cells = (folded(read_name(cell)) for cell in table.distinct(header))
        if "person" in keys or ("calendar" in keys and not shifts.isdisjoint(cells)):
            header.key = "calendar"


def _leave_people_unread(table: Table) -> None:
    has_owner = not {"machine", "resource"}.isdisjoint(table.headers)
    for header in table.columns:
        if not header.stated and header.key in ("skill", "setup_skill", "attended", *["person"] * has_owner):
            header.key = header.sense = None


def _is_meant(sheets: Sheets, own: list[Table], routings: list[Table]) -> bool:
    """Tell whether the people are for the plan. A workbook may keep a list of its staff for other ends."""
    if not routings or any(table.rule.holds or folded(table.grid.title) == "people" for table in own):
        return True
    columns = ((table, header) for table in routings for header in table.columns if header.key in _NEEDS)
    return not listed_resources(sheets).issuperset(name for column in columns for name in needed_names(*column))


def read_people(tables: list[Table], absences: list[Table], reader: Reader) -> list[Document]:
    """Return the people. The rows of one person add up, also over several sheets."""
    names, skills = Spellings("person", reader), Spellings("skill", reader)
    rows: dict[str, list[Row]] = {}
    for row in whole_rows(tables, reader):
        rows.setdefault(names.usual(row.values["person"], partial(row.spot, "person")), []).append(row)
    people = []
    for place, (name, own) in enumerate(rows.items()):
        reader.spots["people", place] = own
        person = {"id": name, **reader.merge(own, frozenset(("count", "calendar")), "person", name)}
        found = {skills.usual(skill, spot.__str__): spot for row in own for skill, spot in _skills_in(row, reader)}
        reader.spots |= {("people", place, "skills", number): spot for number, spot in enumerate(found.values())}
        reader.spots["people", place, "id"] = own[0].spot("person")
        meta = {key: value for row in own for key, value in row.values.get("meta", {}).items()}
        people.append(person | {"skills": list(found)} | ({"meta": meta} if meta else {}))
    _add_absences(absences, people, names, reader)
    return people


def _skills_in(row: Row, reader: Reader) -> Iterator[tuple[str, Spot]]:
    for header, level in row.values.get("has_skill", ()):
        spot = Spot(row.table.grid, row.number, header)
        if is_skilled(level, spot, reader):
            yield " ".join(header.text.split()), spot
    listed = row.values.get("skills")
    if not is_blank(listed) and is_skilled(row.values.get("level", True), row.spot("level"), reader):
        yield from ((skill, row.spot("skills")) for skill in split_list(str(listed)))


def _add_absences(tables: list[Table], people: list[Document], names: Spellings, reader: Reader) -> None:
    """Add each row's stretch. A last day that is a date alone is a day of absence too, as on a leave plan."""
    places = {person["id"]: place for place, person in enumerate(people)}
    for row in whole_rows(tables, reader):
        name, begin = names.usual(row.values["person"], partial(row.spot, "person")), row.values["from"]
        end = row.values.get("to", begin if _is_a_day(begin) else None)
        if name not in places:
            reader.fail(row.spot("person"), unknown("person", name, places))
        elif end is None:
            reader.fail(row.spot("to"), "the end of the absence is missing; only a date alone stands for a whole day")
        else:
            if _is_a_day(end) and end < date.max.isoformat():
                end = (date.fromisoformat(end) + timedelta(1)).isoformat()
            stretches = people[places[name]].setdefault("absent", [])
            reader.spots["people", places[name], "absent", len(stretches)] = row.spot("to")
            stretches.append([begin, end])


def _is_a_day(instant: Any) -> bool:
    return isinstance(instant, str) and "T" not in instant


def give_calendars(people: list[Document], calendars: dict[str, Document], reader: Reader) -> None:
    """Give each person the calendar that their row names, in any spelling, or else the one named after them."""
    names = Spellings("calendar", reader, calendars)
    for place, person in enumerate(people):
        if is_blank(name := person.pop("calendar", None)):
            name = person["id"] if names.known(person["id"]) else None
        if name is not None:
            person["calendar"] = names.usual(name, partial(_place_of_calendar, reader, place))
    if calendars and (always := [person["id"] for person in people if "calendar" not in person]):
        reader.note("the people", f"always on duty, since they have no calendar: {some(always)}")


def _place_of_calendar(reader: Reader, person: int) -> str:
    return str(reader.locate(("people", person, "calendar")))


def respell_needs(owners: list[Document], people: list[Document], resources: list[Document], reader: Reader) -> None:
    """Spell the skills and people that the steps need as the people's sheet does."""
    declared = [str(each.get("id")) for each in (*resources, *people)]
    declared += [
        str(skill) for person in people if isinstance(person.get("skills"), list) for skill in person["skills"]
    ]
    names = Spellings("skill", reader, declared)
    for owner in owners if people else ():
        for step in (step for route in owner.get("routes", ()) for step in route["steps"]):
            for key in ("needs", "setup_needs"):
                if isinstance(step.get(key), dict):
                    place = f"step {shown(step.get('id'))} of {shown(owner['id'])}"
                    step[key] = {names.usual(str(name), place.__str__): each for name, each in step[key].items()}
