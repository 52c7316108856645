"""Refuses a route along which no chain of machines leads."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from ....model.factory import Route, Shop
from ...syntax.problems import Flaw, shown
from .blocking import why_not_on_the_same_machine

_MOST_NAMED = 5


def impossible_routes(shop: Shop, routes: Sequence[Route]) -> Iterator[Flaw]:
    """Yield a fault for each of a product's or an order's routes that could never be followed in this shop."""
    for place, route in enumerate(routes):
        yield from (Flaw(("routes", place, *within), cause) for within, cause in _route_flaws(shop, route))


def _route_flaws(shop: Shop, route: Route) -> Iterator[Flaw]:
    """Yield the first step that `feeds`, or the blocking of the step before it, leave with no machine."""
    reached = list(route.steps[0].machines)
    for place, (step, following) in enumerate(pairwise(route.steps)):
        if not step.blocks and any(shop.machines[machine].feeds is None for machine in reached):
            reached = list(following.machines)
            continue
        fed = [name for name in following.machines if any(shop.feeds(machine, name) for machine in reached)]
        if not fed:
            yield Flaw(
                ("steps", place + 1, "machines"),
                f"`feeds` leave step {shown(following.id)} no machine: step {shown(step.id)} runs on "
                f"{_listed(reached)}, from where nothing leads to {_listed(list(following.machines))}",
            )
            return
        barred = {
            name: why
            for name in fed
            if not any(machine != name and shop.feeds(machine, name) for machine in reached)
            and (why := why_not_on_the_same_machine(shop, name, step, following))
        }
        if not (reached := [name for name in fed if name not in barred]):
            yield Flaw(("steps", place, "blocks"), barred[fed[0]])
            return


def _listed(machines: list[str]) -> str:
    return " or ".join(map(shown, machines[:_MOST_NAMED])) + " ..." * (len(machines) > _MOST_NAMED)
