"""Defines the shop, once it is validated and has its defaults. Instants and durations are seconds (see `timebase`)."""

import math
from datetime import date, time
from itertools import chain
from typing import Any, Literal

from msgspec import Struct

from .timebase import Span, Timebase

_ROUNDING = 1e-9


class Variant(Struct, frozen=True):
    """A family together with the attributes of one of its steps."""

    family: str
    attributes: tuple[tuple[str, str], ...]  # sorted by name


SetUpFor = str | Variant
"""What a machine is set up for: a family, with the step's attributes if it had any."""


def family_of(set_up_for: SetUpFor) -> str:
    """Return the family without its attributes."""
    return set_up_for if isinstance(set_up_for, str) else set_up_for.family


def attribute_of(set_up_for: SetUpFor | None, name: str) -> str | None:
    """Return the value of one attribute, or None if it has none."""
    return dict(set_up_for.attributes).get(name) if isinstance(set_up_for, Variant) else None


class StandardTimes(Struct, frozen=True):
    """The routing's own times of a step that is planned with learned ones."""

    machines: dict[str, float]
    fixed: int
    setup: int | None


class Step(Struct, frozen=True, kw_only=True):
    """One step of a route. Work centres are already replaced by their machines."""

    id: str
    machines: dict[str, float]  # seconds per unit, unrounded until multiplied by the quantity
    family: str
    lag: int = 0
    interruptible: bool = True
    needs: dict[str, int] = {}  # these two name resources only
    setup_needs: dict[str, int] = {}
    people: dict[str, float] = {}  # the skills and people that the file names in `needs`, with the share of each
    setup_people: dict[str, float] = {}  # the same for `setup_needs`
    attended: int | None = None  # the working time from its start for which `people` are needed; None: all
    blocks: Literal["start", "end"] | None = None  # its machine stays occupied until the next step's start or end
    attributes: dict[str, str] = {}  # its own, over those of its product or order
    good_share: float = 1  # `yield`
    later_good_shares: tuple[float, ...] = ()  # those below 1 of the steps after it on its route, in their order
    fixed: int = 0  # working time whatever the quantity
    setup: int | None = None  # takes the place of the table's `default`, and of a missing `initial`
    size: float = 1  # the room that one unit takes in a batch
    transfer: float | None = None  # units passed on at a time; None: the whole quantity
    consumes: dict[str, float] = {}  # per unit, taken at the start
    produces: dict[str, float] = {}  # per unit, given at the end
    max_wait: int | None = None  # a limit on the time from its end to the next step's start
    done: float = 0  # units that had passed it before its order was taken in; it is for the others
    meta: Any = None
    standard: StandardTimes | None = None  # None: the times above are the routing's

    @property
    def set_up_for(self) -> SetUpFor:
        """Return what the step's machine is set up for once the step has begun."""
        return Variant(self.family, tuple(sorted(self.attributes.items()))) if self.attributes else self.family

    def units_for(self, good: float) -> float:
        """Return the units to plan at this step so that the route ends with that many good ones."""
        for share in reversed((self.good_share, *self.later_good_shares)):
            good = good if share == 1 else math.ceil(good / share * (1 - _ROUNDING))
        return good

    def duration(self, machine: str, quantity: float, speed: float = 1.0) -> int:
        """Return the working time that this many units take on the machine, `fixed` included."""
        return int((self.fixed + self.machines[machine] * quantity) / speed + 0.5)

    def unit_time(self, machine: str, quantity: float, speed: float = 1.0) -> int:
        """Return the working time that this many units take on the machine, without `fixed`."""
        return int(self.machines[machine] * quantity / speed + 0.5)


class Route(Struct, frozen=True, kw_only=True):
    """One way to make a product: steps in sequence."""

    id: str
    steps: tuple[Step, ...]
    meta: Any = None


class Product(Struct, frozen=True, kw_only=True):
    """What can be ordered, with its alternative routes."""

    id: str
    family: str
    routes: tuple[Route, ...]
    attributes: dict[str, str] = {}  # they are in its steps too
    named: dict[str, dict[str, dict[str, float]]] = {}  # by route and step: its times as written, if it names a centre
    meta: Any = None


