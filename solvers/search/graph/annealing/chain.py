"""One annealing chain: its graph, its mix of moves, and the penalties that guide it."""

import numpy as np

from ....problem import NONE, Array, Problem, Scored, Solution, blank_solution
from ....run import Search
from ....timing.evaluation import evaluate
from ...features import Feature, has, minds_earliness
from ...scales import scales_of
from . import moves
from .graph import new_graph
from .loop import anneal
from .windows import load, narrow, store

SOFT_DUE_SHARE, SOFT_DUE_WEIGHT = 0.97, 0.1
"""Past SOFT_DUE_SHARE of the makespan, an order with no due date pays SOFT_DUE_WEIGHT of the makespan's weight."""
LIMIT_PRICE = 20
"""The price of a second over a limit, as a multiple of the urgency."""
DELAY_PRICE = 0.25
"""Where earliness costs, every step pays this share of the urgency per second, so that slack is not scattered."""
LAST_STEP_SHARE = 0.65
"""Where earliness costs, this share of the moves starts from a last step, since only those pay for it."""
MANY_TASKS, LEAST_WORK_PRICE = 1000, 0.2
"""With so many tasks, a second of machine time costs as much as a second's delay of an order; with fewer, less."""
LEARNING, LEAST_RATE, MEMORY = 0.45, 0.05, 0.7
"""A kind of move is drawn by its gain per effort, to the power LEARNING. Both decay by MEMORY at each update."""


