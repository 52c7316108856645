"""`--solver cpsat`: OR-Tools' CP-SAT, for a proof on a small shop."""

import importlib.util
import math
import threading
import time

import numpy as np

from ...plant_rules import refusal, rules_left_out
from ...problem import NONE, Array, Problem
from ...registry import Solver
from ...run import Search
from ...timing.pauses import pauses_of

TAKEN = ("needs", "after", "unlimited", "transfer", "materials", "max_wait", "deadline", "forbidden")
ITERATIONS_PER_SECOND = 10_000
"""So many iterations count as one second of CP-SAT's deterministic time."""
MOST_MODES = 100_000
MOST_SEQUENCE_PAIRS = 500_000
MOST_PAUSE_PAIRS = 200_000


def _sequenced(problem: Problem) -> Array:
    """Return, by machine, whether it matters which task follows which: for a setup, or for the price on reordering."""
    tasks, machines = problem.tasks, problem.machines
    matters = machines["setup_table"] != NONE
    own_setup = np.repeat(tasks["setup"] > 0, tasks["end_mode"] - tasks["first_mode"])
    matters[problem.modes["machine"][own_setup]] = True
    matters[tasks["old_machine"][(tasks["reorder"] > 0) & (tasks["old_machine"] != NONE)]] = True
    return matters & ~machines["unlimited"]


def misfit(problem: Problem) -> str | None:
    """Return why CP-SAT cannot be given this problem, or None if it can."""
    if importlib.util.find_spec("ortools") is None:
        return "it needs OR-Tools: pip install ortools"
    if reason := refusal(problem, TAKEN):
        return reason
    machines = problem.machines
    eligible = np.bincount(problem.modes["machine"], minlength=len(machines))
    sequence_pairs = (eligible**2)[_sequenced(problem)].sum()
    pause_pairs = sum(
        eligible[machine] * len(pauses_of(problem, machine)) for machine in np.flatnonzero(eligible).tolist()
    )
    for what, count, most in (
        ("choices of a machine", len(problem.modes), MOST_MODES),
        ("pairs of operations whose sequence has a cost", sequence_pairs, MOST_SEQUENCE_PAIRS),
        ("pairs of an operation and a pause", pause_pairs, MOST_PAUSE_PAIRS),
    ):
        if count > most:
            return f"its model would have {count:,} {what}, and the limit is {most:,}"
    return None


def search(search: Search, parameters: object = None) -> None:
    """Mend the limits that are broken and the pins that are missed, in the order they rank in, and then lower the cost.

    The bound rises to what CP-SAT proves, if it has also proved that no more limits can be kept.
    """
    if search.solved or not len(search.problem.tasks):
        return
    from .model import LIMITS

    proved = True
    for measure in LIMITS:
        if getattr(search.best.score, measure):
            proved &= _minimise(search, measure, share=1 / 3)[0] or not getattr(search.best.score, measure)
    bound = _minimise(search, "cost", share=1)[1]
    if proved:
        # Weights are real numbers, so the same cost comes out a little differently here and in the engine.
        same = math.isclose(bound, search.best.score.cost, rel_tol=1e-9, abs_tol=1e-3)
        search.bound = max(search.bound, search.best.score.cost if same else bound)


def _minimise(search: Search, measure: str, share: float) -> tuple[bool, float]:
    """Minimise one measure for a share of the budget. Return whether optimality was proved, and the lower bound."""
    from ortools.sat.python import cp_model

    from .model import ShopModel

    shop = ShopModel(search.problem, search.best, measure, _sequenced(search.problem))

    class Offers(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            search.offer(shop.solution(self.value))

    solver, finished = cp_model.CpSolver(), threading.Event()
    solver.parameters.num_workers, solver.parameters.random_seed = search.workers, search.seed % 2**31
    solver.parameters.catch_sigint_signal = False
    solver.parameters.absolute_gap_limit = 0
    if search.iterations is None:
        solver.parameters.max_time_in_seconds = share * max(0.0, search.deadline - time.perf_counter())
    else:
        solver.parameters.max_deterministic_time = share * search.iterations / ITERATIONS_PER_SECOND

    def stop_when_asked() -> None:
        while not finished.wait(0.01):
            if search.stop.is_set() or search.solved:
                solver.stop_search()

    watcher = threading.Thread(target=stop_when_asked, name="cpsat-stop")
    watcher.start()
    try:
        status = solver.solve(shop.model, Offers())
    finally:
        finished.set()
        watcher.join()
    search.moves += solver.num_conflicts
    if status == cp_model.OPTIMAL:
        return True, shop.cost(solver.objective_value)
    return False, shop.cost(solver.best_objective_bound) if status == cp_model.FEASIBLE else -math.inf


SOLVERS = {
    "cpsat": Solver(
        summary="OR-Tools' CP-SAT, from the engine's first plan, for proofs on small shops (needs the package ortools)",
        fits=f"up to a few hundred operations; {rules_left_out(TAKEN)}",
        search=search,
        misfit=misfit,
    )
}