class Order(Struct, frozen=True, kw_only=True):
    """A quantity to make by one of its routes."""

    id: str
    routes: tuple[Route, ...]  # its product's, unless written inline
    product: str | None = None
    quantity: float = 1
    release: int | None = None
    due: int | None = None
    deadline: int | None = None  # a limit on its end, where `due` is a cost
    promised: int | None = None  # what the customer was told; None: `due`, which has not changed yet
    tardiness_weight: float = 1
    earliness_weight: float = 0
    after: tuple[str, ...] = ()
    erp_ids: dict[str, str] = {}  # by column, where its id was made of several or it is a stretch of the ERP's order
    meta: Any = None

    @property
    def promised_date(self) -> int | None:
        """Return the date that the customer was told, which is `due` unless `promised` says otherwise."""
        return self.due if self.promised is None else self.promised

    def route(self, route_id: str) -> Route:
        """Return the order's route that has this id."""
        return next(route for route in self.routes if route.id == route_id)


class SetupTable(Struct, frozen=True, kw_only=True):
    """The times to change a machine from one family to another."""

    standard: "SetupTable | None" = None  # the shop file's table, if the times below are learned ones
    ratio: float = 1  # these times over those
    default: int = 0
    initial: dict[str, int] = {}
    between: dict[str, dict[str, int]] = {}
    forbidden: dict[str, tuple[str, ...]] = {}  # the families that may not follow each; `between` leaves these out
    anticipatory: bool = True
    by: dict[str, "SetupTable"] = {}  # for each attribute, a table over its values
    combine: Literal["max", "sum"] = "max"  # how the family's time and those of `by` make up the setup
    meta: Any = None

    def time(self, before: SetUpFor | None, after: SetUpFor, own: int | None = None) -> int:
        """Return the setup from one family, or from none, to another. `own` is the `setup` of the step that follows."""
        of_family = self._time_between(None if before is None else family_of(before), family_of(after), own)
        return self.combined(of_family, self.attribute_time(before, after)) if self.by else of_family

    def attribute_time(self, before: SetUpFor | None, after: SetUpFor) -> int:
        """Return the part of a setup that the attributes call for. An attribute that `after` lacks takes no time."""
        total = 0
        for name, table in self.by.items():
            if (value := attribute_of(after, name)) is not None:
                total = self.combined(total, table.time(attribute_of(before, name), value))
        return total

    def combined(self, one: int, other: int) -> int:
        """Return the time that two parts of a setup take together."""
        return one + other if self.combine == "sum" else max(one, other)

    def _time_between(self, before: str | None, after: str, own: int | None) -> int:
        if before is None:
            return self.initial.get(after, own or 0)
        usual = 0 if before == after else self.default if own is None else own
        return self.between.get(before, {}).get(after, usual)

    def families(self) -> list[str]:
        """List the families that the table names anywhere, each once."""
        named = chain(self.between, self.initial, *self.between.values(), self.forbidden, *self.forbidden.values())
        return list(dict.fromkeys(named))

    def forbids(self, before: SetUpFor | None, after: SetUpFor | None) -> bool:
        """Tell whether this changeover breaks a limit, by its families or by one of their attributes."""
        if before is None or after is None:
            return False
        return family_of(after) in self.forbidden.get(family_of(before), ()) or any(
            table.forbids(attribute_of(before, name), attribute_of(after, name)) for name, table in self.by.items()
        )


NO_SETUPS = SetupTable()


class Shift(Struct, frozen=True, kw_only=True):
    """Working time that comes back every week."""

    days: frozenset[int]  # Monday is 0
    opens: time
    closes: time  # on the next day if not after `opens`


class Calendar(Struct, frozen=True, kw_only=True):
    """The weekly shifts, and the days on which none starts."""

    shifts: tuple[Shift, ...]
    holidays: frozenset[date] = frozenset()


class ServiceRule(Struct, frozen=True, kw_only=True):
    """Cleaning or upkeep that a machine or a mounted tool needs before a counter passes its limit."""

    counts: Literal["units", "time", "operations"]
    limit: float  # seconds worked, where it counts time
    duration: int
    used: float = 0  # where the counter stands at the start

    def use(self, units: float, seconds: int) -> float:
        """Return what an operation of that many units and that much working time adds to the counter."""
        return {"units": units, "time": seconds, "operations": 1}[self.counts]


