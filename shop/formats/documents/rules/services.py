"""Reads and writes the service rule of a machine or a tool, and the services in a schedule."""

from typing import Any

from ....model.factory import ServiceRule
from ....model.limits import MAX_AMOUNT
from ....model.schedule import Service
from ....model.timebase import Timebase
from ...syntax.problems import Invalid, KeyPath
from ..forms import FAILED, Field, Reading, Record, Schema
from ..instants import SCHEDULED
from ..values import DURATION, NAME, UNKEPT_META, Duration, Number, check_duration

_COUNTERS = ("units", "time", "operations")


class _ServiceRuleForm(Record):
    """A service rule. Its `used` is a duration where it counts time."""

    def read(self, value: Any, path: KeyPath, reading: Reading) -> Any:
        fields = super().read(value, path, reading)
        if fields is FAILED:
            return FAILED
        counters = [key for key in _COUNTERS if key in fields]
        if not counters:
            raise Invalid("a service needs a counter: `units`, `time` or `operations`")
        if len(counters) > 1:
            raise Invalid(f"a service has one counter, not both `{counters[0]}` and `{counters[1]}`", counters[1])
        counts: Any = counters[0]
        used = fields.get("used", 0)
        if counts == "operations" and used != int(used):
            raise Invalid(f"counts operations, so it must be a whole number, not {used}", "used")
        if counts == "time":
            used = int(check_duration(used, reading.unit) + 0.5)
        return ServiceRule(counts=counts, limit=fields[counts], duration=fields["duration"], used=used)

    def write(self, value: ServiceRule, timebase: Timebase) -> dict[str, Any]:
        counter = self.fields[value.counts].form
        used = {"used": counter.write(value.used, timebase)} if value.used else {}
        duration = DURATION.write(value.duration, timebase)
        return {value.counts: counter.write(value.limit, timebase), "duration": duration, **used}

    def schema(self) -> Schema:
        counters = [{"required": [key], "properties": {key: {"not": {"type": "null"}}}} for key in _COUNTERS]
        return {**super().schema(), "oneOf": counters}


SERVICE_RULE = Field(
    _ServiceRuleForm(
        dict,
        {
            "units": Field(Number(0, MAX_AMOUNT, above_least=True), "The most units between two services."),
            "time": Field(Duration(positive=True), "The most time worked between two services."),
            "operations": Field(Number(1, MAX_AMOUNT, whole=True), "The most operations between two services."),
            "duration": Field(DURATION, "How long a service takes.", required=True),
            "used": Field(Number(0, MAX_AMOUNT), "Where the counter stands at the start. Default: 0."),
            "meta": UNKEPT_META,
        },
    ),
    "Cleaning or upkeep that is due before a counter of `units`, `time` or `operations` passes its limit.",
)


def _service(**fields: Any) -> Service:
    if ("machine" in fields) == ("resource" in fields):
        raise Invalid("a service names either a machine or a resource")
    return Service(**fields)


SERVICE = Record(
    _service,
    {
        "machine": Field(NAME, "The machine that is serviced."),
        "resource": Field(NAME, "Or the mounted tool that is."),
        "start": Field(SCHEDULED, "When the service begins.", required=True),
        "end": Field(SCHEDULED, "When it ends, and the counter is 0.", required=True),
    },
    open_ended=True,
)
