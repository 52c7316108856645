"""Packs an order's tasks, modes and needs into rows. They hold no index into the problem, so they can be reused."""

import struct
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from retakt.shop.model.factory import Route, SetUpFor, Step
from retakt.shop.model.options import Work
from retakt.shop.model.state import Pin, State

from ...problem import (
    CONSUMES,
    COUNTS_PER_UNIT,
    NEED,
    NEVER,
    NO_TIME,
    NONE,
    PRODUCES,
    SETUP,
    TASK,
    WORK,
    Array,
    Float64,
    Record,
    Records,
    Row,
)
from .rules.attributes import SetupClasses
from .rules.blocking import BLOCKS
from .rules.numbering import RuleNumbering
from .setup_tables import setup_arrays


class AmountRecord(Record):
    """The amount of a need. It is converted to whole units later, once the total of the material is known."""

    amount: Float64


AMOUNT = AmountRecord.dtype()


def packer(layout: np.dtype[Any], **usual: Any) -> Callable[..., bytes]:
    """Return a function that packs named fields into one record's bytes. Missing fields come from `usual`, or are 0."""
    blank = dict.fromkeys(layout.names or (), 0) | usual
    codes = "".join(layout[name].char for name in blank)
    pack = struct.Struct(f"{codes}{layout.itemsize - struct.calcsize(codes)}x").pack
    return lambda **fields: pack(*(blank | fields).values())


def joined(layout: np.dtype[Any], parts: Iterable[bytes]) -> Array:
    """Join packed rows into a new array."""
    return np.frombuffer(bytearray().join(parts), layout)


def copied(records: Records[Row]) -> Records[Row]:
    """Return a copy of an array of records. Its own `copy` goes field by field, and takes fifty times as long."""
    return records.take(np.arange(len(records)))


_task = packer(TASK, latest=NEVER, last_parts=NO_TIME, old_before=NONE, previous_machine=NONE)
_need, _amount = packer(NEED), packer(AMOUNT)


class StepWork(NamedTuple):
    """What is left to do of one step."""

    lot: Work  # for its units and its materials, which are the same on every machine
    modes: Array  # of MODE: one for each machine that may do it

    def option(self, machine: int) -> int | None:
        """Return the place of that machine among the modes, or None if it cannot do the step."""
        machines = self.modes["machine"].tolist()
        return machines.index(machine) if machine in machines else None


class Candidate(NamedTuple):
    """A route that an order may follow, from its first step that is not fixed."""

    route: Route
    steps: tuple[Step, ...]
    work: list[StepWork]  # by step

    def opening(self, length: int) -> list[tuple[Step, list[int]]]:
        """Return its first steps, each with its machines. `feeds` may leave a step other machines on another route."""
        return [
            (step, work.modes["machine"].tolist()) for step, work in zip(self.steps[:length], self.work, strict=False)
        ]


class TaskRows(NamedTuple):
    """The packed rows of some tasks. `end_mode` and `end_need` hold counts here, and `pin` is an instant."""

    tasks: bytes
    modes: bytes
    needs: bytes
    amounts: bytes


class Numbering:
    """The indices that stand for a shop's names in the arrays. Families and calendars get theirs when first met."""

    def __init__(self, state: State) -> None:
        shop = self.shop = state.shop
        self.classes, self.rules = SetupClasses(state), RuleNumbering(shop)
        self.setups = setup_arrays(shop.setups, self.classes.by_table)
        self.machines = {name: index for index, name in enumerate(shop.machines)}
        self.resources = {name: index for index, name in enumerate(shop.resources)}
        self.materials = {name: index for index, name in enumerate(shop.materials, len(shop.resources))}
        self.families = dict(self.setups.families)
        self.calendars: dict[tuple[str, frozenset[str]], int] = {}  # by machine and crews

    @property
    def unnamed_families(self) -> int:
        """The number of families met so far that no setup table names."""
        return len(self.families) - len(self.setups.families)

    def family(self, name: Hashable) -> int:
        """Return the index of a family, or of a class of setups by attributes."""
        return self.families.setdefault(name, len(self.families))

    def family_on(self, machine: str, set_up_for: SetUpFor | None) -> int:
        """Return the index of what a machine is set up for, or NONE if that is nothing yet."""
        return NONE if set_up_for is None else self.family(self.classes.of_machine(machine, set_up_for))

    def calendar(self, machine: str, needs: Iterable[str]) -> int:
        """Return the calendar of the machine with those of these resources that work shifts; NONE if none does."""
        crews = needs and frozenset(name for name in needs if self.shop.resources[name].calendar is not None)
        return self.calendars.setdefault((machine, frozenset(crews)), len(self.calendars)) if crews else NONE


def task_rows(numbering: Numbering, candidates: Iterable[Candidate], pins: Mapping[str, Pin]) -> TaskRows:
    """Return the rows of these routes, one after the other."""
    tasks, modes, needs, amounts = [], [], [], []
    for _, steps, works in candidates:
        for before, step, (lot, own_modes) in zip((None, *steps), steps, works, strict=False):
            pin = pins.get(step.id)
            modes.append(own_modes.tobytes())
            wanted = _needs(numbering, step, lot)
            needs += [_need(resource=resource, kind=kind) for resource, kind, _ in wanted]
            amounts += [_amount(amount=amount) for _, _, amount in wanted]
            tasks.append(
                _task(
                    pin=NO_TIME if pin is None or pin.start is None else pin.start,
                    lag=step.lag,
                    max_wait=NEVER if step.max_wait is None else step.max_wait,
                    setup=NONE if step.setup is None else step.setup,
                    size=step.size * lot.quantity,
                    family=numbering.family(numbering.classes.of_step(step)),
                    end_mode=len(own_modes),
                    end_need=len(wanted),
                    interruptible=step.interruptible,
                    attended=NEVER if step.attended is None else step.attended,
                    units=round(lot.quantity * COUNTS_PER_UNIT),
                    blocks=BLOCKS[step.blocks],
                    previous_blocks=BLOCKS[before.blocks if before else None],
                    **numbering.rules.task_fields(step),
                )
            )
    return TaskRows(*map(b"".join, (tasks, modes, needs, amounts)))


def _needs(numbering: Numbering, step: Step, work: Work) -> list[tuple[int, int, float]]:
    """List the resource, kind and amount of each need. Mounted tools are equipment, and not among them."""
    kinds: tuple[tuple[int, Mapping[str, float], dict[str, int]], ...] = (
        (WORK, step.needs, numbering.resources),
        (SETUP, step.setup_needs, numbering.resources),
        (CONSUMES, work.consumes, numbering.materials),
        (PRODUCES, work.produces, numbering.materials),
    )
    return [
        (index[name], kind, amount)
        for kind, amounts, index in kinds
        for name, amount in amounts.items()
        if amount and (kind >= CONSUMES or name not in numbering.rules.tools)
    ]
