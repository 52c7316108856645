"""What an order may still do: its routes, and the machines for each step. An order with no choice gets the reason."""

from collections.abc import Collection, Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from retakt.shop.model.factory import Step
from retakt.shop.model.options import Work, fits_in, quantity_of, routes_left, work_to_plan
from retakt.shop.model.state import OrderState, State
from retakt.shop.model.working_time import step_time, working_time

from ...problem import NONE
from .modes import ModeMaker
from .rules.feeds import machine_before, usable_machines
from .rules.people import Coverage
from .task_rows import Candidate, Numbering, StepWork, TaskRows, task_rows


class Scope(NamedTuple):
    """Restrictions on an order's choices."""

    routes: tuple[str, ...] = ()  # only these, if any are named
    first: str | None = None  # the route that scarce materials are known to cover, which is listed first
    overtime: bool = True  # whether a step may count on a machine that it fits only in overtime
    blocked: tuple[tuple[str, str], ...] = ()  # machines that nothing in the plan frees, each with the order in it
    avoided: tuple[tuple[str, str], ...] = ()  # steps, each with a machine on which it has led to a deadlock


WHOLE = Scope()


@dataclass(eq=False, slots=True)
class Choices:
    """The routes and machines that an order may still use.

    It is never changed, and all orders with the same routes, quantity and progress share it.
    """

    candidates: list[Candidate] = field(default_factory=list)  # empty when nothing is left to plan
    reason: str | None = None  # why there are none, though steps are left
    rows: TaskRows = TaskRows(b"", b"", b"", b"")  # noqa: RUF009 (immutable)
    steps: list[Step] = field(default_factory=list)  # by task
    lengths: list[int] = field(default_factory=list)  # by candidate: its tasks
    flows: list[dict[str, float]] = field(default_factory=list)  # likewise: what it adds to each stock in all
    relies_on: frozenset[str] = frozenset()  # the machines, resources and people whose condition went into it
    in_overtime: bool = False  # some step fits a machine only in overtime, which will pass
    scope: Scope = WHOLE


NO_CHOICES = Choices()


class _ImpossibleError(Exception):
    """Raised for a route that cannot be planned. The message continues the sentence "every route ..."."""


class Catalogue:
    """A cache of the choices that have been worked out for one shop."""

    def __init__(self, state: State) -> None:
        self.numbering = Numbering(state)
        self._modes = ModeMaker(self.numbering)
        self._has_feeds = any(machine.feeds is not None for machine in state.shop.machines.values())
        self._known: dict[Hashable, tuple[Choices, object]] = {}

    def choices(self, state: State, entry: OrderState, scope: Scope) -> Choices:
        """Return the order's choices for the steps that have not begun."""
        order, route = entry.order, entry.begun[-1].route if entry.begun else None
        own = None
        if entry.pins or entry.lots:
            own = *entry.pins.items(), *entry.lots.items(), *(each.id for each in routes_left(entry))
        source = machine_before(state, entry) if self._has_feeds else None
        key = id(order.routes), order.quantity, route, len(entry.begun), own, scope, source
        if known := self._known.get(key):
            return known[0]
        choices = _work_out(state, self.numbering, self._modes, entry, route, len(entry.begun), scope, self._has_feeds)
        if not choices.in_overtime:
            self._known[key] = choices, order.routes  # keeping the routes stops their `id` from being reused
        return choices

    def forget(self, changed: Collection[str], most: int) -> None:
        """Drop the choices that rely on these machines and resources, or all of them if there are more than `most`."""
        if changed or len(self._known) > most:
            self._modes = ModeMaker(self.numbering)
        if len(self._known) > most:
            self._known = {}
        elif changed:
            self._known = {key: known for key, known in self._known.items() if known[0].relies_on.isdisjoint(changed)}


