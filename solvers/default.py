"""The default solver: it picks the search that suits the shape of the problem."""

from retakt.solvers.construction import Constructor, varied_rule
from retakt.solvers.registry import DEFAULT_SOLVER, NoParameters, Solver
from retakt.solvers.search import Search, Worker


def _sample(worker: Worker) -> None:
    constructor = Constructor(worker.search.problem)
    while worker.running:
        worker.search.offer(constructor.build(varied_rule(worker.random))[1])
        worker.moves += len(worker.search.problem.tasks)


def _search(search: Search, _: NoParameters) -> None:
    search.run(_sample)


SOLVERS = {DEFAULT_SOLVER: Solver("retakt's own engine", "every shop", _search)}
