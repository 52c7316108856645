"""Declares the keys of machines, resources, materials, setup tables and calendars in the shop file."""

from typing import Any

from ...model.factory import Calendar, Machine, Material, Receipt, Resource, SetupTable, Shift
from ...model.limits import MAX_AMOUNT
from ...model.timebase import Span, Timebase
from ..syntax.problems import Invalid, KeyPath, shown
from .forms import FAILED, Field, ListOf, MapOf, Reading, Record, Schema
from .instants import CALENDAR_NAME, INSTANT, OVERTIME, DateOnly, Stretch, TimeOfDay
from .order_forms import AMOUNT, CAPACITY, MACHINE_OR_CENTRE, WEIGHT
from .rules import tools
from .rules.attributes import VALUE
from .rules.services import SERVICE_RULE
from .values import DURATION, META, NAME, UNKEPT_META, Choice, Duration, Flag, Name, Number, Reference

FORBIDDEN = "forbidden"
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


class _Weekday(Choice):
    def read(self, value: Any, path: KeyPath, reading: Reading) -> Any:
        return WEEKDAYS.index(super().read(value, path, reading))

    def write(self, value: int, timebase: Timebase) -> str:
        return WEEKDAYS[value]


class _SetOf(ListOf):
    def read(self, value: Any, path: KeyPath, reading: Reading) -> Any:
        items = super().read(value, path, reading)
        return items if items is FAILED else frozenset(items)

    def write(self, value: Any, timebase: Timebase) -> list[Any]:
        return super().write(sorted(value), timebase)


class _Centre(Name):
    def read(self, value: Any, path: KeyPath, reading: Reading) -> str:
        name = super().read(value, path, reading)
        if name in reading.known.get("machine", ()):
            raise Invalid(f"the work centre {shown(name)} has the id of a machine; give it a name of its own")
        return name


class _Changeover(Duration):
    """A setup time, or the word that forbids the changeover."""

    def read(self, value: Any, path: KeyPath, reading: Reading) -> Any:
        if isinstance(value, str) and value != FORBIDDEN:
            raise Invalid(f"expected a number or {FORBIDDEN}, found the text {shown(value)}")
        return value if value == FORBIDDEN else super().read(value, path, reading)

    def schema(self) -> Schema:
        return {"anyOf": [super().schema(), {"const": FORBIDDEN}]}


class _SetupTableForm(Record):
    def write(self, value: SetupTable, timebase: Timebase) -> dict[str, Any]:
        document = super().write(value, timebase)
        for before, families in value.forbidden.items():
            document.setdefault("between", {}).setdefault(before, {}).update(dict.fromkeys(families, FORBIDDEN))
        return document


def _setup_table(between: dict[str, dict[str, Any]] | None = None, **fields: Any) -> SetupTable:
    times, forbidden = dict(between or {}), {}
    for before, row in times.items():
        if FORBIDDEN in row.values():
            forbidden[before] = tuple(after for after, time in row.items() if time == FORBIDDEN)
            times[before] = {after: time for after, time in row.items() if time != FORBIDDEN}
    return SetupTable(between=times, forbidden=forbidden, **fields)


def _machine(downtime: tuple[Span, ...] = (), overtime: tuple[Span, ...] = (), **fields: Any) -> Machine:
    if fields.get("unlimited") and "batch" in fields:
        raise Invalid("a machine is unlimited or takes batches, not both", "batch")
    return Machine(downtime=tuple(sorted(downtime)), overtime=tuple(sorted(overtime)), **fields)


class _Receipts(ListOf):
    def read(self, value: Any, path: KeyPath, reading: Reading) -> Any:
        receipts = super().read(value, path, reading)
        return receipts if receipts is FAILED else tuple(sorted(receipts, key=lambda receipt: receipt.at))