class Machine(Struct, frozen=True, kw_only=True):
    """A machine, which does one operation at a time unless it is `unlimited` or takes a `batch`."""

    id: str
    centre: str | None = None
    setups: str | None = None
    family: str | None = None
    calendar: str | None = None
    downtime: tuple[Span, ...] = ()
    overtime: tuple[Span, ...] = ()  # when it works although its calendar is closed; downtime still wins
    unlimited: bool = False  # any number of operations at once, with no setups
    batch: float | None = None  # its capacity, if operations of one family may run together
    feeds: tuple[str, ...] | None = None  # the machines and centres open to the step after one here; None: any
    service: ServiceRule | None = None
    rate: float = 0  # what a `time_unit` of its setup or work costs
    repair_time: int = 3600
    mtbf: int | None = None  # mean time between failures, for simulation only
    meta: Any = None


class Resource(Struct, frozen=True, kw_only=True):
    """A crew, tool or mould that steps share."""

    id: str
    capacity: int
    calendar: str | None = None
    overtime: tuple[Span, ...] = ()
    mounted: bool = False  # a tool that stays on its machine, and takes a setup to move
    service: ServiceRule | None = None  # only a mounted tool has one
    meta: Any = None


class Person(Struct, frozen=True, kw_only=True):
    """Someone who works in the shop, or `count` people with the same skills and hours."""

    id: str
    skills: tuple[str, ...] = ()
    count: int = 1
    calendar: str | None = None
    overtime: tuple[Span, ...] = ()
    absent: tuple[Span, ...] = ()
    meta: Any = None


class Receipt(Struct, frozen=True):
    """An amount of a material that arrives, and can be used from that instant."""

    at: int
    quantity: float


class Material(Struct, frozen=True, kw_only=True):
    """Something that steps take from stock or add to it."""

    id: str
    stock: float = 0
    receipts: tuple[Receipt, ...] = ()  # in the order of time
    meta: Any = None


class Weights(Struct, frozen=True, kw_only=True):
    """The weights of the objective, as the shop file states them.

    Each is a cost per `time_unit`, except for `reassign`, `late` and `cost`, which are not times.
    """

    makespan: float = 0
    tardiness: float = 0
    earliness: float = 0
    setup: float = 0
    shift: float | None = None  # None: the default, see `stability`
    reassign: float | None = None
    late: float = 0
    flow: float = 0
    cost: float = 0


class Shop(Struct, frozen=True, kw_only=True):
    """A factory and its orders, as its shop file describes them."""

    name: str
    machines: dict[str, Machine]
    timebase: Timebase = Timebase()
    start: int | None = 0  # None: a dated shop that starts whenever it is planned
    setups: dict[str, SetupTable] = {}
    calendars: dict[str, Calendar] = {}
    resources: dict[str, Resource] = {}
    people: dict[str, Person] = {}
    materials: dict[str, Material] = {}
    products: dict[str, Product] = {}
    orders: dict[str, Order] = {}
    objective: Weights = Weights(makespan=1, tardiness=1, earliness=1)
    on_breakdown: Literal["resume", "restart"] = "resume"
    freeze: int = 0
    meta: Any = None

    def setup_table(self, machine: str) -> SetupTable:
        """Return the machine's setup table, or an empty one if it has none or is unlimited."""
        spec = self.machines[machine]
        return NO_SETUPS if spec.setups is None or spec.unlimited else self.setups[spec.setups]

    def setup_time(self, machine: str, before: SetUpFor | None, step: Step, mounts_tool: bool = False) -> int:
        """Return the setup that the step needs on a machine that is set up for `before`.

        `mounts_tool` says that one of its mounted tools was last used on another machine, or was serviced since.
        """
        if self.machines[machine].unlimited:
            return 0
        table = self.setup_table(machine)
        mounting = table.default if step.setup is None else step.setup
        return max(table.time(before, step.set_up_for, step.setup), mounting * mounts_tool)

    def mounted_tools(self, step: Step) -> list[str]:
        """List the mounted tools that the step needs, for its work or for its setup."""
        return [name for name in step.needs | step.setup_needs if self.resources[name].mounted]

    def qualified(self, need: str) -> list[Person]:
        """List the people who can meet a need, which is a skill or one person's id."""
        return [person for person in self.people.values() if need == person.id or need in person.skills]

    def feeds(self, machine: str, following: str) -> bool:
        """Tell whether the step after one on this machine may run on the following machine."""
        fed = self.machines[machine].feeds
        return fed is None or following in fed or self.machines[following].centre in fed

    def centres(self) -> dict[str, list[str]]:
        """Return the machines of each work centre."""
        members: dict[str, list[str]] = {}
        for machine in self.machines.values():
            if machine.centre is not None:
                members.setdefault(machine.centre, []).append(machine.id)
        return members
