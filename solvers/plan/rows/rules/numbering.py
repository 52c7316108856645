"""The indices of people, roles and mounted tools. Tasks that need the same ones share their slices."""

import math
from collections.abc import Hashable, Mapping

from retakt.shop.model.factory import Shop, Step

from ....problem import WHOLE_PERSON


def units_of_share(share: float) -> int:
    """Return a share of one person as whole units of attention."""
    return max(1, math.ceil(share * WHOLE_PERSON - 0.01))


def roles_of(needs: Mapping[str, float]) -> list[tuple[str, float]]:
    """Split each need into roles for one person each: so many whole people, and the fraction that is left."""
    return [
        (need, min(1, round(amount - filled, 9)))
        for need, amount in needs.items()
        for filled in range(math.ceil(round(amount, 9)))
    ]


class RuleNumbering:
    """Roles and sets of tools get their indices when they are first met."""

    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self.people = {name: index for index, name in enumerate(shop.people)}
        mounted = (name for name, resource in shop.resources.items() if resource.mounted)
        self.tools = {name: index for index, name in enumerate(mounted, len(shop.machines))}
        self.members: list[int] = []  # `Rules.members`
        self.roles: list[tuple[int, int, int]] = []  # `Rules.roles`
        self.needs: list[tuple[str, float]] = []  # beside `roles`: the skill or the person, and the share
        self.versatility = self._versatility()
        self._slices: dict[Hashable, tuple[int, ...]] = {}

    def task_fields(self, step: Step) -> dict[str, int]:
        """Return the slices of the step's roles and tools, by their names in a task's record."""
        if not (self.people or self.tools):
            return {}
        names = "first_role", "first_setup_role", "end_role", "first_tool", "end_tool"
        tools = [self.tools[name] for name in self._shop.mounted_tools(step)]
        return dict(zip(names, (*self._role_slice(step), *self._member_slice(sorted(tools))), strict=True))

    def _versatility(self) -> list[int]:
        """Rank the people by how much their skills would be missed, which is more for one that few others have."""
        people = self._shop.people.values()
        holders = {
            skill: sum(one.count for one in self._shop.qualified(skill)) for one in people for skill in one.skills
        }
        values = [round(sum(1 / holders[skill] for skill in person.skills), 9) for person in people]
        ranks = {value: rank for rank, value in enumerate(sorted(set(values)))}
        return [ranks[value] for value in values]

    def _member_slice(self, members: list[int], kind: str = "tools") -> tuple[int, ...]:
        if members and (kind, *members) not in self._slices:
            self._slices[kind, *members] = len(self.members), len(self.members) + len(members)
            self.members += members
        return self._slices.get((kind, *members), (0, 0))

    def _role_slice(self, step: Step) -> tuple[int, ...]:
        work, setup = {} if step.attended == 0 else step.people, step.setup_people
        key = tuple(sorted(work.items())), tuple(sorted(setup.items()))
        if (work or setup) and key not in self._slices:
            self._slices[key] = len(self.roles), self._add_roles(work), self._add_roles(setup)
        return self._slices.get(key, (0, 0, 0))

    def _add_roles(self, needs: Mapping[str, float]) -> int:
        """Add the roles, those that fewest can fill first, and return how many there then are in all."""
        qualified = {need: [self.people[person.id] for person in self._shop.qualified(need)] for need in needs}
        for need, share in sorted(roles_of(needs), key=lambda role: (len(qualified[role[0]]), -role[1])):
            people = sorted(qualified[need], key=self.versatility.__getitem__)
            first, end = self._member_slice(people, "people")
            self.roles.append((units_of_share(share), first, end))
            self.needs.append((need, share))
        return len(self.roles)