def _work_out(
    state: State,
    numbering: Numbering,
    modes: ModeMaker,
    entry: OrderState,
    followed: str | None,
    first: int,
    scope: Scope,
    has_feeds: bool,
) -> Choices:
    order = entry.order
    if followed is not None and first >= len(order.route(followed).steps):
        return NO_CHOICES
    routes = [route for route in routes_left(entry) if len(route.steps) > first]
    routes = [route for route in routes if not scope.routes or route.id in scope.routes]
    routes.sort(key=lambda route: route.id != scope.first)
    named = (_names(state, step) for route in routes for step in route.steps[first:])
    choices = Choices(scope=scope, relies_on=frozenset().union(*named))
    possible, causes = [], {}
    for route in routes:
        steps = list(zip((None, *route.steps), route.steps, strict=False))[first:]
        try:
            work = [_possible_work(state, modes, entry, *pair, choices) for pair in steps]
            possible.append(
                _along_feeds(state, numbering, entry, Candidate(route, route.steps[first:], work), has_feeds)
            )
        except _ImpossibleError as cause:
            causes[str(cause)] = route.id
    if not possible:
        each = (f"route {route} {cause}" for cause, route in causes.items())
        choices.reason = f"every route {next(iter(causes))}" if len(causes) == 1 else "; ".join(each)
    for candidate in _pinned(numbering, entry, possible) if entry.pins else ():
        with suppress(_ImpossibleError):  # a pin that the feeds rule out is missed
            choices.candidates.append(_along_feeds(state, numbering, entry, candidate, has_feeds))
    choices.candidates = choices.candidates or possible
    choices.steps = [step for candidate in choices.candidates for step in candidate.steps]
    choices.lengths = [len(candidate.steps) for candidate in choices.candidates]
    if state.shop.materials and any(step.consumes or step.produces for step in choices.steps):
        choices.flows = [_flows(candidate) for candidate in choices.candidates]
    choices.rows = task_rows(numbering, choices.candidates, entry.pins)
    return choices


def _names(state: State, step: Step) -> tuple[str, ...]:
    people = (person.id for need in (*step.people, *step.setup_people) for person in state.shop.qualified(need))
    return *step.machines, *step.needs, *step.setup_needs, *people


def _along_feeds(state: State, numbering: Numbering, entry: OrderState, way: Candidate, has_feeds: bool) -> Candidate:
    """Leave each step only the machines that the step before can feed, and from which the route can go on."""
    if not (has_feeds or any(step.blocks for step in way.steps)):
        return way
    names, source = list(numbering.machines), machine_before(state, entry)
    options = [[names[machine] for machine in work.modes["machine"].tolist()] for work in way.work]
    usable = usable_machines(state.shop, source if source in names else None, way.steps, options)
    if not usable[-1]:
        step, sources = way.steps[len(usable) - 1], usable[-2] if len(usable) > 1 else [str(source)]
        wanted = " or ".join(options[len(usable) - 1])
        raise _ImpossibleError(f"needs {wanted} for step {step.id}, which cannot take over from {' or '.join(sources)}")
    kept = (
        work._replace(modes=work.modes[np.isin(own, left)])
        for work, own, left in zip(way.work, options, usable, strict=True)
    )
    return way if usable == options else way._replace(work=list(kept))


def _possible_work(
    state: State, modes: ModeMaker, entry: OrderState, before: Step | None, step: Step, choices: Choices
) -> StepWork:
    """Return the step's work, and note in `choices` if a machine can do it only in overtime."""
    work, in_overtime = modes.work(state, entry, before, step, choices.scope.overtime)
    if not len(work.modes):
        raise _ImpossibleError(_why_no_machine(state, entry, step))
    if choices.scope.blocked:
        names, blocked = list(state.shop.machines), dict(choices.scope.blocked)
        able = [names[machine] for machine in work.modes["machine"].tolist()]
        if blocked.keys() >= set(able):
            held = (f"{machine}, which is blocked by the unscheduled order {blocked[machine]}" for machine in able)
            raise _ImpossibleError(f"needs {', or '.join(held)}")
        work = work._replace(modes=work.modes[~np.isin(able, list(blocked))])
    if avoided := [machine for name, machine in choices.scope.avoided if name == step.id]:
        numbers = [list(state.shop.machines).index(machine) for machine in avoided]
        work = work._replace(modes=work.modes[~np.isin(work.modes["machine"], numbers)])
        if not len(work.modes):
            raise _ImpossibleError(f"needs {' or '.join(avoided)} for step {step.id}, which leads to a deadlock")
    choices.in_overtime |= in_overtime
    return work


