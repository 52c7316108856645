"""Compiles the general search in a process of its own, while the process that needs it compiles the rest."""

import math
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

import numpy as np

from ...kernels.compiler import announcing_compiles, cache_directory
from ...plan.builder import build_problem
from ...problem import Solution
from ...run import Search
from ...timing.evaluation import evaluate
from ..general.reinsertion.left_shift import shifted_left
from ..methods import METHODS, WHOLE_ORDERS
from .samples import sample_states


@contextmanager
def compiling_on_two_cores(announce: Callable[[str], None] | None) -> Iterator[None]:
    """Once anything in this block has to be compiled, announce that and let a second process fill the cache too."""
    helpers: list[subprocess.Popen[bytes]] = []

    def begin(message: str) -> None:
        if cache_directory():
            words, quiet = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
            with suppress(OSError):  # without it the compile only takes longer
                helpers.append(subprocess.Popen(words, stdin=quiet, stdout=quiet, stderr=quiet))
        if announce:
            announce(message)

    try:
        with announcing_compiles(begin):
            yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()


def main() -> None:
    """Run the methods that a warm-up comes to last."""
    problem = build_problem(sample_states()[-1]).problem
    tasks = np.arange(len(problem.tasks), dtype=np.int32)
    first = evaluate(problem, Solution.prompt(tasks, problem.tasks["first_mode"].copy()))
    shifted_left(problem, first)
    for method in METHODS[-1], METHODS[-2], WHOLE_ORDERS:
        method.search(Search(problem, first, partial(evaluate, problem), math.inf, iterations=10, bound=-math.inf))


if __name__ == "__main__":
    main()
