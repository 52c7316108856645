"""A day of the simulated factory, whose reports reach the journal late, twice, out of order or only when asked again.

Slips are sent among them, and retracted by the same unreliable way. The factory knows the truth.
Whenever all its reports are in, the daemon's floor must be the factory's.
"""

import heapq
import json
import random
from collections import Counter
from functools import cache

from msgspec.structs import replace

from retakt.daemon.journal.recovery import recover
from retakt.daemon.journal.store import Journal
from retakt.daemon.planning.clock import ShopClock
from retakt.daemon.planning.intake import Delivery
from retakt.daemon.planning.ledger import Ledger
from retakt.daemon.publishing.rows import RowCache
from retakt.daemon.settings.values import JournalSettings
from retakt.shop.check import check_schedule
from retakt.shop.floor import adopt
from retakt.shop.formats.documents.event_document import event_document
from retakt.shop.model.options import quantity_of
from retakt.shop.model.progress import Trigger
from retakt.shop.model.schedule import by_order
from retakt.simulator.factory.plant import Factory, queues_of
from retakt.solvers.planner import Planner
from tests.daemon.journal.slips import some_slip
from tests.shop.invariants import assert_sound
from tests.simulator.days import MISHAPS, ROUGH, trial

LATE, TWICE, LOST = 0.3, 0.1, 0.05  # shares of the reports
MEAN_DELAY = 1800
MEAN_NOTICE = 600  # seconds until a slip is noticed
STOPS, SNAPSHOTS, AUDITS, SLIPS = 0.02, 0.02, 0.03, 0.03  # chances at each instant with a report


@cache
def _planner():
    return Planner(workers=1)


