"""Reads a scenario, which says what goes wrong on a simulated day and how often. Durations are seconds."""

from pathlib import Path
from typing import Any

from msgspec import Struct

from retakt.shop.errors import InputError
from retakt.shop.formats.documents.forms import Field, ListOf, MapOf, Reading, Record
from retakt.shop.formats.documents.values import DURATION, NAME, UNKEPT_META, Duration, Flag, Number, Reference
from retakt.shop.formats.syntax.files import read_source
from retakt.shop.formats.syntax.problems import Invalid, Locator, describe_path, report
from retakt.shop.model.factory import Shop

from ..generators.true_times import BIAS, Bias


class FailureRates(Struct, frozen=True, kw_only=True):
    """How often a machine fails, and for how long."""

    every: int | None = None  # None: the machine's `mtbf`
    repair: int | None = None  # None: the machine's `repair_time`


class Breakdowns(FailureRates, frozen=True, kw_only=True):
    """The failures of all machines."""

    spread: float = 0.5
    announced: bool = True
    estimate_error: float = 0.3
    machines: dict[str, FailureRates] = {}


class Arrivals(Struct, frozen=True, kw_only=True):
    """A stream of new orders."""

    every: int
    name: str = "new"
    lead_time: tuple[float, float] | None = None
    tardiness_weight: float | None = None


class Incidence(Struct, frozen=True, kw_only=True):
    """The share of the orders or steps that something hits."""

    share: float = 0


class Scrap(Incidence, frozen=True, kw_only=True):
    """Steps that spoil some of their units."""

    loss: float = 0.2  # the mean share of the units


class Delays(Struct, frozen=True, kw_only=True):
    """The share of the orders, steps or receipts that are held up, and for how long on average."""

    share: float
    duration: int


class Absences(Struct, frozen=True, kw_only=True):
    """How often one unit of a resource, or one person, is away, and for how long on average."""

    every: int
    duration: int


class Scheduler(Struct, frozen=True, kw_only=True):
    """How hard and how fast the scheduler works."""

    iterations: int = 5_000
    solve_time: int = 2
    latency: int = 0
    period: int | None = None  # None: an eighth of the day


class Scenario(Struct, frozen=True, kw_only=True):
    """All that may happen on a day."""

    seed: int = 0
    length: int | None = None  # None: the makespan of the first plan
    noise: float = 0
    bias: Bias = Bias()
    breakdowns: Breakdowns = Breakdowns()
    arrivals: tuple[Arrivals, ...] = ()
    cancellations: Incidence = Incidence()
    delays: Delays | None = None
    absences: Absences | None = None
    illnesses: Absences | None = None
    late_receipts: Delays | None = None
    pauses: Delays | None = None
    scrap: Scrap = Scrap()
    rework: Incidence = Incidence()
    out_of_sequence: Incidence = Incidence()
    scheduler: Scheduler = Scheduler()


def _arrivals(**fields: Any) -> Arrivals:
    lead_time = fields.get("lead_time")
    if lead_time is not None and (len(lead_time) != 2 or lead_time[0] > lead_time[1]):
        raise Invalid("expected two numbers, the lower first", "lead_time")
    if len(fields.get("name", "")) > 40:
        raise Invalid("may have at most 40 characters", "name")
    return Arrivals(**fields)


def _scenario(**fields: Any) -> Scenario:
    scenario = Scenario(**fields)
    names = [stream.name for stream in scenario.arrivals]
    for index, name in enumerate(names):
        if name in names[:index]:
            raise Invalid("each stream of arrivals needs a `name` of its own", "arrivals", index)
    return scenario


