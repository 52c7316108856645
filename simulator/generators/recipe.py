"""Defines a recipe for a kind of shop, and the parts that recipes share."""

from collections.abc import Callable, Sequence
from random import Random
from typing import Annotated, Any

from msgspec import Meta, Struct

Document = dict[str, Any]

Orders = Annotated[int, Meta(ge=1, le=100_000)]
Count = Annotated[int, Meta(ge=1, le=100)]


class Recipe(Struct, frozen=True, kw_only=True):
    """Describes a kind of random shop. Its fields are its parameters, and `retakt generate` prints its docstring."""

    orders: Orders

    def make(self, random: Random) -> Document:
        """Draw a shop document that has no name yet."""
        raise NotImplementedError

    def size(self) -> str:
        """Return the size of the shop as text, for its name."""
        return str(self.orders)

    def operations(self) -> int:
        """Return the most steps that the shop can have, over all routes."""
        return self.orders


def numbered(prefix: str, count: int) -> list[str]:
    """Return ids from 1 up, each after the prefix."""
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def one_route(steps: list[Document]) -> list[Document]:
    """Return the `routes` of an order or a product that has only these steps."""
    return [{"steps": steps}]


def setup_matrix(families: Sequence[str], draw: Callable[[], int]) -> dict[str, dict[str, int]]:
    """Return a table's `between`, with a time drawn for each change of family."""
    return {before: {after: draw() for after in families if after != before} for before in families}