class UnreliableDay:
    """`answers` is the share of deliveries that are answered with a repair, which is held to the rule check."""

    def __init__(self, seed, path, answers=0.1, slips=SLIPS, snapshots=SNAPSHOTS):
        self.draw = draw = random.Random(seed)
        shop, self.progress = draw.choice(("presses", "gears")), draw.choice(("reported", "reported", "assumed"))
        day = trial(shop, ROUGH | MISHAPS, seed, on_breakdown=draw.choice(("resume", "restart")))
        self.follows_plans = draw.random() < 0.5
        self.factory = Factory(day.state, day.day(), rule=None if self.follows_plans else draw.choice(("fifo", "atcs")))
        self.factory.receive(queues_of(day.plan, day.state.shop.machines))
        self.path, self.answers, self.snapshots = path, answers, snapshots
        self.slips, self.slip_draw = slips, random.Random(f"slips {seed}")
        self.counts, self.retracted = Counter(), False
        self.on_the_way, self.unacknowledged = [], {}
        self.ledger = self._open(adopt(replace(day.state, progress=self.progress), day.plan))

    def run(self):
        """Raises AssertionError at the first difference. Returns counts of what happened."""
        try:
            while self._step():
                pass
            self._audit()
        finally:
            self.ledger.journal.close()
        return self.counts

    def _step(self):
        draw, factory = self.draw, self.factory
        events = factory.advance()
        for event in events:
            self._post(event_document(event, factory.start.shop))
        due = []
        while self.on_the_way and self.on_the_way[0][0] <= factory.now:
            due.append(heapq.heappop(self.on_the_way)[2])
        self._deliver(due)
        if events and self.slip_draw.random() < self.slips:
            self._slip()
        if draw.random() < self.snapshots or self._is_snapshot_due():
            self.ledger.snapshot()
        if draw.random() < STOPS:
            self._stop()
        if draw.random() < AUDITS or not events:
            self._audit()
        if not events and (factory.over or not self.follows_plans or self.counts["stalls"] > 20):
            return False
        if not events or draw.random() < self.answers:
            self.counts["stalls"] += not events
            self._answer()
        return True

    def _is_snapshot_due(self):
        """The daemon takes one after a retraction, unless it is stopped first."""
        retracted, self.retracted = self.retracted, False
        return retracted and self.slip_draw.random() < 0.8

    def _slip(self):
        state, name = self.ledger.state, f"slip-{self.counts['slips sent']}"
        self.counts["slips sent"] += 1
        time = state.shop.timebase.show_instant(self.factory.now)
        (record,) = self._deliver([{"id": name, "time": time, **some_slip(self.slip_draw, state, name)}])
        if record.outcome == "accepted":
            self.counts["slips retracted"] += 1
            retraction = {"type": "event_retracted", "id": f"undo-{name}", "event": name}
            self._post(retraction, after=int(self.slip_draw.expovariate(1 / MEAN_NOTICE)))

    def _post(self, document, after=0):
        draw, now = self.draw, self.factory.now + after
        self.unacknowledged[document["id"]] = document
        self.counts["reports"] += 1
        if draw.random() < LOST:
            self.counts["lost"] += 1
            return
        for copy in range(1 + (draw.random() < TWICE)):
            delay = int(draw.expovariate(1 / MEAN_DELAY)) if copy or draw.random() < LATE else 0
            self.counts["twice" if copy else "late"] += bool(copy or delay)
            heapq.heappush(self.on_the_way, (now + delay, draw.random(), document))

    def _deliver(self, documents):
        if not documents:
            return []
        batch = self.ledger.new_batch()
        batch.add(Delivery("floor", json.dumps(documents).encode(), 0, print))
        self.ledger.commit_events(batch, 0)
        for record in batch.records:
            assert not (record.reason or "").startswith("internal error"), record
            self.counts[record.outcome] += 1
            self.retracted |= (record.type, record.outcome) == ("event_retracted", "accepted")
            if record.outcome != "rejected":
                self.unacknowledged.pop(record.id, None)
        assert_sound(self.ledger.state)
        return batch.records

    def _answer(self):
        state = self.ledger.state
        schedule = _planner().repair(state)
        assert not (faults := check_schedule(state, schedule)), faults[0]
        for name, listed in by_order(schedule.operations).items():
            steps = state.orders[name].order.route(listed[0].route).steps
            assert [one.step for one in listed] == [step.id for step in steps[: len(listed)]], f"{name} is out of order"
        final = replace(schedule, phase="final")
        self.ledger.commit_schedule(final, RowCache("events").write(final).payload)
        self.counts["schedules"] += 1
        if self.follows_plans:
            self.factory.receive(queues_of(schedule, state.shop.machines))

    def _open(self, state=None):
        journal = Journal(self.path)
        ledger = Ledger(journal, state or recover(journal), ShopClock("events"), JournalSettings())
        if state:
            ledger.commit_state(state, "start")
        return ledger

    def _stop(self):
        """With no last snapshot, as after a kill. The next daemon has the journal alone."""
        live = self.ledger.state
        self.ledger.journal.close()
        self.ledger = self._open()
        assert self.ledger.state == live, "the journal does not give the floor that was live"
        self.counts["stops"] += 1

    def _audit(self):
        """The sender sends again, in any order, all that is not acknowledged: also what came before its order did."""
        waiting = None
        while waiting != len(self.unacknowledged):
            waiting = len(self.unacknowledged)
            records = self._deliver(self.draw.sample(list(self.unacknowledged.values()), waiting))
        assert not (refused := [one.reason for one in records if one.type == "event_retracted"]), refused[0]
        now = self.factory.start.shop.timebase.show_instant(self.factory.now)
        self._deliver([{"type": "tick", "time": now}])
        assert not (faults := list(differences(self.factory, self.ledger.state))), faults[0]
        self.counts["audits"] += 1


