"""Orders a sequence so that it cannot deadlock. A chain is a run of an order's tasks in which each blocks for the next.

A chain whose tasks follow each other in the sequence has left all its machines before another task is placed.
"""

import numpy as np

from ..problem import CONSUMES, NONE, PRODUCES, Array, Problem


def chain_heads(problem: Problem) -> Array:
    """Return, by task, the first task of its chain."""
    tasks = problem.tasks
    goes_on = (tasks["previous_blocks"] > 0) & (tasks["previous"] != NONE)
    return np.maximum.accumulate(np.where(goes_on, 0, np.arange(len(tasks))))


def with_whole_chains(problem: Problem, sequence: Array, wanted: Array) -> Array:
    """Return the sequence with each chain whose first task is `wanted` in one piece, where that task stands."""
    if not len(problem.rules.equipment):
        return sequence
    position, heads = np.zeros(len(problem.tasks), np.int64), chain_heads(problem)[sequence]
    position[sequence] = np.arange(len(sequence))
    return sequence[np.argsort(position[np.where(wanted[heads], heads, sequence)], kind="stable")]


def occupants_first(problem: Problem, sequence: Array, frozen: Array) -> Array:
    """Return the sequence with the chains that have begun or are frozen first, as they stand, and the others whole."""
    heads = chain_heads(problem)
    is_open = problem.tasks["previous_blocks"] > 0
    is_open[heads[frozen]] = True
    sequence = with_whole_chains(problem, sequence, ~is_open)
    return sequence[np.argsort(~is_open[heads[sequence]], kind="stable")]


def in_safe_order(problem: Problem, sequence: Array) -> Array:
    """Return the sequence with all chains whole, and those that have begun first, each when its way is clear.

    This is the test for a safe state in Dijkstra's banker's algorithm. Chains whose way is never clear come behind.
    """
    tasks, heads = problem.tasks, chain_heads(problem)
    waiting = [task for task in sequence.tolist() if heads[task] == task and tasks["previous_blocks"][task]]
    turn = np.full(len(tasks), len(tasks))

    def is_clear(head: int) -> bool:
        blocked = {tasks["previous_machine"][other] for other in waiting if other != head}
        chain = tasks[heads == head]
        return all(set(problem.modes["machine"][task["first_mode"] : task["end_mode"]]) - blocked for task in chain)

    while waiting:
        head = next(filter(is_clear, waiting), waiting[0])
        waiting.remove(head)
        turn[head] = -len(waiting)
    sequence = with_whole_chains(problem, sequence, np.ones(len(tasks), np.bool_))
    return sequence[np.argsort(turn[heads[sequence]], kind="stable")]


def chains_in_stock_order(problem: Problem, sequence: Array) -> Array:
    """Return a sequence of whole chains with each chain behind those that make the materials of all its tasks.

    Otherwise a chain would wait for a material in a machine that the material's maker needs. Chains that never get
    their materials go last.
    """
    if not (problem.needs["kind"] == PRODUCES).any():
        return sequence
    stock, waiting, placed = problem.levels["units"][problem.resources["end_level"] - 1], [], []
    unplaced = np.bincount(problem.tasks["order"][sequence], minlength=len(problem.orders))
    is_placed = np.zeros(len(problem.tasks), np.bool_)

    def can_start(chain: Array) -> bool:
        first = problem.tasks[chain[0]]
        order = problem.orders[first["order"]]
        is_ready = first["previous"] == NONE or is_placed[first["previous"]]
        awaited = problem.links[order["first_before"] : order["end_before"]]
        return is_ready and not unplaced[awaited].any() and _stock_after(problem, chain, stock) is not None

    for chain in np.split(sequence, np.flatnonzero(np.diff(chain_heads(problem)[sequence])) + 1):
        waiting.append(chain)
        while (at := next((at for at, each in enumerate(waiting) if can_start(each)), None)) is not None:
            placed.append(ready := waiting.pop(at))
            stock, is_placed[ready] = _stock_after(problem, ready, stock), True
            unplaced[problem.tasks["order"][ready[0]]] -= len(ready)
    return np.concatenate(placed + waiting)


def _stock_after(problem: Problem, chain: Array, stock: Array) -> Array | None:
    """Return the stock that the chain leaves, or None if one of its tasks lacks a material."""
    stock = stock.copy()
    for first, end in problem.tasks[["first_need", "end_need"]][chain].tolist():
        needs = problem.needs[first:end]
        taken, given = needs[needs["kind"] == CONSUMES], needs[needs["kind"] == PRODUCES]
        if (taken["units"] > stock[taken["resource"]]).any():
            return None
        stock[taken["resource"]] -= taken["units"]
        stock[given["resource"]] += given["units"]
    return stock
