"""Shops and problems for the tests of the papers' methods."""

import numpy as np

from retakt.shop.floor import initial_state
from retakt.shop.formats.load import load_shop
from retakt.shop.formats.shop_document import parse_shop
from retakt.simulator.generators.recipes import generate_shop
from retakt.solvers.builder import build_problem
from retakt.solvers.evaluation import evaluate
from retakt.solvers.kernels.random import new_generator
from retakt.solvers.papers.decoder import new_decoder
from retakt.solvers.papers.encodings import OrderSequence
from tests.support import CASES


def case(name):
    return initial_state(load_shop(CASES / f"{name}.json"))


def generated(recipe, seed=0, **settings):
    return initial_state(parse_shop(generate_shop(recipe, seed, settings)))


def problem_of(state):
    return build_problem(state).problem


def decoder_of(problem):
    return new_decoder(problem, new_generator(1))


def jobs(*numbers):
    """A sequence as the papers write it, from 1."""
    return np.array(numbers, np.int32) - 1


def exact_cost(problem, routes):
    """By the engine's timetable, which shares no loop with the methods' decoder."""
    return evaluate(problem, OrderSequence(problem).solution(np.array(routes, np.int32))).score.cost
