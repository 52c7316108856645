"""Provides a small floor for tests, with times in minutes and a plan that is written by hand."""

from msgspec.structs import replace

from retakt.shop.check import check_schedule
from retakt.shop.floor import adopt, effect_of, initial_state
from retakt.shop.formats.documents.event_document import parse_event
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.measures.objective import objective_of, with_setup_times
from retakt.shop.model.schedule import Operation, Schedule, Unscheduled
from retakt.solvers.planner import Planner
from tests.shop.invariants import assert_sound


def order(name, *steps, **fields):
    """Return an order with one route. Each step is given as its `machines`, or as the whole step."""
    return {"id": name, "routes": [route(*steps)], **fields}


def route(*steps):
    return {"steps": [step if "machines" in step else {"machines": step} for step in steps]}


def schedule_of(state, rows, unscheduled=()):
    """Build a schedule from rows "order/step machine [setup_start] start end [state]", or "order/route/step ..."."""
    operations = []
    for row in rows:
        key, machine, *rest = row.split()
        name, *route_id, step = key.split("/")
        times = [int(word) * 60 for word in rest if not word.isalpha()]
        stage = rest[-1] if rest[-1].isalpha() else "planned"
        operations.append(Operation(name, "".join(route_id) or "1", step, machine, times[0], *times[-2:], stage))
    left_out = tuple(Unscheduled(name, "it cannot be done") for name in unscheduled)
    schedule = Schedule(
        shop=state.shop.name,
        timebase=state.shop.timebase,
        now=state.now,
        operations=tuple(operations),
        unscheduled=left_out,
        objective=objective_of(state, operations, left_out),
        last_event=state.last_event,
    )
    return replace(with_setup_times(state, schedule), version=state.version + 1)


class Floor:
    def __init__(self, orders, plan=(), progress="assumed", machines=({"id": "A"}, {"id": "B"}), **shop):
        self.document = {"machines": list(machines), "orders": orders, **shop}
        self.state = initial_state(parse_shop(self.document), progress=progress)
        if plan:
            schedule = schedule_of(self.state, plan)
            assert check_schedule(self.state, schedule) == []
            self.state = adopt(self.state, schedule)

    def send(self, time, kind, **fields):
        """Apply an event, and see that a repair which keeps the rules exists. The plan stays as it was."""
        effect = effect_of(self.state, parse_event({"type": kind, "time": time, **fields}, self.state.shop))
        self.state = effect.state
        assert_sound(self.state)
        self.repair()
        return effect

    def take(self, rows, batch=None):
        """Put a plan in force, whatever the rules say of it."""
        schedule = schedule_of(self.state, rows)
        operations = tuple(replace(operation, batch=batch) for operation in schedule.operations)
        self.state = adopt(self.state, replace(schedule, operations=operations))

    def report(self, time, what, key, **fields):
        name, step = key.split("/")
        return self.send(time, f"operation_{what}", order=name, step=step, **fields)

    def repair(self):
        schedule = Planner(workers=1).repair(self.state)
        assert check_schedule(self.state, schedule) == []
        return schedule

    def replan(self):
        self.state = adopt(self.state, schedule := self.repair())
        return schedule

    def __getitem__(self, key):
        """Describe an operation as "state machine start end". A setup adds its start, and a
        planned one has no state.
        """
        name, step = key.split("/")
        entry = (self.state.orders | self.state.closed)[name]
        operation = next((op for op in entry.begun + entry.planned if op.step == step), None)
        if operation is None or operation.state == "planned":
            return operation and "planned"
        times = (operation.setup_start,) if operation.state == "setup" else (operation.start, operation.end)
        return " ".join([operation.state, operation.machine, *(f"{time / 60:g}" for time in times)])

    def planned(self, key):
        """Return the machine, start and end that the repair gives an operation."""
        operation = next(op for op in self.repair().operations if f"{op.order}/{op.step}" == key)
        return operation.machine, operation.start / 60, operation.end / 60

    def unscheduled(self):
        return {entry.order: entry.reason for entry in self.repair().unscheduled}


def line(**options):
    """Return a floor on which X runs on A and then on B. Y follows it on A, and could run on B."""
    orders = [order("X", {"A": 10}, {"B": 10}), order("Y", {"A": 10, "B": 30})]
    return Floor(orders, ["X/1 A 0 10", "X/2 B 10 20", "Y/1 A 10 20"], **options)


def press(anticipatory=True, **options):
    """Return a floor on which X runs on A and then on B, which takes 5 minutes to set up for it."""
    machines = [{"id": "A"}, {"id": "B", "setups": "dies", "family": "old"}]
    setups = {"dies": {"default": 5, "anticipatory": anticipatory}}
    plan = ["X/1 A 0 10", "X/2 B 2 10 20" if anticipatory else "X/2 B 10 15 25"]
    return Floor([order("X", {"A": 10}, {"B": 10, "A": 90})], plan, machines=machines, setups=setups, **options)
