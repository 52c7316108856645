"""Finds a recipe by its name, and generates a shop from it."""

import random
from collections.abc import Mapping
from typing import Any

from retakt.shop.errors import InputError
from retakt.shop.model.limits import MAX_OPEN_OPERATIONS
from retakt.shop.parameters import with_parameters

from .papers import Candy, FlowShop, Granite, GranitePlant, JobShop, Routes
from .plants import AssemblyShop, CellPlant, PressShop
from .recipe import Document, Recipe

RECIPES: dict[str, Recipe] = {
    "candy": Candy(),
    "granite": Granite(),
    "granite-plant": GranitePlant(),
    "routes": Routes(),
    "jobshop": JobShop(),
    "flowshop": FlowShop(),
    "plant": CellPlant(),
    "crews": PressShop(),
    "assembly": AssemblyShop(),
}


def generate_shop(name: str, seed: int = 0, settings: Mapping[str, Any] = {}) -> Document:
    """Return a shop document. The same recipe, seed and settings always give the same one."""
    if name not in RECIPES:
        raise InputError(f"there is no recipe {name!r}; the recipes are {', '.join(RECIPES)}")
    recipe = with_parameters(RECIPES[name], settings, f"recipe {name}")
    if recipe.operations() > MAX_OPEN_OPERATIONS:
        most = f"the limit is {MAX_OPEN_OPERATIONS:,}"
        raise InputError(f"recipe {name}: that could make {recipe.operations():,} operations, and {most}")
    return {"name": f"{name}-{recipe.size()}-s{seed}", **recipe.make(random.Random(f"{name} {seed}"))}
