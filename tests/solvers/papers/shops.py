"""Shops and problems for the tests of the papers' methods."""

import functools

import numpy as np

from retakt.shop.floor import adopt, apply, initial_state
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.formats.load import load_shop
from retakt.shop.model.events import OperationPinned
from retakt.simulator.generators.recipes import generate_shop
from retakt.solvers.kernels.random import new_generator
from retakt.solvers.papers.common.decoder import new_decoder
from retakt.solvers.papers.common.encodings import OrderSequence
from retakt.solvers.plan.builder import build_problem
from retakt.solvers.planner import Planner
from retakt.solvers.timing.advancing import time_solution
from retakt.solvers.timing.timetable import new_timetable
from tests.support import CASES


def case(name):
    return initial_state(load_shop(CASES / f"{name}.json"))


def generated(recipe, seed=0, **settings):
    return initial_state(parse_shop(generate_shop(recipe, seed, settings)))


def in_mid_shift(state, *events):
    """A third of the way through a poor plan, with a pin on its last operation."""
    plan = Planner("rand").improve(state)
    operations = sorted(plan.operations, key=lambda operation: operation.start)
    now, last = operations[len(operations) // 3].start + 1, operations[-1]
    state = apply(adopt(state, plan), OperationPinned(time=now, order=last.order, step=last.step, start=last.start))
    return functools.reduce(apply, events, state)


def problem_of(state):
    return build_problem(state).problem


def decoder_of(problem):
    return new_decoder(problem, new_generator(1))


def jobs(*numbers):
    """A sequence as the papers write it, from 1."""
    return np.array(numbers, np.int32) - 1


def exact_cost(problem, routes):
    """By the engine's timetable, which shares no loop with the methods' decoder."""
    solution = OrderSequence(problem).solution(np.array(routes, np.int32))
    return time_solution(problem, solution, new_timetable(problem))[0]