class Chain:
    """One thread's annealer for one problem."""

    def __init__(self, problem: Problem, generator: Array, cost_is_at_bound: bool = False) -> None:
        self.problem, self._generator = problem, generator
        self._graph = new_graph(problem)
        self._best, self._present = blank_solution(problem), blank_solution(problem)
        self.control = control = self._graph.control[0]
        orders, tasks = problem.orders, problem.tasks
        control["mean_duration"], control["urgency"], control["makespan_weight"] = scales_of(problem, cost_is_at_bound)
        control["limit_price"] = LIMIT_PRICE * scales_of(problem).urgency
        control["changeover_price"] = 10 * control["limit_price"] * control["mean_duration"]
        self._early = (orders["earliness"][tasks["order"]] > 0) & (tasks["next"] == NONE)
        may_delay = self._early | ((tasks["shift"] > 0) & (tasks["old_machine"] != NONE))
        machines = problem.modes["machine"][np.repeat(may_delay, tasks["end_mode"] - tasks["first_mode"])]
        self._graph.nodes["may_delay"][len(tasks) + machines] = True
        control["has_idle_time"] = may_delay.any()
        special = Feature.PAUSES | Feature.TIME_LIMITS | Feature.PINS | Feature.LATE_ORDERS | Feature.FLOW_TIME
        control["plain"] = not (has(problem, special) or len(self._graph.arcs) or may_delay.any())
        control["screens"] = not has(problem, Feature.UNLIMITED_MACHINES)
        waits = minds_earliness(problem)
        control["cooling"], control["staleness"] = 1.0, 0.3 if waits else 0.1
        self._delay_price, control["last_step_share"] = DELAY_PRICE * waits, LAST_STEP_SHARE * waits
        self.best_scored: Scored | None = None
        self._wheel = _wheel(problem)
        self._shares = np.bincount(self._wheel)

    @property
    def scale(self) -> float:
        """What a typical order pays for waiting one task's time."""
        return float(self.control["urgency"] * self.control["mean_duration"])

    def start_from(self, solution: Solution, makespan: int) -> None:
        """Load a copy of the solution. `makespan` is that of the best plan so far."""
        start, control = solution.copy(), self.control
        # Holds for old starts would stop gains from spreading, so they are dropped. `insert_idle_time` replaces them.
        start.hold[~self._early & (self.problem.tasks["shift"] < control["urgency"] / 4)] = 0
        control["soft_due"], control["soft_due_price"] = (
            SOFT_DUE_SHARE * makespan,
            SOFT_DUE_WEIGHT * control["makespan_weight"],
        )
        self.open(start)

    def open(self, solution: Solution, window: tuple[int, int, int] | None = None) -> None:
        """Load the solution.

        A `window` of three ranks narrows the search: its begin, the last start of moves, its end.
        """
        load(self.problem, self._graph, solution)
        self.control["best_cost"], self.control["best_length"] = -np.inf, 0
        if window:
            self.step(0)
            narrow(self._graph, *window)
        else:
            self.control["best_cost"] = np.inf

    def set_penalties(self, heat: float) -> None:
        """Set the penalties that guide the search where the objective is flat. They apply from the next `open` on."""
        price = heat * self.control["urgency"]
        work_share = np.clip(len(self.problem.tasks) / MANY_TASKS, LEAST_WORK_PRICE, 1)
        self.control["work_price"], self.control["delay_price"] = work_share * price, self._delay_price * price

    def sort(self) -> None:
        """Put the open window in order of start."""
        self.control["temperature"] = 0
        self.step(1)

    def offer(self, search: Search, solution: Solution) -> None:
        """Time the solution under every rule, offer it to the search, and remember it if it is this chain's best."""
        scored = search.offer_scored(self.timed(solution))
        if self.best_scored is None or scored.score < self.best_scored.score:
            self.best_scored = scored

    def cool(self, hot: float, cold: float, count: int) -> None:
        """Let the temperature fall from `hot` to `cold`, in units of `scale`, over that many moves."""
        self.control["temperature"], self.control["cooling"] = hot * self.scale, (cold / hot) ** (1 / max(count, 1))

    def learn(self) -> None:
        """Favour the kinds of move that have gained most for their effort."""
        kinds, usual = self._graph.kinds[: len(self._shares)], self._shares
        rates = kinds["gain"] / (kinds["effort"] + 1)
        if rates.any():
            shares = usual * np.maximum(rates / rates.max(), LEAST_RATE) ** LEARNING
            self._wheel = np.repeat(np.arange(len(shares)), np.ceil(shares * 200 / shares.sum()).astype(np.int64))
        kinds["gain"] *= MEMORY
        kinds["effort"] = kinds["effort"] * MEMORY

    def present(self) -> Solution:
        """Return the present solution. The next call overwrites it."""
        self._present.mode[:] = NONE
        return self._present._replace(sequence=self._present.sequence[: store(self._graph, self._present)])

    def step(self, count: int) -> int:
        """Try that many moves."""
        anneal(self.problem, self._graph, self._best, count, self._wheel, self._generator)
        return count

    def take_new_best(self) -> Solution | None:
        """Return the chain's best solution if it has changed since the last call, or else None."""
        length, self.control["best_length"] = self.control["best_length"], 0
        if not length:
            return None
        sequence, mode = self._best.sequence[:length], np.full(len(self._best.mode), NONE, np.int32)
        mode[sequence] = self._best.mode[sequence]
        return self._best._replace(sequence=sequence, mode=mode)

    def timed(self, solution: Solution) -> Scored:
        """Evaluate the solution, adding the idle time that the graph has only estimated."""
        return evaluate(self.problem, solution, until_due=bool(self._early.any()))


def _wheel(problem: Problem) -> Array:
    """Return the roulette wheel: each kind of move, repeated in proportion to how often it should be drawn."""
    header, earliness = problem.header[0], bool(problem.orders["earliness"].any())
    flexible, replanning = len(problem.modes) > len(problem.tasks), bool(header["shift"] or header["reassign"])
    routed = len(problem.tasks) > len(problem.routes) or len(problem.links) > 0
    shares = {
        moves.PASS: 12,
        moves.SHIFT: 8,
        moves.TRANSFER: 16 * flexible,
        moves.SWAP: 8,
        moves.BLOCK: 1,
        moves.TAILS: 3 * flexible,
        moves.ORDER: (routed or flexible) + (len(problem.routes) > len(problem.orders)),
        moves.PART: 1.5 * routed,
        moves.TWO_ORDERS: 2.5 * routed,
        moves.HOLD: 4 * (earliness or (replanning and bool(header["may_idle"]) and header["shift"] > 0.1)),
        moves.RESTORE: 4 * replanning,
    }
    return np.repeat(list(shares), [int(2 * share) for share in shares.values()])
