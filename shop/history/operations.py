"""Makes the records of one step of an order: one for its first run, and one for each time that it was reopened."""

from collections.abc import Sequence
from itertools import pairwise

from msgspec.structs import replace

from ..floor.tracing.history import is_in_batch, work_done
from ..floor.tracing.transitions import DONE
from ..learning.corrections import standard_setup, standard_step
from ..model.account import DIGITS
from ..model.factory import Route
from ..model.options import quantity_of
from ..model.progress import Stage
from ..model.progress.facts import Finished, Reopened
from ..model.state import OrderState, Visit
from ..model.timebase import FOREVER
from .records import FROM_THE_START, OperationRecord, OrderRecord, Stay, length_of
from .stays import Floor, stays_of, visits_of


class StepRecords:
    """Works out the records of the step in one place of an order's route."""

    def __init__(self, floor: Floor, entry: OrderState, order: OrderRecord, route: Route, place: int) -> None:
        self._floor, self._entry, self._order, self._route, self._place = floor, entry, order, route, place
        self._step = route.steps[place]
        self._state = entry.step_state(self._step.id)
        if staffing := entry.steps[self._step.id].staffing:
            self._floor = floor._replace(waits=staffing.waits)
        self._visits = visits_of(floor.state, (entry.order.id, self._step.id), entry.steps[self._step.id])
        self._ready = -FOREVER if entry.order.release is None else entry.order.release
        if 0 < place <= len(entry.begun):
            self._ready = entry.begun[place - 1].end + route.steps[place - 1].lag

    def records(self, known: Sequence[OperationRecord]) -> list[OperationRecord]:
        """Return the records, oldest first. `known` are those that were made from an earlier floor state."""
        before = {record.since: record for record in known}
        steps = {step.id for step in self._route.steps[: self._place + 1]}
        reopenings = {one.time: one for one in self._entry.facts if isinstance(one, Reopened) and one.step in steps}
        sinces = {FROM_THE_START, *reopenings}
        if any(proof.kind == "reopened" and proof.time not in reopenings for proof in self._state.proofs):
            sinces |= before.keys()  # the floor has forgotten the oldest reopenings
        earlier = [stay for record in known for stay in record.stays]
        stays = stays_of(self._floor, self._step, self._visits, earlier, self._ready)
        records = []
        for since, until in pairwise([*sorted(sinces), FOREVER]):
            if until != FOREVER and until not in reopenings:
                records += [before[since]] if since in before else []
                continue
            own = [stay for stay in stays if since < _last_instant(stay) <= until]
            if until == FOREVER and (own or self._state.stage in DONE):
                records.append(self._latest(self._begun(since, own, before.get(since)), before.get(since)))
            elif until != FOREVER and own:
                begun = self._begun(since, own, before.get(since))
                records.append(self._reopened(begun, before.get(since), reopenings[until]))
        return records

    def _begun(self, since: int, stays: Sequence[Stay], old: OperationRecord | None) -> OperationRecord:
        """Return a record of these stays that has no end yet."""
        begins = {stay.begin for stay in stays}
        facts = (fact for _, visit in self._visits if visit.begin in begins for fact in visit.facts)
        people = [fact.person for fact in facts if fact.person]
        if old is not None and self._entry.steps[self._step.id].base is not None:
            people = [*old.people, *people]
        listed = self._entry.begun[self._place : self._place + 1]
        shop, setups = self._floor.state.shop, [stay for stay in stays if stay.standard_setup]
        return OperationRecord(
            order=self._order.order,
            arrival=self._order.arrival,
            step=self._step.id,
            since=since,
            product=self._order.product,
            route=self._route.id,
            machine=stays[-1].machine if stays else listed[0].machine if listed else next(iter(self._step.machines)),
            begin=stays[0].begin if stays else self._state.end,
            standard_setup=round(sum(standard_setup(shop, self._step, s.machine, s.standard_setup) for s in setups)),
            setup=sum(length_of(stay.setting_up) for stay in stays),
            run=sum(length_of(stay.running) for stay in stays),
            start_reported=bool(stays) and all(stay.begin_reported for stay in stays),
            setup_measured=len(setups) == 1 and setups[0].start_reported and self._ready <= setups[0].begin,
            work_start_reported=bool(stays) and all(stay.start_reported for stay in stays if stay.start is not None),
            people=tuple(dict.fromkeys(people)),
            stays=tuple(stays),
        )

    def _latest(self, record: OperationRecord, old: OperationRecord | None) -> OperationRecord:
        state, made = self._state, quantity_of(self._entry, self._step)
        if state.stage not in DONE:
            return replace(record, made=made)
        scrapped = 0 if state.scrap is None else state.scrapped - state.scrapped_earlier
        record = replace(record, end=state.end, end_reported=state.stage == Stage.FINISHED)
        record = replace(record, loss_uncounted=state.scrap is None and self._step.good_share < 1)
        # If the last stay began with all the work still to do, what the stays before it did was lost.
        return self._done(record, old, made, made - scrapped, 1 if state.rest_before is None else len(record.stays))

    def _reopened(self, record: OperationRecord, old: OperationRecord | None, reopening: Reopened) -> OperationRecord:
        """Return the record of a run that was reopened afterwards.

        A reopening without a quantity says that the finish was reported by mistake, so the record then has no end.
        """
        own, last = reopening.step == self._step.id, record.stays[-1]
        visit = self._visit_of(last)
        finishes = [fact for fact in visit.facts if isinstance(fact, Finished)] if visit else []
        was_done = old is not None and old.end is not None and old.end <= reopening.time
        made = old.made if old else quantity_of(self._entry, self._step)
        broken_off = last.end == reopening.time or last.end_reported or last.start is None
        if (own and reopening.units is None) or (broken_off and not was_done and not finishes):
            return replace(record, made=made)
        if old is not None and was_done and old.end == last.end:
            good = old.good + old.to_rework
        else:
            good = next((fact.good for fact in reversed(finishes) if fact.good is not None), made)
        to_rework = min(reopening.units or 0, good) if own else 0
        record = replace(record, end=last.end, end_reported=last.end_reported, to_rework=to_rework)
        spoiled = any(not stay.end_reported for stay in record.stays[:-1])
        return self._done(record, old, made, good - to_rework, 1 if spoiled else len(record.stays))

    def _done(
        self, record: OperationRecord, old: OperationRecord | None, made: float, good: float, lasting: int
    ) -> OperationRecord:
        """Return the record with its quantities and run times. The work before the last `lasting` stays was lost."""
        stays = [stay for stay in record.stays[-lasting:] if stay.start is not None]
        good = max(round(good, DIGITS), 0)
        record = replace(record, made=max(made, good + record.to_rework), good=good)
        run = sum(length_of(stay.running) for stay in stays)
        if old is not None and old.stays == record.stays and (old.end, old.made) == (record.end, record.made):
            standard, paced = old.standard_run, old.run_at_normal_speed  # a new routing leaves the past alone
        else:
            standard, paced = self._standard_run(record), self._at_normal_speed(stays)
        bounded = all(stay.begin_reported and stay.end_reported and stay.machine == record.machine for stay in stays)
        overlapped = bool(stays) and self._overlaps() and self._ready > (stays[0].start or 0)
        return replace(
            record,
            standard_run=standard,
            run=run,
            run_at_normal_speed=None if paced == run else paced,
            measured=bool(stays) and bounded and record.end_reported and not overlapped,
        )

    def _overlaps(self) -> bool:
        return self._place > 0 and self._route.steps[self._place - 1].transfer is not None

    def _standard_run(self, record: OperationRecord) -> int:
        step, machines = self._step, self._floor.state.machines
        if record.machine not in step.machines:
            return 0
        own, planned = (each.duration(record.machine, record.made) for each in (standard_step(step), step))
        if record.batch is None or record.machine not in machines:
            return own
        last = record.stays[-1]
        mates = (visit for visit in machines[last.machine].visits if is_in_batch(visit, last.batch, last.begin))
        scale = own / planned if planned else 1  # the members' work is in learned times, if those are in force
        return max([own, *(round(visit.share.work * scale) for visit in mates if visit.share)])

    def _at_normal_speed(self, stays: Sequence[Stay]) -> int:
        work = 0.0
        for stay in stays:
            machine = self._floor.state.machines.get(stay.machine)
            if machine is None or (not machine.speeds and machine.speed == 1):
                work += length_of(stay.running)
            else:
                hours = self._floor.hours(stay.machine, self._step.needs, stay.begin)
                work += sum(work_done(machine, hours, begin, end) for begin, end in stay.running)
        return round(work)

    def _visit_of(self, stay: Stay) -> Visit | None:
        return next((one for name, one in self._visits if (name, one.begin) == (stay.machine, stay.begin)), None)


def _last_instant(stay: Stay) -> int:
    return FOREVER if stay.end is None else stay.end
