"""Builds the starter shops that `retakt init` writes. The workbook describes the same shop as the TOML file."""

from collections.abc import Callable, Sequence
from importlib.resources import files
from typing import Any

from .exports.files import workbook_bytes

_SHEETS: dict[str, Sequence[Sequence[Any]]] = {
    "orders": [
        ("order", "product", "quantity", "release", "due", "tardiness_weight", "after"),
        ("A-1", "white-slab", 3, None, 120),
        ("A-2", "black-slab", 5, None, 150, 2),
        ("A-3", "white-slab", 2, 30, 240),
        ("A-4", "black-slab", 4, None, 300, None, "A-1"),
    ],
    "routings": [
        ("product", "step", "machine", "duration per piece", "family", "lag", "needs", "setup_needs"),
        ("white-slab", 10, "saw-1", 7, "white", None, None, "setter"),
        ("white-slab", 10, "saw-2", 9.5),
        ("white-slab", 20, "polisher", 4, "white"),
        ("black-slab", 10, "saw-1", 8, "black", 15, None, "setter"),
        ("black-slab", 10, "saw-2", 10),
        ("black-slab", 20, "polisher", 6, "black"),
    ],
    "machines": [
        ("machine", "setups", "family", "calendar", "repair_time"),
        ("saw-1", "saw", "black"),
        ("saw-2", "saw", None, None, 90),
        ("polisher",),
    ],
    "setups": [("table", "from", "to", "duration"), ("saw", "black", "white", 25), ("saw", "white", "black", 10)],
    "resources": [("resource", "capacity", "calendar"), ("setter", 1)],
    "people": [("person", "calendar", "skills")],
    "absences": [("person", "from", "to")],
    "shifts": [("calendar", "days", "from", "to")],
    "holidays": [("date", "calendar")],
    "downtime": [("machine", "from", "to")],
    "settings": [
        ("setting", "value", "meaning"),
        ("time_unit", "minutes", "of every number: seconds, minutes, hours or days"),
        ("same_step", "alternatives", "what several rows of one step are: alternatives, in turn or together"),
        ("timezone", None, "such as America/Sao_Paulo; release and due are then dates"),
        ("start", None, "when a dated plan starts; default: now"),
        ("date_order", None, "dmy or mdy, for dates that are typed as text"),
        ("makespan", 1, "weight of the time until the last order ends"),
        ("tardiness", 1, "weight of the time by which orders are late"),
        ("earliness", None, "weight of the time by which orders are early"),
        ("setup", None, "weight of the time spent on setups"),
    ],
}
_NOTES = {
    "orders": {
        "order": "One row for each order. Only order and product are required.",
        "product": "A product of the routings sheet.",
        "release": "The earliest start: a number in the time unit, or a date.",
        "due": "When it should be finished: a number in the time unit, or a date. Use one kind throughout.",
        "tardiness_weight": "How much it matters if it is late. Default: 1.",
        "after": "Orders that must be finished first, separated by semicolons.",
    },
    "routings": {
        "step": "Steps run in the order of their numbers. Several rows for one step are alternative machines.",
        "duration per piece": "On this machine: a number in the time unit, or hours and minutes as 1:30.",
        "family": "The step's family in the setups sheet. Default: the product.",
        "lag": "Time that must pass before the next step, for cooling or transport.",
        "needs": "Resources, skills or people that the step needs, such as: welding: 0.5; mould-7",
        "setup_needs": "The same for its setup.",
    },
    "machines": {
        "setups": "Its table in the setups sheet.",
        "family": "What it is set up for at the start.",
        "calendar": "Its calendar in the shifts sheet.",
        "repair_time": "The assumed length of a breakdown. Default: an hour.",
    },
    "setups": {
        "from": "The family before. Leave it empty for a machine's first setup; * to * is the default.",
        "to": "The family after. A matrix with the families down the side and along the top works too.",
    },
    "resources": {"resource": "Crews and tools that steps share.", "capacity": "How many there are."},
    "people": {
        "calendar": "Their calendar in the shifts sheet. Default: always on duty.",
        "skills": "Such as: welding; packing. Or add a column for each skill, with an x or a level in it.",
    },
    "absences": {"to": "The last day away, or the time at which they are back."},
    "shifts": {
        "calendar": "Leave it empty for shifts of all machines. With shifts, release and due must be dates.",
        "days": "Such as mon-fri, or sat, sun.",
        "to": "Such as 22:00. If it is not after `from`, the shift ends the next day.",
    },
    "holidays": {"date": "No shift starts on this day.", "calendar": "Leave it empty for all calendars."},
    "downtime": {"machine": "Planned stops, such as maintenance."},
}


def _toml() -> bytes:
    return files("retakt.shop.formats").joinpath("data/starter.toml").read_bytes()


STARTERS: dict[str, Callable[[], bytes]] = {".toml": _toml, ".xlsx": lambda: workbook_bytes(_SHEETS, _NOTES)}
