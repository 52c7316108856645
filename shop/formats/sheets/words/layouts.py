"""Lists the kinds of sheet, and the columns that each may have."""

from typing import Literal, NamedTuple

CellKind = (
    Literal["name", "number", "money", "percent", "work", "duration", "unit", "instant", "date", "time"]
    | Literal["flag", "finished", "status", "priority", "days", "needs", "amounts"]
    | Literal["level", "share", "blocks", "attributes"]
)


class Column(NamedTuple):
    """Describes what a column's cells hold. With `several`, a sheet may have more than one such column."""

    kind: CellKind
    about: str
    several: bool = False


class Layout(NamedTuple):
    """Describes one kind of sheet. A header that fits two of its columns goes to the one that is listed first."""

    required: tuple[tuple[str, ...], ...]  # one column of each group
    columns: dict[str, Column]


WORK_KEYS = ("duration", "fixed", "run_total", "total_time", "labour", "time_on_machine")

_MACHINE = Column("name", "the machine, or its work centre")
_CALENDAR = Column("name", "the calendar")
_FAMILY = Column("name", "the setup family")
_MATERIAL = Column("name", "the material")
_UNIT = Column("unit", "the unit of a time", several=True)
_COUNT = Column("number", "how many machines the work centre has")
_STRETCH = {"from": Column("instant", "when it begins"), "to": Column("instant", "when it ends")}
_PERSON = Column("name", "the person")
_SERVICE = {
    "service_after_units": Column("number", "the most units between two services"),
    "service_after_time": Column("duration", "the most time worked between two services"),
    "service_after_operations": Column("number", "the most operations between two services"),
    "service_duration": Column("duration", "how long a service takes"),
    "used_since_service": Column("number", "the units or operations since the last service"),
    "time_since_service": Column("duration", "the time worked since the last service"),
}
_OWNERS = {
    "order": Column("name", "the order"),
    "sub_order": Column("name", "a further part of the order's id", several=True),
    "line": Column("name", "the order's line; where an order has several, each is an order of its own"),
    "branch": Column("name", "a parallel sequence or an assembly, which the order's main line waits for"),
    "product": Column("name", "the product"),
}
_ORDER = {
    "route": Column("name", "the route"),
    "quantity": Column("number", "the quantity ordered"),
    "done": Column("number", "the quantity already made"),
    "remaining": Column("number", "the quantity still to make"),
    "percent_done": Column("percent", "the share already made"),
    "order_status": Column("status", "the order's status", several=True),
    "status": Column("status", "the status", several=True),
    "finished": Column("finished", "yes or a date, once it is finished", several=True),
    "current_step": Column("name", "the first step that is not finished"),
    "release": Column("instant", "the earliest start"),
    "due": Column("instant", "the due date"),
    "deadline": Column("instant", "the latest end, as a limit"),
    "priority": Column("priority", "the priority"),
    "tardiness_weight": Column("number", "the cost of being late"),
    "earliness_weight": Column("number", "the cost of being early"),
    "after": Column("name", "the orders that it waits for"),
    "family": _FAMILY,
    "attributes": Column("attributes", "attributes, each with its value"),
    "attribute": Column("name", "the value of the attribute that the header names", several=True),
}