_POSITIVE, _SHARE, _SPREAD = Duration(positive=True), Number(0, 1), Number(0, 3)
_RATES = {
    "every": Field(_POSITIVE, "The mean time from a repair to the next failure."),
    "repair": Field(_POSITIVE, "The mean time a repair takes."),
}
_BREAKDOWNS = {
    **_RATES,
    "spread": Field(_SPREAD, "The standard deviation of repair times, over their mean."),
    "announced": Field(Flag(), "Whether `machine_down` comes with an estimate."),
    "estimate_error": Field(_SPREAD, "The standard deviation of an estimate, over the truth."),
    "machines": Field(MapOf(Reference("machine"), Record(FailureRates, _RATES)), "Rates of single machines."),
}
_ARRIVALS = {
    "every": Field(_POSITIVE, "The mean time between two orders.", required=True),
    "name": Field(NAME, "Their ids are this and a number."),
    "lead_time": Field(ListOf(Number(0, 1000)), "From arrival to due date, in multiples of the order's own work."),
    "tardiness_weight": Field(Number(0, 1_000_000), "Replaces that of the order it copies."),
}
_MISHAP = {"share": Field(_SHARE, "The share of them that it hits.", required=True)}
_LASTS = {"duration": Field(_POSITIVE, "How long it lasts on average.", required=True)}
_LOSS = {"loss": Field(_SHARE, "The mean share of the units that is spoilt; at least one is.")}
_ABSENCES = {"every": Field(_POSITIVE, "The mean time between two, for each resource.", required=True), **_LASTS}
_ILLNESSES = {"every": Field(_POSITIVE, "The mean time between two, for each person.", required=True), **_LASTS}
_SCHEDULER = {
    "iterations": Field(Number(1, 10**10, whole=True), "The moves that a re-solve tries."),
    "solve_time": Field(DURATION, "The simulated time that a re-solve takes."),
    "latency": Field(DURATION, "The simulated time that a queue takes to reach its machine."),
    "period": Field(_POSITIVE, "The time between the re-solves of the periodic policy."),
}
_SCENARIO = Record(
    _scenario,
    {
        "seed": Field(Number(0, 2**62, whole=True), "Chooses the day."),
        "length": Field(_POSITIVE, "For how long orders arrive."),
        "noise": Field(_SPREAD, "The standard deviation of an operation's duration, over the planned one."),
        "bias": Field(BIAS, "True times that differ from the routing's, of which the scheduler is not told."),
        "breakdowns": Field(Record(Breakdowns, _BREAKDOWNS), "Machines that fail."),
        "arrivals": Field(ListOf(Record(_arrivals, _ARRIVALS), most=100), "Streams of new orders."),
        "cancellations": Field(Record(Incidence, _MISHAP), "Orders that are withdrawn."),
        "delays": Field(Record(Delays, _MISHAP | _LASTS), "Material that comes late."),
        "absences": Field(Record(Absences, _ABSENCES), "A unit of a resource that is away."),
        "illnesses": Field(Record(Absences, _ILLNESSES), "People who fall ill without notice."),
        "late_receipts": Field(Record(Delays, _MISHAP | _LASTS), "Receipts of material that slip."),
        "pauses": Field(Record(Delays, _MISHAP | _LASTS), "Steps that are put aside for a while."),
        "scrap": Field(Record(Scrap, _MISHAP | _LOSS), "Steps that spoil some of their units."),
        "rework": Field(Record(Incidence, _MISHAP), "Steps after which some units are done again."),
        "out_of_sequence": Field(Record(Incidence, _MISHAP), "Steps that jump their machine's queue."),
        "scheduler": Field(Record(Scheduler, _SCHEDULER), "How hard and how fast the scheduler works."),
        "meta": UNKEPT_META,
    },
)


def load_scenario(path: str | Path, shop: Shop) -> Scenario:
    """Read a scenario file for this shop."""
    source = read_source(path)
    return parse_scenario(source.document, shop, source.locate)


def parse_scenario(document: Any, shop: Shop, locate: Locator | None = None) -> Scenario:
    """Make a scenario from a document whose durations are in the shop's `time_unit`."""
    reading = Reading(shop.timebase, {"machine": shop.machines})
    scenario = reading.read(_SCENARIO, document, ())
    if reading.problems:
        place = locate or (lambda path: describe_path(document, path) or "scenario")
        raise InputError(report([f"{place(path)}: {cause}" for path, cause in reading.problems]))
    return scenario


def usual_scenario(shop: Shop, length: int) -> Scenario:
    """Return the scenario for a shop that has none: a few common disruptions, scaled to the length of its plan."""
    rated = any(machine.mtbf for machine in shop.machines.values())
    breakdowns = Breakdowns() if rated else Breakdowns(every=max(length, 1), repair=max(length // 12, 1))
    dated = any(order.due is not None for order in shop.orders.values())
    arrivals = Arrivals(every=max(length // max(len(shop.orders) // 10, 1), 1), lead_time=(2, 4) if dated else None)
    return Scenario(
        length=max(length // 2, 1),
        noise=0.1,
        breakdowns=breakdowns,
        arrivals=(arrivals,) if length and shop.orders else (),
        cancellations=Incidence(share=0.03),
        delays=Delays(share=0.05, duration=max(length // 10, 1)),
        illnesses=Absences(every=max(4 * length, 1), duration=max(length // 5, 1)) if shop.people else None,
    )
