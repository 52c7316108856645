"""Shops and schedules that are written by hand. Times are minutes."""

import re

import pytest
from msgspec.structs import replace

from retakt.shop.check import broken_limits, check_schedule
from retakt.shop.floor import initial_state
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.measures.objective import objective_of, with_setup_times
from retakt.shop.model.schedule import Attendance, Operation, Schedule, Service, Unscheduled
from retakt.shop.model.timebase import FOREVER


def step(machines, each=0, **keys):
    return {"machines": dict.fromkeys(machines.split(), each), **keys}


def order(name, *steps, **keys):
    return {"id": name, "routes": [{"steps": list(steps)}], **keys}


def shop(machines, *orders, **keys):
    specs = {name: {} for name in machines.split()} if isinstance(machines, str) else machines
    return {"machines": [{"id": name, **spec} for name, spec in specs.items()], "orders": list(orders), **keys}


def _operation(key, machine, *words):
    times = [int(word) * 60 for word in words if word.isdigit()]
    keys = {}
    for word in words:
        if word.isalpha():
            keys["state"] = word
        elif word[0] == ">":
            keys["released"] = FOREVER if word == ">never" else int(word[1:]) * 60
        elif word[0] == "#":
            keys["quantity"] = int(word[1:])
    people = re.findall(r"(\w+):(\w+)(?:\*([\d.]+))?@(\d+)-(\d+)", " ".join(words))
    people = [Attendance(who, need, float(share or 1), int(a) * 60, int(b) * 60) for who, need, share, a, b in people]
    name, number = key.split("/")
    return Operation(name, "1", number, machine, times[0], *times[-2:], people=tuple(people), **keys)


def written(state, text):
    """Make a schedule with true totals from rows that are set apart by commas.

    An operation is `order/step machine [setup_start] start end`, and then any of: its state, `>released`, `#quantity`,
    `person:need[*share]@from-to`. The other rows are `service name start end` and `unscheduled order`.
    """
    operations, services, unscheduled = [], [], []
    for kind, *words in (row.split() for row in text.split(", ")):
        if kind == "service":
            owner = {"machine" if words[0] in state.shop.machines else "resource": words[0]}
            services.append(Service(int(words[1]) * 60, int(words[2]) * 60, **owner))
        elif kind == "unscheduled":
            unscheduled.append(Unscheduled(words[0], "it cannot be done"))
        else:
            operations.append(_operation(kind, *words))
    schedule = Schedule(
        shop=state.shop.name,
        timebase=state.shop.timebase,
        now=state.now,
        version=state.version + 1,
        operations=tuple(operations),
        services=tuple(services),
        unscheduled=tuple(unscheduled),
        objective=objective_of(state, operations, unscheduled, services),
        violations=broken_limits(state, operations, unscheduled),
    )
    return with_setup_times(state, replace(schedule, last_event=state.last_event))


def floor_of(document):
    return initial_state(parse_shop(document))


def assert_verdict(state, text, fault):
    found = check_schedule(state, written(state, text))
    assert found == [] if fault is None else fault in "\n".join(found), found


def cases(*rows):
    """Run a test for each shop, schedule and fault. The fault of a good schedule is None."""
    return pytest.mark.parametrize(("document", "text", "fault"), rows, ids=[text for _, text, _ in rows])
