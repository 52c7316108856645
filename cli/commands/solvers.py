"""`retakt solvers` lists the solvers, the shops that they fit and their parameters."""

import argparse

from ..flags.options import add_shop_arguments, shop_from


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_shop_arguments(parser, required=False)


def run(arguments: argparse.Namespace) -> int:
    """List the solvers or, given a shop, say which fit it."""
    if arguments.shop is None:
        _describe_all()
    else:
        _say_which_fit(arguments)
    return 0


def _describe_all() -> None:
    from retakt.shop.parameters import describe_parameters
    from retakt.solvers.registry import find_solver, solver_names

    for name in solver_names():
        solver = find_solver(name)
        print(f"{name:<17}{solver.summary}\n{'':<17}fits: {solver.fits}")
        if parameters := describe_parameters(solver.parameters):
            print(f"{'':<17}parameters: {parameters}")


def _say_which_fit(arguments: argparse.Namespace) -> None:
    from retakt.shop.errors import InputError
    from retakt.shop.floor.stored.replans import starting_point
    from retakt.solvers.plan.builder import build_problem
    from retakt.solvers.registry import find_solver, solver_names

    problem = build_problem(starting_point(shop_from(arguments), None, None)[0]).problem
    for name in solver_names():
        try:
            reason = find_solver(name).misfit(problem)
        except InputError as missing:
            print(f"{name:<17}{missing}")
        else:
            print(f"{name:<17}{f'does not fit: {reason}' if reason else 'fits'}")
