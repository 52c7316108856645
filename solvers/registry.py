"""Solvers by name. A solver's module is imported only when it is chosen."""

import difflib
import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import msgspec

from retakt.shop.errors import InputError
from retakt.shop.parameters import with_parameters

from .problem import Problem
from .run import Search

DEFAULT_SOLVER = "default"

# Each module has `SOLVERS`, a dictionary of its solvers by name.
_MODULES = {
    ".search.default": (DEFAULT_SOLVER,),
    ".exact.cpsat.solver": ("cpsat",),
    ".papers.candy.evolution": ("ga", "de", "ga-2opt", "de-2opt", "ga-sa-lb", "de-sa-lb"),
    ".papers.granite.rules": ("sapt", "lapt", "rand", "fifo"),
    ".papers.granite.greedy": ("weighted-greedy",),
    ".papers.granite.hybrid_ga": ("hybrid-ga",),
    ".papers.routes.route_ga": ("route-ga",),
    ".papers.jobshop.dsga": ("dsga",),
    ".papers.flowshop.milp": ("milp",),
    ".papers.flowshop.rules": ("spt", "lpt", "edd", "erd", "mst", "wspt", "wlpt"),
    ".papers.flowshop.insertion": ("neh",),
    ".papers.flowshop.ils": ("ils",),
    ".papers.flowshop.flow_ga": ("flow-ga", "flow-ga-ls"),
}


class NoParameters(msgspec.Struct, frozen=True):
    """The parameters of a solver that has none."""


@dataclass(frozen=True)
class Solver:
    """A method that `--solver` can name."""

    summary: str
    fits: str  # the shops it is for, in words
    search: Callable[[Search, Any], None]  # offers solutions until the search is over; takes its parameters
    parameters: msgspec.Struct = NoParameters()  # noqa: RUF009 (frozen)
    misfit: Callable[[Problem], str | None] = lambda problem: None  # why it cannot solve this one
    keeps_own_best: bool = False  # for a first plan, return its own best even if the engine's repair is better

    def configured(self, settings: Mapping[str, Any]) -> msgspec.Struct:
        """Return the solver's parameters with the `--set` values applied."""
        return with_parameters(self.parameters, settings, "this solver")


def solver_names() -> list[str]:
    """Return the names of all solvers, grouped by paper."""
    return [name for names in _MODULES.values() for name in names]


def find_solver(name: str) -> Solver:
    """Import the solver. An unknown name is refused with the nearest known one."""
    for module, names in _MODULES.items():
        if name in names:
            return importlib.import_module(module, __package__).SOLVERS[name]
    nearest = difflib.get_close_matches(name, solver_names(), n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else "`retakt solvers` lists them"
    raise InputError(f"there is no solver {name!r}; {hint}")
