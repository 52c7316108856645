"""`retakt generate` makes a random shop by a recipe."""

import argparse
import sys
from pathlib import Path

from ..flags.options import setting, whole_number


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("recipe", nargs="?", metavar="RECIPE", help="without one, list the recipes and their parameters")
    add("--seed", type=whole_number(0), default=0, metavar="N", help="the same seed gives the same shop")
    add("--set", type=setting, action="append", default=[], metavar="NAME=VALUE", help="a parameter of the recipe")
    add("--output", type=Path, metavar="FILE.json", help="write the shop there instead of printing it")


def run(arguments: argparse.Namespace) -> int:
    """Print or write the shop, or list the recipes."""
    from retakt.shop.errors import InputError
    from retakt.shop.parameters import describe_parameters
    from retakt.simulator.generators.recipes import RECIPES, generate_shop

    from ..views.outputs import check_outputs, json_bytes, write_whole

    if arguments.recipe is None:
        for name, recipe in RECIPES.items():
            print(f"{name}\n  {recipe.__doc__}\n  parameters: {describe_parameters(recipe)}")
        return 0
    content = json_bytes(generate_shop(arguments.recipe, arguments.seed, dict(arguments.set)))
    if arguments.output is None:
        sys.stdout.buffer.write(content)
        return 0
    if arguments.output.suffix.lower() != ".json":
        raise InputError(f"{arguments.output}: a generated shop is JSON, and its name must end in .json")
    check_outputs([arguments.output], inputs=[])
    write_whole(arguments.output, content)
    return 0
