"""Runs one solver once on one shop. The run holds a copy of its shop, so a worker needs no access to files."""

import functools
import hashlib
import time
import zlib
from importlib.metadata import version
from typing import Any

import msgspec
from msgspec import Struct

from retakt.shop.check import check_schedule
from retakt.shop.errors import RetaktError
from retakt.shop.floor import initial_state
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.measures.ranking import Faults, rank_of
from retakt.shop.model.state import State
from retakt.solvers.planner import Planner


class StudyRun(Struct, frozen=True):
    """Holds all that a worker needs to make one run."""

    shop: str
    solver: str  # its label in the study
    seed: int
    method: str  # its name for `--solver`
    parameters: dict[str, Any]
    budget: float | None
    iterations: int | None
    threads: int
    shop_digest: str
    packed_shop: bytes

    @property
    def limit(self) -> str:
        """Return the run's budget or number of iterations as text."""
        return f"{self.budget:g} s" if self.iterations is None else f"{self.iterations:,} moves"

    @property
    def key(self) -> str:
        """Return a hash of all that decides the result, so that a changed study repeats only the runs that changed."""
        terms = (self.shop_digest, self.method, self.parameters, self.budget, self.iterations, self.threads, self.seed)
        return hashlib.sha256(msgspec.json.encode(terms, order="sorted")).hexdigest()[:32]


class RunResult(Struct, frozen=True, kw_only=True):
    """Holds what a run found, and how long it took."""

    key: str
    objective: float | None  # None: the solver found no schedule of its own
    makespan: float | None
    bound: float | None
    seconds: float
    cpu_seconds: float  # of the whole process
    moves: int
    gains: list[tuple[float, float]]  # the seconds since the start and the objective, at each new best
    version: str
    infeasible: int | None = None  # of its moves, those that gave no schedule; None if that was not counted
    faults: Faults | None = None  # of its schedule; None if they were not recorded


@functools.lru_cache(maxsize=2)
def _state(packed_shop: bytes) -> State:
    return initial_state(parse_shop(msgspec.json.decode(zlib.decompress(packed_shop))))


@functools.lru_cache(maxsize=128)
def _warm_up(method: str, packed_shop: bytes) -> None:
    Planner(method, workers=1).warm_up(state=_state(packed_shop))


def run_trial(trial: StudyRun) -> RunResult:
    """Make one run and check its schedule against every rule. Neither compiling nor the check is timed."""
    _warm_up(trial.method, trial.packed_shop)
    state, planner = _state(trial.packed_shop), Planner(trial.method, trial.threads, trial.seed, trial.parameters)
    gains: list[tuple[float, float]] = []
    began, cpu_began = time.perf_counter(), time.process_time()
    schedule = planner.improve(
        state,
        trial.budget or 0,
        iterations=trial.iterations,
        on_gain=lambda total: gains.append((round(time.perf_counter() - began, 6), total)),
    )
    seconds, cpu_seconds = time.perf_counter() - began, time.process_time() - cpu_began
    if broken := check_schedule(state, schedule):
        raise RetaktError(f"{trial.solver} broke a rule on {trial.shop} with seed {trial.seed}: {broken[0]}")
    found = bool(gains) or not schedule.operations
    return RunResult(
        key=trial.key,
        objective=schedule.objective.total if found else None,
        makespan=schedule.objective.makespan if found else None,
        bound=schedule.bound,
        seconds=seconds,
        cpu_seconds=cpu_seconds,
        moves=planner.moves,
        infeasible=planner.infeasible,
        faults=rank_of(schedule).faults,
        gains=gains,
        version=version("retakt"),
    )