RECEIPTS = _Receipts(
    Record(
        Receipt,
        {
            "at": Field(INSTANT, "When it arrives.", required=True),
            "quantity": Field(AMOUNT, "How much arrives.", required=True),
            "meta": UNKEPT_META,
        },
    )
)
MATERIAL = Record(
    Material,
    {
        "id": Field(NAME, "Names the material.", required=True),
        "stock": Field(AMOUNT, "The amount in stock at the start. Default: 0."),
        "receipts": Field(RECEIPTS, "What is still to arrive."),
        "meta": META,
    },
)
_FED = ListOf(MACHINE_OR_CENTRE, if_empty="names no machine; leave it out if any machine may follow")
MACHINE = Record(
    _machine,
    {
        "id": Field(NAME, "Names the machine.", required=True),
        "centre": Field(_Centre(), "Its work centre, whose name stands for all its machines in a step."),
        "setups": Field(Reference("setup table"), "The name of its setup table. Default: no setups."),
        "family": Field(NAME, "The family it is set up for at the start."),
        "calendar": CALENDAR_NAME,
        "downtime": Field(ListOf(Stretch()), "Stretches [from, to) in which it does not work."),
        "overtime": OVERTIME,
        "unlimited": Field(Flag(), "If true, it does any number of operations at once, with no setups.", usual=False),
        "batch": Field(Number(0, MAX_AMOUNT, above_least=True), "Its capacity, if it runs operations together."),
        "feeds": Field(_FED, "The machines or centres on which the step after one here may run. Default: any."),
        "service": SERVICE_RULE,
        "rate": Field(WEIGHT, "What a time unit of its setup or work costs, for the term `cost`. Default: 0.", usual=0),
        "repair_time": Field(DURATION, "The assumed length of a breakdown with no announced end. Default: an hour."),
        "mtbf": Field(Duration(positive=True), "Mean time between failures, for `retakt risk` and `retakt simulate`."),
        "meta": META,
    },
)
RESOURCE = Record(
    lambda overtime=(), **fields: tools.checked_tool(Resource(overtime=tuple(sorted(overtime)), **fields)),
    {
        "id": Field(NAME, "Names the crew, tool or mould.", required=True),
        "capacity": Field(CAPACITY, "How many units there are.", required=True),
        "calendar": CALENDAR_NAME,
        "overtime": OVERTIME,
        **tools.RESOURCE_KEYS,
        "service": SERVICE_RULE,
        "meta": META,
    },
)
_BY_ATTRIBUTE = _SetupTableForm(
    _setup_table,
    {
        "default": Field(DURATION, "The time between two different values that `between` leaves out."),
        "initial": Field(MapOf(VALUE, DURATION), "The time to each value on a machine that has none yet."),
        "between": Field(
            MapOf(VALUE, MapOf(VALUE, _Changeover())), "The time from each value to each, or `forbidden`."
        ),
        "meta": META,
    },
)
SETUP_TABLE = _SetupTableForm(
    _setup_table,
    {
        "default": Field(DURATION, "The time between two different families that `between` leaves out."),
        "initial": Field(MapOf(NAME, DURATION), "The time to each family on a machine that has none yet."),
        "between": Field(MapOf(NAME, MapOf(NAME, _Changeover())), "The time from each family to each, or `forbidden`."),
        "anticipatory": Field(Flag(), "Whether a setup may run before its order is ready. Default: true."),
        "by": Field(MapOf(NAME, _BY_ATTRIBUTE), "For each attribute, a table over its values."),
        "combine": Field(
            Choice("choice", ("max", "sum")), "How the times of `by` and the family's make the setup.", usual="max"
        ),
        "meta": META,
    },
)
_SHIFT = Record(
    lambda days=frozenset(range(7)), **fields: Shift(days=days, **fields),
    {
        "days": Field(_SetOf(_Weekday("day", WEEKDAYS)), "The days on which it starts. Default: all."),
        "from": Field(TimeOfDay(), "When it starts.", required=True, attribute="opens"),
        "to": Field(TimeOfDay(), "When it ends; the next day if not after `from`.", required=True, attribute="closes"),
        "meta": UNKEPT_META,
    },
)
CALENDAR = Record(
    Calendar,
    {
        "shifts": Field(ListOf(_SHIFT), "The weekly working time.", required=True),
        "holidays": Field(_SetOf(DateOnly()), "Days on which no shift starts."),
        "meta": UNKEPT_META,
    },
)