LAYOUTS = {
    "routings": Layout(
        (("order", "product"), ("machine", "centre", "time_on_machine"), WORK_KEYS),
        {
            **_OWNERS,
            "step": Column("name", "the step"),
            "position": Column("name", "the step's place in its route"),
            "predecessors": Column("name", "the steps of the same order that it waits for"),
            "successors": Column("name", "the steps of the same order that wait for it"),
            "parent_branch": Column("name", "the branch that waits for this one"),
            "joins": Column("name", "the step that waits for this branch"),
            "machine": _MACHINE,
            "centre": Column("name", "the work centre, where no machine is named"),
            "other_machines": Column("name", "further machines that can do it, in the same time", several=True),
            "machine_count": _COUNT,
            "duration": Column("work", "the working time"),
            "fixed": Column("work", "working time for the lot, whatever its quantity", several=True),
            "run_total": Column("work", "the working time for the whole order"),
            "total_time": Column("work", "setup and working time for the whole order"),
            "labour": Column("work", "the working time, where no machine time is given"),
            "time_on_machine": Column("work", "the working time on the machine that the header names", several=True),
            "setup": Column("duration", "the setup time", several=True),
            "lag": Column("duration", "time that must pass before the next step", several=True),
            "max_wait": Column("duration", "the longest wait for the next step"),
            "unit": _UNIT,
            "base_quantity": Column("number", "the number of pieces that the working time is for"),
            "at_once": Column("number", "the number of pieces that are worked at once, and share the working time"),
            **_ORDER,
            "transfer": Column("number", "pieces passed on at a time"),
            "size": Column("number", "the room that a piece takes in a batch"),
            "interruptible": Column("flag", "whether the step may pause"),
            "needs": Column("needs", "the resources, skills or people that the work needs"),
            "setup_needs": Column("needs", "the resources, skills or people that the setup needs"),
            "skill": Column("needs", "the skill that the work needs"),
            "setup_skill": Column("needs", "the skill that the setup needs"),
            "tool": Column("needs", "the tool that the work needs, which is one of the resources"),
            "attended": Column("duration", "the working time for which people are needed"),
            "blocks": Column("blocks", "whether the machine stays occupied until the next step's start or end"),
            "yield": Column("share", "the share of units that come out good"),
            "consumes": Column("amounts", "materials taken, per piece"),
            "produces": Column("amounts", "materials given, per piece"),
        },
    ),
    "orders": Layout((("order",),), {**_OWNERS, **_ORDER}),
    "machines": Layout(
        (("machine", "centre"),),
        {
            "machine": _MACHINE,
            "centre": Column("name", "its work centre"),
            "machine_count": _COUNT,
            "batch": Column("number", "the room for a batch"),
            "unlimited": Column("flag", "whether it takes any number of operations at once"),
            "setups": Column("name", "the setup table"),
            "family": Column("name", "the family it is set up for"),
            "calendar": _CALENDAR,
            "repair_time": Column("duration", "the assumed length of a breakdown"),
            "mtbf": Column("duration", "the mean time between failures"),
            "rate": Column("money", "its cost for one of the shop's units of time"),
            "hourly_rate": Column("money", "its cost for an hour"),
            "feeds": Column("name", "the machines that may do the next step"),
            **_SERVICE,
        },
    ),
    "setups": Layout(
        (("from",), ("to",), ("duration",)),
        {
            "table": Column("name", "the setup table"),
            "machine": _MACHINE,
            "from": Column("name", "the family before"),
            "to": Column("name", "the family after"),
            "duration": Column("duration", "the setup time"),
            "unit": _UNIT,
            "anticipatory": Column("flag", "whether it may run before the order is ready"),
            "attribute": Column("name", "the attribute whose values it changes between"),
            "combine": Column("name", "max or sum: how the table's setups for each attribute add up"),
        },
    ),
    "shifts": Layout(
        (("from",), ("to",)),
        {
            "calendar": _CALENDAR,
            "days": Column("days", "the days of the week"),
            "from": Column("time", "when it begins"),
            "to": Column("time", "when it ends"),
        },
    ),
    "holidays": Layout((("date",),), {"calendar": _CALENDAR, "date": Column("date", "the day")}),
    "downtime": Layout((("machine",), ("from",), ("to",)), {"machine": _MACHINE, **_STRETCH}),
    "overtime": Layout(
        (("machine", "resource", "person"), ("from",), ("to",)),
        {"machine": _MACHINE, "resource": Column("name", "the resource"), "person": _PERSON, **_STRETCH},
    ),
    "resources": Layout(
        (("resource",), ("capacity", "mounted")),
        {
            "resource": Column("name", "the resource"),
            "capacity": Column("number", "how many there are"),
            "calendar": _CALENDAR,
            "mounted": Column("flag", "whether it is a tool that stays on its machine"),
            **_SERVICE,
        },
    ),
    "people": Layout(
        (("person",),),
        {
            "person": _PERSON,
            "skills": Column("name", "their skills"),
            "level": Column("level", "their level in those skills"),
            "count": Column("number", "how many people the row stands for"),
            "calendar": _CALENDAR,
            "has_skill": Column("level", "whether they have the skill that the header names", several=True),
        },
    ),
    "absences": Layout((("person",), ("from",)), {"person": _PERSON, **_STRETCH}),
    "materials": Layout((("material",), ("stock",)), {"material": _MATERIAL, "stock": Column("number", "the stock")}),
    "receipts": Layout(
        (("material",), ("at",), ("quantity",)),
        {"material": _MATERIAL, "at": Column("instant", "when it comes"), "quantity": Column("number", "the amount")},
    ),
    "components": Layout(
        (("product",), ("material",), ("quantity",)),
        {
            "material": _MATERIAL,
            "product": Column("name", "the product"),
            "step": Column("name", "the step that takes it"),
            "quantity": Column("number", "the amount per piece"),
        },
    ),
}
