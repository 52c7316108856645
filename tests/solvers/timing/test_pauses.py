"""Calendars that reach decades ahead, held to the plain-Python working time."""

import random
from datetime import datetime, timedelta

import numba
import numpy as np
import pytest

import retakt
from retakt.shop.insight.hours import PausedTime
from retakt.shop.model.calendars import DAY, YEAR
from retakt.shop.model.rules.pause_parts import pause_parts
from retakt.shop.model.working_time import step_time
from retakt.solvers.plan.arrays import encode
from retakt.solvers.plan.live import LivePlan
from retakt.solvers.plan.remaining import Lessons, find_remaining
from retakt.solvers.problem import NEVER, NO_TIME
from retakt.solvers.repair.first_answer import repair
from retakt.solvers.timing.pauses import clear_stretch, latest_start, pauses_of, span_in
from tests.shop.insight.plans import floor, order, step
from tests.solvers.support.random_shops import CALENDARS

START = datetime.fromisoformat("2027-03-01T06:00")
HORIZON = 6 * YEAR
ZONES = ("Europe/Berlin", "America/Santiago", "Africa/Casablanca", "Pacific/Auckland", "UTC")
TWO_SHIFTS = {"shifts": [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "06:00", "to": "22:00"}]}


@numba.njit
def probe(problem, mode, instant, work, interruptible):
    machine, calendar = problem.modes[mode].machine, problem.modes[mode].calendar
    span = span_in(problem, machine, calendar, instant, work, interruptible)
    return span, latest_start(problem, machine, calendar, span[1], work), clear_stretch(problem, mode, span[0])


def random_floor(draw):
    def stretches():
        begins = [START + timedelta(hours=draw.randrange(HORIZON // 3600)) for _ in range(draw.randint(0, 4))]
        return [[at.isoformat(), (at + timedelta(hours=draw.choice((5, 70, 9000)))).isoformat()] for at in begins]

    holidays = [(START + timedelta(draw.randrange(HORIZON // DAY))).date().isoformat() for _ in range(20)]
    return floor(
        timezone=draw.choice(ZONES),
        start=START.isoformat(),
        calendars={name: calendar | {"holidays": holidays} for name, calendar in CALENDARS.items()},
        machines=[
            {"id": name, "calendar": draw.choice(list(CALENDARS)), "downtime": stretches(), "overtime": stretches()}
            for name in "MN"
        ],
        resources=[{"id": "crew", "capacity": 1, "calendar": "long", "overtime": stretches()}],
        orders=[order("A", step("M", 1), step("N", 1), step("N", 1, needs={"crew": 1}), due="2040-01-01")],
    )


@pytest.mark.parametrize("seed", range(10))
def test_shared_calendars_give_what_the_working_time_does(seed):
    draw = random.Random(seed)
    state = random_floor(draw)
    now, problem = state.now, encode(find_remaining(state, LivePlan(), Lessons(horizon=HORIZON))).problem
    for mode, (machine, needs) in enumerate((("M", ()), ("N", ()), ("N", ["crew"]))):
        working, row = step_time(state, machine, needs), problem.modes[mode]
        pauses = [(begin - now, end - now) for begin, end in working.pauses(now, now + HORIZON)]
        assert pauses_of(problem, row["machine"], row["calendar"]).tolist() == pauses
        paused = PausedTime([pause_parts(working, now, now + HORIZON)] * 2, now)
        seams = [until - DAY for until in problem.calendars["until"].tolist() if until < HORIZON]
        for instant in [*seams, *(draw.randrange(reach) for reach in (60 * DAY, HORIZON) * 10)]:
            work, interruptible = draw.choice(((0, True), (3600, False), (20_000, True), (40 * DAY, True)))
            start, end = (at - now for at in working.span(now + instant, work, interruptible))
            if end >= HORIZON:
                continue
            span, latest, stretch = probe(problem, mode, instant, work, interruptible)
            assert (span, latest) == ((start, end), start) or (span, work) == ((start, end), 0)
            before = max((high for _, high in pauses if high <= start), default=NO_TIME)
            assert stretch == (before, min((low for low, _ in pauses if low > start), default=NEVER))
            assert paused.within(*np.array([[1], [instant], [end]])).tolist() == [
                end - instant - working.worked(now + instant, now + end)
            ]


@pytest.mark.parametrize(
    "event",
    [
        {"type": "order_changed", "order": "B", "release": "2099-12-31"},
        {"type": "order_held", "order": "B", "until": "2099-12-31"},
        {"type": "machine_down", "machine": "M1", "until": "2099-12-31"},
    ],
)
def test_a_date_in_2099_adds_one_list_of_pauses_however_many_machines_there_are(event):
    days = [(START + timedelta(1 + number)).date().isoformat() for number in range(31)]
    machines = [
        {"id": f"M{number}", "calendar": "two", "downtime": [days[number : number + 2]]} for number in range(30)
    ]
    orders = [order("A", step("M0", 60), due="2027-04-01"), order("B", step("M1", 60), due="2027-03-02")]
    dated = {"timezone": "Europe/Berlin", "start": START.isoformat(), "calendars": {"two": TWO_SHIFTS}}
    state = retakt.apply(floor(**dated, machines=machines, orders=orders), event)
    backlog, repaired = repair(state)
    schedule = backlog.schedule(repaired, "repair")
    assert retakt.check_schedule(state, schedule) == []
    [outlook] = [outlook for outlook in schedule.orders if outlook["order"] == "B"]
    assert outlook["end"] == "2099-12-31T07:00:00+01:00"
    assert sum(cause["time"] for cause in outlook["why"]) == schedule.objective.makespan
    assert len(backlog.problem.pauses) < 261 * (80 + 30 * 2)
