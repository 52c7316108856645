"""Decides when to repair, when to search, and which results to publish, by the table in `stages`.

A newer event stops the search, which begins again from that event's repair. If that goes on for long, the daemon is
flooded. A search is then left to finish on the floor that it began with, and its result is re-timed for the present.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from retakt.shop.floor import advance
from retakt.shop.formats.documents.schedule_document import parse_schedule
from retakt.shop.insight.outlook import order_outlooks
from retakt.shop.measures.retiming import has_drifted
from retakt.shop.model.events import Replan
from retakt.shop.model.schedule import Phase, Schedule
from retakt.shop.model.state import State
from retakt.solvers.plan.decoding import Plan
from retakt.solvers.planner import Planner

from ..journal.records import ScheduleRecord
from .background import QuietRounds, Searcher
from .intake import Accepted
from .ledger import Ledger
from .publisher import Publisher
from .stages import AT_REST, IN_A_FLOOD, OWES_NOTHING, UNANSWERED, ResolveStage, Stimulus, next_stage
from .staleness import best_for_the_present, needs_retiming, outage_ran_out, worthwhile_now

_FIRST_PLAN_SECONDS = 1
_FLOOD_BUDGETS = 2
_LEAST_SHARE_OF_BUDGET = 0.25
_PAUSE_OVER_IMPROVED = 20
_FINAL_OVER_REPAIR = 3  # by the wall clock a search's result is re-timed and compared before it is described


@dataclass
class _Debt:
    """Describes a search that is due, with the final schedule after it. Times are by `time.monotonic`."""

    since: float
    deadline: float
    repairs: int = 0


class Resolver:
    """Answers events with a repair and a search. Only `stop_search` may be called outside the coordinator's thread."""

    def __init__(
        self, ledger: Ledger, publisher: Publisher, repairer: Planner, searcher: Searcher, budget: float, evolves: bool
    ) -> None:
        """Create separate planners for repair and search, so that a repair never waits for a search to stop."""
        self.stage = ResolveStage.SETTLED
        self._ledger, self._publisher = ledger, publisher
        self._repairer, self._searcher = repairer, searcher
        self._budget = budget
        self._wall = ledger.clock.kind == "wall"
        self._quiet = QuietRounds(budget if evolves and self._wall else 0)
        self._has_had_events = False
        self._last_arrival = self._last_commit = time.monotonic()
        self._debt = _Debt(0, 0)
        self._searched: Schedule | None = None
        self._prepared: State | None = None
        self._hit: set[str] = set()  # the machines and work centres that unanswered events name
        self._looked_at = ledger.state.now
        self._repair_seconds = self._improved_after = 0.0

    @property
    def unanswered(self) -> bool:
        """Return whether an event is waiting for `answer` to be called."""
        return self.stage in UNANSWERED

    @property
    def busy(self) -> bool:
        """Return whether a schedule is still due for an event."""
        return self.stage not in OWES_NOTHING

    def start_over(self) -> None:
        """Repair and search for a whole budget, because something other than an event has changed."""
        self.stop_search()
        self._owe(time.monotonic(), self._budget)
        self._go(Stimulus.START_OVER)

    def resume(self) -> None:
        """Carry on after a failure of the journal, which may have come between a search and its final schedule."""
        if self._searcher.running or self.stage in (ResolveStage.SETTLED, ResolveStage.RETIMING_DUE):
            return
        if self.stage is ResolveStage.EVOLVING:
            self._go(Stimulus.SEARCH_ENDED)
        else:
            self.start_over()

    def make_way(self, accepted: Sequence[Accepted]) -> bool:
        """Prepare for these events to be committed. Return whether a schedule had to be published before them."""
        if accepted and self.stage is ResolveStage.CATCHING_UP:
            self._publish_the_better(None, "final", anyway=True)
            self._go(Stimulus.FINAL)
            return True
        if accepted and self.stage not in IN_A_FLOOD:
            self.stop_search()
        return False

    def note(self, accepted: Sequence[Accepted]) -> None:
        """Record what kind of answer these committed events need."""
        for event, arrived, close_to_plan in accepted:
            if not close_to_plan:
                asked = event.budget if isinstance(event, Replan) else None
                self._owe(arrived, self._budget if asked is None else asked)
            elif self.stage not in (*AT_REST, ResolveStage.RETIMING_DUE):
                self._owe(arrived, min(self._budget, self._debt.deadline - arrived))
            self._go(Stimulus.REPORT if close_to_plan else Stimulus.EVENT)
            self._publisher.owe(arrived)
            self._hit.add(getattr(event, "machine", None) or "")
            self._last_arrival, self._last_commit = arrived, time.monotonic()
            self._has_had_events = True

    def answer(self) -> None:
        """Publish the repair, and start the search if one is due."""
        state = self._present()
        if not state.version and not self._has_had_events:
            self._make_first_plan(state)
            return
        began, hit, self._hit = time.thread_time(), self._hit, set()
        plan = self._repairer.time_repair(state)
        if self.stage is not ResolveStage.RETIMING_DUE:
            machines = [name for name, spec in state.shop.machines.items() if name in hit or spec.centre in hit]
            self._publisher.publish_queues(plan, machines)
        repair = self._repairer.repair(state, start=plan)
        self._repair_seconds = time.thread_time() - began
        if self.stage is ResolveStage.RETIMING_DUE and self._has_drifted(state, repair):
            self._owe(self._last_arrival, self._budget)
            self._go(Stimulus.DRIFT)
        retiming = self.stage is ResolveStage.RETIMING_DUE
        self._publisher.begin(state, retiming=retiming)
        self._publisher.publish(repair, "final" if retiming else "repair")
        self._debt.repairs += 1
        if self._go(Stimulus.ANSWERED) is ResolveStage.SEARCHING:
            if self._debt.deadline < time.monotonic():  # an event that had to wait still gets some search
                self._debt.deadline = time.monotonic() + _LEAST_SHARE_OF_BUDGET * self._budget
            self._search(plan)

    def put_in_force(self, previewed: Schedule) -> None:
        """Answer the latest events, without a search, with the schedule that a planner has previewed for them."""
        self.stop_search()
        state = self._present()
        schedule = self._repairer.repair(state, following=previewed, keep_times=True)
        self._publisher.begin(state)
        self._publisher.publish(schedule, "final")
        self._go(Stimulus.IMPOSED)
        self._searched = schedule
        self._quiet.rest()

    def keep_last_plan(self) -> None:
        """After a restart with nothing new, publish the last final schedule again, unless it is out of date."""
        for record in self._ledger.journal.latest(ScheduleRecord):
            if record.phase == "final":
                last, state = parse_schedule(record.document, self._ledger.state.shop), self._present()
                if not has_drifted(state, last, self._repairer.repair(state, last, describe=False, keep_times=True)):
                    self.put_in_force(last)

    def follow_search(self) -> None:
        """Publish what the search has found since the last call."""
        if self.unanswered or not self._searcher.running:
            return
        if self._searcher.done:
            self._finish(self._searcher.collect())
        elif (improved := self._searcher.take_improved()) and self._is_worth_publishing(improved):
            began = time.thread_time()
            self._publish_the_better(improved, "improved")
            self._improved_after = time.monotonic() + _PAUSE_OVER_IMPROVED * (time.thread_time() - began)

    def use_the_quiet(self) -> None:
        """Use idle time to re-time the plan by the clock, prepare for the next event, and search further."""
        if self.stage not in AT_REST or self._publisher.latest is None:
            return
        self._keep_time(self._publisher.latest)
        if self.stage in AT_REST and self._prepared is not self._ledger.state:
            self._prepared = self._ledger.state
            self._repairer.prepare(self._prepared)
        elif self.stage is ResolveStage.SETTLED and (seconds := self._quiet.next_round()):
            self._go(Stimulus.QUIET)
            repair = self._repairer.time_repair(self._present())
            self._searcher.start(repair, time.monotonic() + seconds, floor_moves=True, in_the_quiet=True)

    def stop_search(self, wait: float = 0) -> None:
        """Stop the search, and wait up to `wait` seconds for its thread."""
        self._searcher.stop(wait)

    def _go(self, trigger: Stimulus) -> ResolveStage:
        if self.stage is not ResolveStage.EVOLVING and trigger is not Stimulus.QUIET:
            self._quiet.begin_anew()
        self.stage = next_stage(self.stage, trigger)
        return self.stage

    def _owe(self, arrived: float, budget: float) -> None:
        if not self.busy or self.stage is ResolveStage.RETIMING_DUE:
            self._debt = _Debt(arrived, arrived)
        self._debt.deadline = arrived + budget

    def _keep_time(self, latest: Schedule) -> None:
        """Re-time a schedule that the wall clock has left behind."""
        state = self._ledger.state
        if (now := self._ledger.clock.now(state)) in (self._looked_at, state.now):
            return
        self._looked_at, later = now, advance(state, now)
        ran_out = outage_ran_out(state, later)
        if ran_out or needs_retiming(latest, state, later, time.monotonic() - self._last_arrival):
            retimed = self._repairer.repair(later)
            self._publisher.begin(later, retiming=not ran_out)
            self._publisher.publish(retimed, "final")
            if ran_out or self._has_drifted(later, retimed):
                self._debt = _Debt(time.monotonic(), time.monotonic() + self._budget)
                self._go(Stimulus.DRIFT)
                self._search()

    def _is_worth_publishing(self, improved: Schedule) -> bool:
        """Decide whether to publish an improvement. Events wait meanwhile, so it is rare, and not near the end."""
        needs_repair = improved.now < self._ledger.clock.now(self._ledger.state)
        latest = self._debt.deadline - (_PAUSE_OVER_IMPROVED if needs_repair else 2) * self._repair_seconds
        current = self.busy and self.stage is not ResolveStage.OUTDATED
        return current and self._improved_after < time.monotonic() < latest

    def _make_first_plan(self, state: State) -> None:
        """Search briefly before publishing the first plan, since the floor starts on whatever comes first."""
        seconds, began = min(self._budget, _FIRST_PLAN_SECONDS), time.monotonic()
        self._searcher.start(self._repairer.time_repair(state), began + seconds, floor_moves=False)
        plan, state = self._searcher.collect(), self._present()
        if plan is None or plan.now != state.now:
            plan = self._repairer.repair(state, following=plan)
        self._publisher.begin(state)
        self._publish(state, plan, "final" if seconds == self._budget else "repair")
        if seconds == self._budget:
            self._go(Stimulus.FINAL)
            self._searched = plan
        else:
            self._debt = _Debt(began, began + self._budget)
            self._go(Stimulus.ANSWERED)
            self._search()

    def _search(self, repair: Plan | None = None) -> None:
        """Start the search from this repair, or else from the plan in force."""
        debt, now = self._debt, time.monotonic()
        starved = now - debt.since > _FLOOD_BUDGETS * max(self._budget, 0.25) and debt.repairs > 2
        if starved and self.stage is ResolveStage.SEARCHING:
            self._go(Stimulus.FLOOD)
        if self.stage in IN_A_FLOOD:
            debt.deadline = min(max(debt.deadline, self._last_commit + self._budget), now + self._budget)
        finishing = min(self._repair_seconds * (_FINAL_OVER_REPAIR if self._wall else 1), self._budget / 4)
        repair = repair or self._repairer.time_repair(self._ledger.state)
        self._searcher.start(repair, debt.deadline - finishing, self._wall)

    def _finish(self, found: Schedule | None) -> None:
        if self.stage is ResolveStage.EVOLVING:
            state = self._present()
            if better := found and worthwhile_now(self._repairer, state, found):
                self._publisher.begin(state)
                self._publish(state, better, "final")
                self._searched = better
            self._quiet.round_ended(gained=bool(better))
        elif self.stage is ResolveStage.OUTDATED:
            self._publish_the_better(found, "improved")
        else:
            self._searched = self._publish_the_better(found, "final", anyway=self.busy)
        if self._go(Stimulus.SEARCH_ENDED) is ResolveStage.CATCHING_UP:
            self._search()

    def _publish_the_better(self, found: Schedule | None, phase: Phase, *, anyway: bool = False) -> Schedule:
        """Publish `found` if it beats the plan in force. With `anyway`, publish whichever is better."""
        state, latest, outdated = self._present(), self._publisher.latest, self.stage is ResolveStage.OUTDATED
        best, gained = best_for_the_present(self._repairer, state, found, latest, events_since=outdated)
        if gained or anyway:
            self._publish(state, best, phase)
        return best

    def _publish(self, state: State, schedule: Schedule, phase: Phase) -> None:
        self._publisher.publish(replace(schedule, orders=schedule.orders or order_outlooks(state, schedule)), phase)

    def _has_drifted(self, state: State, retimed: Schedule) -> bool:
        return self._searched is not None and has_drifted(state, self._searched, retimed)

    def _present(self) -> State:
        return advance(self._ledger.state, self._ledger.clock.now(self._ledger.state))
