"""Finds the columns that hold attributes, and spells the attributes' names and values alike throughout."""

from collections.abc import Iterator
from typing import Any

from ...syntax.problems import shown
from ..parts.setups import attribute_in_title, warn_of_strange_families
from ..tables.headers import find_table
from ..tables.reader import Reader
from ..tables.sorting import Sheets
from ..values.cells import read_name
from ..words.vocabulary import folded
from ..work.attributes import AttributeSpellings, attribute_name

Document = dict[str, Any]


def settle_columns(sheets: Sheets, shop: Document) -> None:
    """Read each column that is named after an attribute by which some setups go. Without such setups, read none."""
    names = {folded(name) or name for name in (*_named_by_sheets(sheets), *tabled_values(shop))}
    for table in sheets.all_tables + sheets.incomplete:
        for header in table.columns if table.kind in ("routings", "orders") else ():
            if header.stated or header in table.meta.values():
                continue
            name = attribute_name(header.text)
            # The size of a pack is no room in a batch.
            if (folded(name) or name) in names and header.key in (None, "size", "attribute"):
                header.key, header.sense = "attribute", None
            elif header.key == "attribute" or (header.key == "attributes" and not names):
                header.key = header.sense = None


def _named_by_sheets(sheets: Sheets) -> Iterator[str]:
    for grid in sheets.grids["setups"]:
        if name := attribute_in_title(grid)[1]:
            yield name
        table = find_table(grid, "setups", sheets.rules[grid])
        if not table.missing and (header := table.headers.get("attribute")):
            yield from map(read_name, table.distinct(header))


def tabled_values(shop: Document) -> dict[str, list[str]]:
    """Return the values that the setup tables of a shop document name, by attribute. It may still be faulty."""
    found: dict[str, list[str]] = {}
    for table in _entries(shop, "setups").values():
        for name, own in _entries(table, "by").items():
            rows = _entries(own, "between")
            named = [*_entries(own, "initial"), *rows, *(after for before in rows for after in _entries(rows, before))]
            found.setdefault(str(name), []).extend(map(str, named))
    return found


def _entries(owner: Any, key: Any) -> dict[Any, Any]:
    return owner[key] if isinstance(owner, dict) and isinstance(owner.get(key), dict) else {}


def respell_attributes(owners: list[Document], spellings: AttributeSpellings) -> None:
    """Give the attributes of these products and orders, and of their steps, their usual spelling."""
    for owner in owners:
        for each in _with_steps(owner):
            if stated := _entries(each, "attributes"):
                place = f"the attributes of {shown(owner['id'])}"
                named = {spellings.name(str(name), place): value for name, value in stated.items()}
                each["attributes"] = {
                    name: spellings.values(name).usual(value, place.__str__) if isinstance(value, str) else value
                    for name, value in named.items()
                }


def _with_steps(owner: Document) -> list[Document]:
    return [owner, *(step for route in owner.get("routes", ()) for step in route["steps"])]


def warn_of_strange_values(setups: dict[str, Document], owners: list[Document], reader: Reader) -> None:
    """Note the values in the tables that nothing has, since a misspelt one would take no setup time."""
    for name in tabled_values({"setups": setups}):
        used = {_entries(each, "attributes").get(name) for owner in owners for each in _with_steps(owner)}
        tables = {table: own["by"][name] for table, own in setups.items() if name in own.get("by", ())}
        warn_of_strange_families(tables, {str(value) for value in used - {None}}, reader, name)
