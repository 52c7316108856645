"""Makes edits in the shop while it runs. `overlay` lays them over its file, which is never written."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import Any, NamedTuple

from msgspec import UNSET, UnsetType
from msgspec.structs import replace

from ...errors import InputError
from ...formats.documents.values import name_of
from ...formats.syntax.problems import report, unknown
from ...learning.corrections import with_standard_times
from ...model.factory import Order, Shop
from ...model.state import EditedItem, State
from ..handlers.rerouting import routes_continuing
from .items import SECTIONS, Document, Items, centres_of, items_of, references, rewritten, steps_of, with_items
from .merging import merge
from .parts import ALIKE, PARTS, part_of, parts_of, with_machine_alike, with_part_edit
from .reload import reload_shop
from .wording import NOUNS, sentence, some


class ShopEdit(NamedTuple):
    """One item of the shop, as it would be written in the shop file. A `value` of None removes it.

    `seen` is the item as its editor saw it, or None for a new one. Then only the fields that differ from it are set.
    `like` is a machine whose steps a new machine can do too, in the same times.
    """

    section: str
    id: str
    value: Document | None
    seen: Document | UnsetType | None = UNSET
    like: str | None = None

    def document(self) -> dict[str, Any]:
        """Write the edit as the journal keeps it."""
        return {"section": self.section, "id": self.id, "value": self.value} | (
            {"like": self.like} if self.like else {}
        )


def edit_shop(state: State, edits: Sequence[ShopEdit]) -> State:
    """Make all of the edits, or raise an InputError. Open orders follow, as far as their work has not begun."""
    editing = _Editing(with_standard_times(state))
    for edit in edits:
        editing.make(edit)
    shop = with_items(state.shop, editing.items)
    if shop == state.shop:
        return state
    return replace(reload_shop(state, shop, shop.orders, editing.own_routes(shop)), edited=editing.remembered())


class _Editing:
    """Holds the shop's items while edits are made in them one by one."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._before, self._parts = items_of(state.shop), parts_of(state)
        self.items: Items = {section: dict(found) for section, found in self._before.items()}
        self._edited = {(item.section, item.id): item for item in state.edited}
        self._alike: dict[str, str] = {}

    def make(self, edit: ShopEdit) -> None:
        section, name = edit.section, edit.id
        if section not in SECTIONS:
            raise InputError(unknown("section", section, SECTIONS))
        present = self.items[section].get(name, self._parts.get(name) if section == "products" else None)
        value = self._merged(edit, present)
        if value is None:
            self._remove(section, name)
        elif value != present:
            self._put(section, name, value)
            if section == "machines":
                self._share_work(name, edit.like, present)

    def remembered(self) -> tuple[EditedItem, ...]:
        """List what now differs from the file."""
        kept_in = {PARTS: "products", ALIKE: "machines"}
        return tuple(
            item
            for (section, name), item in self._edited.items()
            if (
                name in self.items[kept_in[section]]
                if section in kept_in
                else self.items[section].get(name) != item.in_file
            )
        )

    def own_routes(self, shop: Shop) -> dict[str, Order]:
        """Make the edits in the open orders that have routes of their own, and return those that change."""
        changed = {}
        for name, entry in self._state.orders.items():
            order = entry.order
            for machine, model in self._alike.items():
                order = with_machine_alike(order, machine, model, shop)
            if (part := part_of(order)) and (first := self._edited.get((PARTS, part))):
                before = self._before["products"].get(part, first.in_file)
                order = with_part_edit(order, before, self.items["products"].get(part, first.in_file), shop)
            if order.routes != entry.order.routes:
                changed[name] = replace(order, routes=routes_continuing(entry, order.routes))
        return changed

    def _merged(self, edit: ShopEdit, present: Document | None) -> Document | None:
        subject, timebase = f"{NOUNS[edit.section]} {edit.id}", self._state.shop.timebase
        if edit.value is not None and name_of(edit.value.get("id", edit.id)) != edit.id:
            raise InputError(f"{subject} cannot be given another id; add a new one and remove this")
        value, seen = (
            rewritten(edit.section, edit.id, each, timebase) if isinstance(each, dict) else None
            for each in (edit.value, edit.seen)
        )
        if edit.seen is UNSET or present == value:
            return value
        if seen is None and present is not None:
            raise InputError(f"there is a {subject} already")
        item, conflicts = merge(seen, value, present)
        if value is None and conflicts:
            raise InputError(f"{subject} has been changed since you opened it, so it was not removed")
        if conflicts:
            lines = [sentence(subject, change, timebase) for change in conflicts]
            raise InputError(f"nothing was saved, since someone else has changed the same meanwhile: {report(lines)}")
        return None if item is None else dict(item)

    def _put(self, section: str, name: str, value: Document | None) -> None:
        before = self._before[section].get(name)
        self._edited.setdefault((section, name), EditedItem(section, name, before))
        if section == "products" and (first := before or self._parts.get(name)) and self._has_own_orders(name):
            self._edited.setdefault((PARTS, name), EditedItem(PARTS, name, first))
        if value is None:
            del self.items[section][name]
        else:
            self.items[section][name] = value

    def _has_own_orders(self, part: str) -> bool:
        return part in self._parts or any(part_of(entry.order) == part for entry in self._state.orders.values())

    def _share_work(self, name: str, like: str | None, before: Document | None) -> None:
        centre = self.items["machines"][name].get("centre")
        if like is not None and like not in self.items["machines"]:
            raise InputError(unknown("machine", like, self.items["machines"]))
        if model := like or (centre if centre != (before or {}).get("centre") else None):
            self._alike[name] = model
            self._edited[ALIKE, name] = EditedItem(ALIKE, name, model)
        elif centre != (before or {}).get("centre"):
            self._edited.pop((ALIKE, name), None)
        if like is None:
            return
        models_centre = self.items["machines"][like].get("centre")
        self._edit_feeds(
            lambda fed: [*fed, name] if {like, models_centre} & {*fed} and not {name, centre} & {*fed} else fed
        )
        for product, item in deepcopy(self.items["products"]).items():
            for times in (step["machines"] for _, step in steps_of(item)):
                if (time := times.get(like, times.get(models_centre))) not in (None, times.get(centre)):
                    times[name] = time
            if item != self.items["products"][product]:
                self._put("products", product, item)

    def _remove(self, section: str, name: str) -> None:
        if name not in self.items[section]:
            if section == "products" and name in self._parts:
                raise InputError(f"product {name} comes with its open orders, and leaves with the last of them")
            raise InputError(f"there is no {NOUNS[section]} {name} to remove")
        centre, used_before = self.items[section][name].get("centre"), list(references(self.items))
        self._put(section, name, None)
        if section == "machines":
            emptied = None if centre in centres_of(self.items) else centre
            self._take_out_of_steps(name, emptied)
            self._edit_feeds(lambda fed: [other for other in fed if other not in (name, emptied)])
        elif users := {f"{NOUNS[of]} {user}": 0 for (of, user), used in used_before if used == (section, name)}:
            raise InputError(f"{NOUNS[section]} {name} cannot be removed while it is used by {some(users)}")

    def _edit_feeds(self, change: Callable[[list[str]], list[str]]) -> None:
        for name, machine in list(self.items["machines"].items()):
            if "feeds" in machine and (feeds := change(machine["feeds"])) != machine["feeds"]:
                if not feeds:
                    raise InputError(f"machine {name} would feed no machine; change what it feeds first")
                self._put("machines", name, machine | {"feeds": feeds})

    def _take_out_of_steps(self, machine: str, emptied_centre: str | None) -> None:
        stranded = []
        for product, item in deepcopy(self.items["products"]).items():
            for _, step in steps_of(item):
                step["machines"] = {
                    on: time for on, time in step["machines"].items() if on not in (machine, emptied_centre)
                }
                stranded += [] if step["machines"] else [f"step {step['id']} of {product}"]
            if item != self.items["products"][product]:
                self._put("products", product, item)
        if stranded:
            raise InputError(f"machine {machine} cannot be removed, since no other can do {some(stranded)}")
