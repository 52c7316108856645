"""Works out who attends the work that has begun on the floor.

Work keeps its people while it can, and otherwise gets others or waits. It is never assumed to begin unattended.
"""

from collections.abc import Sequence

from msgspec.structs import replace

from ...model.calendars import merged
from ...model.progress import Staffing
from ...model.schedule import Attendance, Operation
from ...model.state import Key, State, visits_since
from ...model.timebase import FOREVER, Span
from ..draft import Draft, key_of
from .roster import Roster, within
from .staffed_run import UNSTAFFED, StaffedRun, attendances_of, demand_of, set_staffing, waits_between


def reconcile(draft: Draft, traced: Sequence[Key]) -> None:
    """Find people for the steps that were traced, and for other steps that this or a change of working hours affects.

    Reported work is served before work that is only assumed, and within each the work that began first.
    """
    hours_changed, draft.people_changed = draft.people_changed, FOREVER
    if not draft.state.shop.people and hours_changed == FOREVER:
        return
    changed = {key for key in traced if _needs_people(draft, key)}
    freed = min([hours_changed, *(_free_people(draft, key) for key in sorted(changed))])
    begins = (draft.record(key).state.setup_start for key in changed if draft.record(key).state.machine is not None)
    if (since := min([freed, *begins])) == FOREVER:
        return
    runs = _runs_since(draft, since)
    people = _attendances_since(draft.state, min([since, *(draft.record(run[0]).state.setup_start for run in runs)]))
    assumed = [key for key in people if draft.record(key).state.heard is None]
    for is_assumed in (False, True):
        peers = [run for run in runs if (run[0] in assumed) == is_assumed]
        to_check = [run for run in peers if hours_changed < FOREVER or not changed.isdisjoint(run)]
        freed = _staff_in_turn(draft, peers, to_check, people, [] if is_assumed else assumed, freed)
        if to_check:
            changed.update(assumed)  # reported work may have taken their people


def _staff_in_turn(
    draft: Draft,
    runs: list[list[Key]],
    to_check: list[list[Key]],
    people: dict[Key, Sequence[Attendance]],
    yielding: list[Key],
    freed: int,
) -> int:
    """Check that the runs in `to_check` can keep their people, and find people for what is then unattended.

    The steps in `yielding` give up their people if nobody else is free. Returns the first instant at which someone has
    become free, which is `freed` at the latest.
    """
    staffed: dict[Key, StaffedRun] = {}

    def note(run: StaffedRun) -> None:
        staffed[run.keys[0]] = run
        for key in run.keys:
            people[key] = within(people[key], [(-FOREVER, run.state.setup_start)])
        people[run.keys[0]] = [*people[run.keys[0]], *run.people]

    def taken_from(these: list[Key]) -> list[Attendance]:
        left_out = {*these, *yielding}
        return attendances_of(people, (key for key in people if key not in left_out))

    for keys in to_check:
        run = StaffedRun(draft, keys)
        run.drop_invalid_attendances(taken_from([key for later in runs[runs.index(keys) :] for key in later]))
        freed = min(freed, run.first_dropped())
        note(run)
    for keys in runs if freed < FOREVER else ():
        if any(end > freed for _, end in draft.waits(keys[0])):
            run = staffed.get(keys[0]) or StaffedRun(draft, keys)
            run.stop_waiting(freed)
            note(run)
    for run in (staffed[keys[0]] for keys in runs if keys[0] in staffed):
        run.staff(taken_from(list(run.keys)), attendances_of(people, yielding))
        note(run)
        run.store()
        _take_back_if_nobody_began(draft, run)
    return freed


def _take_back_if_nobody_began(draft: Draft, run: StaffedRun) -> None:
    for begin in (run.state.setup_start, run.state.start):
        if begin is not None and run.waits_at(begin):
            for key in run.keys:
                draft.take_back(key, begin)


def _needs_people(draft: Draft, key: Key) -> bool:
    step = draft.step_at(key)
    return bool(step.people or step.setup_people or draft.record(key).staffing)


def _free_people(draft: Draft, key: Key) -> int:
    """Free the people of a step that is no longer on a machine. Return the first instant at which someone is freed."""
    record = draft.record(key)
    if record.state.machine is not None or record.staffing is None:
        return FOREVER
    set_staffing(draft, key, FOREVER, (), ())
    kept = (draft.record(key).staffing or UNSTAFFED).people
    return min((one.begin for one in record.staffing.people if one not in kept), default=FOREVER)


