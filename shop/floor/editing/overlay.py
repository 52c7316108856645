"""Lays the edits that were made in the console over a new version of the shop's file or export, field by field.

The state keeps each edited item as the file last had it. What differs between that and the running shop is the edit.
"""

from copy import deepcopy
from typing import NamedTuple

from msgspec.structs import replace

from ...model.factory import Shop
from ...model.state import EditedItem, State
from .items import (
    SECTIONS,
    Document,
    Items,
    centres_of,
    holders_of,
    items_of,
    references,
    rewritten,
    steps_of,
    with_items,
)
from .merging import merge
from .parts import ALIKE, PARTS, as_edited
from .wording import NOUNS, place


class Overlay(NamedTuple):
    """The file's shop with the edits in it."""

    shop: Shop
    edited: tuple[EditedItem, ...]
    overruled: list[str]  # the edited fields that the file has changed too, and where it stands


def with_edits(shop: Shop, state: State, *, partial: bool = False) -> Overlay:
    """Lay the state's edits over the shop of a file. Raises InputError if together they make no valid shop.

    A `partial` file, such as an export of the open operations, removes nothing by leaving it out.
    """
    if not state.edited and not partial:
        return Overlay(shop, (), [])
    in_file, running = items_of(shop), items_of(replace(state.shop, timebase=shop.timebase))
    items = {section: (running[section] if partial else {}) | in_file[section] for section in SECTIONS}
    edited, overruled = [], []
    for item in state.edited:
        section, name = item.section, item.id
        if section == ALIKE:
            edited.append(item)
            continue
        kind = "products" if section == PARTS else section
        base = item.in_file and rewritten(kind, name, item.in_file, state.shop.timebase, shop.timebase)
        if section == PARTS or (partial and name not in in_file[section]):
            edited.append(replace(item, in_file=base))
            continue
        mine, theirs = running[section].get(name), in_file[section].get(name)
        if section == "products" and base and mine and theirs:
            base, mine = _naming_centres(base, mine, theirs, state.shop.centres())
        value, conflicts = merge(base, mine, theirs)
        overruled += [place(f"{NOUNS[section]} {name}", change.path) for change in conflicts]
        if value is None:
            items[section].pop(name, None)
        else:
            items[section][name] = value
        if value != theirs:
            edited.append(EditedItem(section, name, theirs))
    edited = _with_what_is_named(items, edited, running, in_file)
    shop = with_items(shop, {section: _in_former_order(items[section], running[section], partial) for section in items})
    orders = {order.id: order for order in as_edited(shop.orders.values(), shop, edited)}
    return Overlay(replace(shop, orders=orders), tuple(edited), overruled)


def _in_former_order(items: dict[str, Document], running: dict[str, Document], partial: bool) -> dict[str, Document]:
    return {name: items[name] for name in running if name in items} | items if partial else items


def _naming_centres(
    base: Document, mine: Document, theirs: Document, centres: dict[str, list[str]]
) -> tuple[Document, Document]:
    """Name a work centre again where the file does and the stored edit lists its machines, as earlier releases did."""
    base, mine = deepcopy(base), deepcopy(mine)
    was, edited = ({(route, step["id"]): step for route, step in steps_of(each)} for each in (base, mine))
    for route, step in steps_of(theirs):
        key, times = (route, step["id"]), step["machines"]
        for centre in times.keys() & centres.keys() if key in was and key in edited else ():
            members = [name for name in centres[centre] if name in was[key]["machines"] and name not in times]
            if not members or centre in was[key]["machines"]:
                continue
            for each in (was[key]["machines"], edited[key]["machines"]):
                if all(name in each for name in members):
                    each[centre] = each[members[0]]
                    for name in [name for name in members if each[name] == each[centre]]:
                        del each[name]
    return base, mine


def _lost_with_need(need: str, items: Items, *sources: Items) -> dict[tuple[str, str], Document]:
    """Find the resource, the person, or else the people with the skill, that a step needs and the shop has lost."""
    for source in sources:
        keys = [("resources", need), *(("people", name) for name in (need, *holders_of(source, need)))]
        if lost := {
            (kind, name): source[kind][name] for kind, name in keys if name in source[kind].keys() - items[kind]
        }:
            return lost
    return {}


def _with_what_is_named(items: Items, edited: list[EditedItem], running: Items, in_file: Items) -> list[EditedItem]:
    """Keep the items that are named and missing: an edit may use what the file has dropped, or the other way round."""
    while True:
        centres = centres_of(items)
        missing: dict[tuple[str, str], Document] = {}
        for _, (section, name) in references(items):
            if section == "skills":
                missing |= {} if holders_of(items, name) else _lost_with_need(name, items, running, in_file)
            elif name not in items[section] and not (section == "machines" and name in centres):
                for source in (running, in_file):
                    members = centres_of(source).get(name, [name]) if section == "machines" else [name]
                    found = [one for one in members if one in source[section] and one not in items[section]]
                    missing |= {(section, one): source[section][one] for one in found}
        if not missing:
            return edited
        edited = [item for item in edited if (item.section, item.id) not in missing]
        for (section, name), item in missing.items():
            items[section][name] = item
            if name not in in_file[section]:
                edited.append(EditedItem(section, name, None))
