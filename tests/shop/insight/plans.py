"""Schedules written by hand, in the shop's own units, so that what is said of them can be worked out by hand."""

from datetime import datetime

from msgspec.structs import replace

from retakt.shop.floor import initial_state
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.model.schedule import Attendance, Operation, Schedule, Service

WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
DATED = {
    "timezone": "UTC",
    "start": "2027-03-05T06:00",  # a Friday
    "time_unit": "hours",
    "calendars": {
        "days": {"shifts": [{"days": WEEKDAYS, "from": "06:00", "to": "14:00"}]},
        "mornings": {"shifts": [{"days": WEEKDAYS, "from": "06:00", "to": "10:00"}]},
    },
}


def order(name, *steps, **fields):
    return {"id": name, "due": 0, "routes": [{"steps": list(steps)}], **fields}


def step(machine, time, **fields):
    return {"machines": {machine: time}, **fields}


def floor(**shop):
    return initial_state(parse_shop(shop))


def instant(text):
    return int(datetime.fromisoformat(f"2027-03-{text}+00:00").timestamp())


def plan(state, *rows):
    """A row is an order, a step, a machine, its start and end from now, and maybe more of the operation's fields."""
    unit, now = state.shop.timebase.unit, state.now

    def operation(name, number, machine, start, end, more=None):
        more = dict(more or {})
        setup_start, setup = more.pop("setup_start", start), more.pop("setup", 0)
        more["people"] = tuple(
            Attendance(*who, now + begin * unit, now + end * unit) for *who, begin, end in more.get("people", ())
        )
        if "released" in more:
            more["released"] = now + more["released"] * unit
        times = (now + time * unit for time in (setup_start, start, end))
        return Operation(name, "1", str(number), machine, *times, setup=setup * unit, **more)

    operations = tuple(operation(*row) for row in rows)
    return Schedule(shop="shop", timebase=state.shop.timebase, now=now, operations=operations)


def with_services(schedule, *rows):
    """A row is "machine" or "resource", its id, and the start and end from now."""
    now, unit = schedule.now, schedule.timebase.unit
    services = (Service(now + start * unit, now + end * unit, **{kind: name}) for kind, name, start, end in rows)
    return replace(schedule, services=tuple(services))