def _runs_since(draft: Draft, since: int) -> list[list[Key]]:
    """List the operations and batches that need people and had not ended before `since`, in order of start.

    Those that were over when their history was sealed are left out, so they keep the people that they had.
    """
    runs: dict[tuple[int, str, object], list[Key]] = {}
    for name, machine in draft.state.machines.items():
        for visit in reversed(list(visits_since(machine, since))):
            record = draft.record(visit.key)
            state, is_sealed = record.state, visit.end <= record.sealed_at and not visit.open
            if (state.machine, state.setup_start) == (name, visit.begin) and not is_sealed:
                keys = runs.setdefault((visit.begin, name, visit.batch or visit.key), [])
                keys += [] if visit.key in keys else [visit.key]
    ordered = (runs[place] for place in sorted(runs, key=lambda place: place[0]))
    return [keys for keys in ordered if any(_needs_people(draft, key) for key in keys)]


def _attendances_since(state: State, since: int) -> dict[Key, Sequence[Attendance]]:
    people: dict[Key, Sequence[Attendance]] = {}
    for machine in state.machines.values():
        for name, step in (visit.key for visit in visits_since(machine, since)):
            if (entry := state.known(name)) and (record := entry.steps.get(step)):
                people[name, step] = (record.staffing or UNSTAFFED).people
    return people


def first_staffed(draft: Draft, run: Sequence[Operation], starts: Span, work: int, *, setup: bool) -> int | None:
    """Return the first instant in `starts` at which people are free to begin a run's setup or work, or else None."""
    steps = [draft.step(operation) for operation in run]
    earliest, latest = starts
    if not work or not any(step.setup_people if setup else step.people for step in steps):
        return earliest
    demand = demand_of(draft.state, run[0].machine, steps, setup=setup)
    if not demand.attended or _planned_people(draft, run, earliest, setup=setup):
        return earliest
    roster = _roster(draft, demand.needs, earliest)
    unbroken = 1 if setup or all(step.interruptible for step in steps) else min(work, demand.attended)
    while earliest <= latest and (people := roster.cover(demand.hours, earliest, unbroken, ())):
        if not (waits := waits_between(demand.hours, earliest, people)):
            return earliest
        earliest = waits[0][1]
    return None


def follow_plan(draft: Draft, run: Sequence[Operation], time: int, *, setup: bool) -> None:
    """Give a run the plan's attendances for the setup or work that it begins at that instant, if they still hold."""
    if not any(operation.people for operation in run):
        return
    people = _planned_people(draft, run, time, setup=setup)
    hours = demand_of(draft.state, run[0].machine, [draft.step(operation) for operation in run], setup=setup).hours
    for operation in run:
        record = draft.record(key_of(operation))
        old = record.staffing or UNSTAFFED
        kept = within(old.people, [(-FOREVER, time)]) + (people if operation is run[0] else [])
        waits = merged([*(wait for wait in old.waits if wait[1] <= time), *waits_between(hours, time, people)])
        staffing = Staffing(tuple(kept), tuple(waits), operation.people)
        draft.set_record(key_of(operation), replace(record, staffing=staffing))


def _planned_people(draft: Draft, run: Sequence[Operation], time: int, *, setup: bool) -> list[Attendance]:
    """Return the planned attendances of the setup or work, or none if it begins off plan or its people are busy."""
    listing = next((operation for operation in run if operation.people), run[0])
    people = within(listing.people, [(-FOREVER, listing.start) if setup else (listing.start, FOREVER)])
    if not people or min(one.begin for one in people) != time:
        return []
    demand = demand_of(draft.state, listing.machine, [draft.step(operation) for operation in run], setup=setup)
    stretches = merged((one.begin, one.end) for one in people)
    if any(demand.hours.pauses(*stretch) for stretch in stretches):
        return []
    return people if _roster(draft, demand.needs, time).first_gap(people, stretches) is None else []


def _roster(draft: Draft, needs: dict[str, float], since: int) -> Roster:
    people = _attendances_since(draft.state, since)
    return Roster(draft.state, needs, attendances_of(people, people))


def setup_and_planned_people(staffing: Staffing | None, setup: Operation, planned: Operation) -> tuple[Attendance, ...]:
    """List the attendances of a setup under way, and then the planned ones of its work if the setup ends in time."""
    people = within(staffing.people, [(setup.setup_start, FOREVER)]) if staffing else []
    if all(one.end <= planned.start for one in people):
        people += within(planned.people, [(planned.start, FOREVER)])
    return tuple(people)


def warn_if_nobody_is_free(draft: Draft, key: Key, time: int) -> None:
    """Add a warning if a step was reported to start at a time when nobody who could attend it is known to be free."""
    if any(begin <= time < end for begin, end in draft.waits(key)):
        step, state = draft.step_at(key), draft.record(key).state
        needs = " and ".join(step.setup_people if state.start is None else step.people) or "its batch"
        until = next(end for _, end in draft.waits(key) if time < end)
        draft.warnings.append(
            f"nobody is free for {needs}, so it stands still until {draft.shown(until)}; "
            "overtime, absence_cancelled or a report on the other work would change that"
        )