def _pinned(numbering: Numbering, entry: OrderState, candidates: list[Candidate]) -> list[Candidate]:
    """Narrow the choice by each pin that can be kept."""
    for step_id, pin in entry.pins.items():
        with_step, with_machine = [], []
        for candidate in candidates:
            for place, (step, work) in enumerate(zip(candidate.steps, candidate.work, strict=True)):
                if step.id == step_id:
                    with_step.append(candidate)
                    if (at := work.option(numbering.machines.get(pin.machine or "", NONE))) is not None:
                        narrowed = list(candidate.work)
                        narrowed[place] = work._replace(modes=work.modes[at : at + 1])
                        with_machine.append(candidate._replace(work=narrowed))
        candidates = with_machine or with_step or candidates
    return candidates


def _flows(candidate: Candidate) -> dict[str, float]:
    flows: dict[str, float] = {}
    for lot, _ in candidate.work:
        for sign, amounts in ((-1, lot.consumes), (1, lot.produces)):
            for name, amount in amounts.items():
                flows[name] = flows.get(name, 0) + sign * amount
    return flows


def _why_no_machine(state: State, entry: OrderState, step: Step) -> str:
    for name, units in (*step.needs.items(), *step.setup_needs.items()):
        if units > (capacity := state.resources[name].lasting_capacity):
            return f"needs {units} of {name}, whose capacity is {capacity}"
    size, rooms = (
        step.size * quantity_of(entry, step),
        {name: state.shop.machines[name].batch for name in step.machines},
    )
    too_small = {machine: room for machine, room in rooms.items() if room is not None and not fits_in(room, size)}
    if len(too_small) == len(rooms):
        largest = max(too_small, key=too_small.__getitem__)
        return (
            f"needs room for {size:.10g} in step {step.id}, but {largest} holds {too_small[largest]:.10g}: "
            f"split the order into lots of at most {too_small[largest] / step.size:.10g}"
        )
    causes = (
        f"{machine}, which holds {too_small[machine]:.10g} of its {size:.10g} unless you split the order"
        if machine in too_small
        else f"{machine}, {_trouble(state, step, machine, work_to_plan(state, entry, step, machine))}"
        for machine in step.machines
    )
    return f"needs {', or '.join(causes)}"


def _trouble(state: State, step: Step, machine: str, work: Work) -> str:
    working = working_time(state, machine)
    if working.down_indefinitely:
        return "which is down indefinitely"
    if (
        working.fits(work.seconds, step.interruptible)
        and Coverage(state.shop).of(state, step, machine, work.seconds) != "usual"
    ):
        needs = " and ".join(dict.fromkeys((*step.people, *step.setup_people)))
        unbroken = "" if step.interruptible else " without a break"
        return f"where the people on duty never cover {needs} for step {step.id}{unbroken}"
    if working.fits(1) and not step_time(state, machine, step.setup_needs).fits(1):
        return f"where the shifts of {' and '.join(step.setup_needs)} never cover the setup of step {step.id}"
    if working.fits(work.seconds, step.interruptible):
        return f"where the shifts of {' and '.join(step.needs)} never cover step {step.id}"
    if not working.fits(0):
        return "whose calendar is never open"
    if working.fits(work.seconds):
        return f"which never works long enough without a pause for step {step.id}"
    return f"whose calendar has too little working time for step {step.id}"