def differences(factory, state):
    """Where the floor is not the factory's. It may assume what no report contradicts, and no more."""
    exact = state.progress == "reported"
    for name, job in factory.jobs.items():
        if (entry := state.orders.get(name) or state.closed.get(name)) is not None:
            yield from (f"order {name}: {fault}" for fault in _order_differences(job, entry, state, exact))
        elif not job.closed:
            yield f"order {name} is not known"
    for name, station in factory.stations.items():
        machine = state.machines[name]
        if station.down != (machine.outage is not None):
            yield f"{name} is {'down' if station.down else 'up'}, but its outage is {machine.outage}"
        settled = exact and not station.under_way and not any(visit.open for visit in machine.visits)
        if settled and station.spec.setups is not None and station.family != machine.family:
            yield f"{name} is set up for {station.family}, not {machine.family}"
    for name, capacity in factory.rules.pool.capacity.items():
        if capacity != state.resources[name].capacity:
            yield f"there are {capacity} of {name}, not {state.resources[name].capacity}"
    if exact and all(_is_begun_alike(job, state) for job in factory.open_jobs.values()):
        for name, stock in factory.rules.storeroom.stock.items():
            if abs(stock - state.materials[name].stock) > 1e-6:
                yield f"the stock of {name} is {stock}, not {state.materials[name].stock}"


def _is_begun_alike(job, state):
    entry = state.orders.get(job.order.id) or state.closed[job.order.id]
    return len(job.begun) == len(entry.begun)


def _is_sure(state, machine):
    """Whether a start began a setup depends on the work before it, which may be only assumed."""
    return state.progress == "reported" or all(visit.reported for visit in state.machines[machine].visits)


def _order_differences(job, entry, state, exact):
    for index, true in enumerate(begun.operation for begun in job.begun):
        known = entry.begun[index] if index < len(entry.begun) else None
        sure = _is_sure(state, true.machine)
        if known is None and not sure and true.state == "running":
            known = next((one for one in entry.planned[:1] if one.state == "setup"), None)
        where = known and (known.step, known.machine, known.start if sure else true.start)
        if where != (true.step, true.machine, true.start):
            yield f"{true} is known as {known}"
        elif true.state == "done" and (known.state, known.end) != ("done", true.end):
            yield f"{true} is known to end as {known}"
        elif exact and known.state != true.state:
            yield f"{true} is known to be {known.state}"
    for known in entry.begun[len(job.begun) :]:
        step = entry.step_state(known.step)
        if not _is_sure(state, known.machine) and job.claims.get(known.step) == known.machine:
            continue
        if _overlaps_work_assumed_to_have_ended(entry, known, len(job.begun)):
            continue
        if step.source == "reported" or (exact and step.heard is None):
            yield f"{known} has not begun"
    if exact and job.closed != (job.order.id in state.closed) and _is_begun_alike(job, state):
        yield f"it is {'closed' if job.closed else 'open'}"
    if exact and job.cancelled != entry.cancelled and not job.scrapped:
        yield f"it is {'' if job.cancelled else 'not '}cancelled"
    for step in job.routes[0].steps if not job.scrapped and (exact or not job.closed) else ():
        lot, known = job.lot(step), entry.lots.get(step.id)
        if step in entry.order.route(entry.route or job.routes[0].id).steps and lot.quantity != quantity_of(
            entry, step
        ):
            yield f"step {step.id} is for {lot.quantity}, not {quantity_of(entry, step)}"
        waits = exact and entry.step_state(step.id).stage in ("paused", "waiting")
        if waits and _seconds(step, lot.quantity, lot.rest) != _seconds(step, lot.quantity, known and known.rest):
            yield f"step {step.id} has {lot.rest} left, not {known and known.rest}"


def _overlaps_work_assumed_to_have_ended(entry, known, first_lost):
    """If that work in truth ran on and was lost in a breakdown, this was lost with it, and no report says so."""
    before = entry.begun[first_lost : entry.begun.index(known)]
    return any(entry.step_state(one.step).cause == Trigger.TIME_UP and known.start < one.end for one in before)


def _seconds(step, quantity, rest):
    """On its quickest machine, to the minute: a `remaining` does not say how much of that is fixed."""
    fixed, units = (step.fixed, quantity) if rest is None else (rest.fixed, rest.units)
    return round(round(fixed + units * min(step.machines.values()), 3) / 60)
