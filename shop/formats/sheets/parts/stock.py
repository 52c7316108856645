"""Reads the materials, receipts and components sheets."""

from typing import Any

from ...syntax.problems import shown, unknown
from ..tables.reader import Reader
from ..tables.tables import Table
from .plant import whole_rows

Document = dict[str, Any]


def read_materials(stocks: list[Table], receipts: list[Table], reader: Reader) -> list[Document]:
    """Return the materials with their receipts.

    Without a materials sheet, each that has a receipt starts with no stock.
    """
    materials: list[Document] = []
    for row in whole_rows(stocks, reader):
        reader.spots["materials", len(materials)] = row
        materials.append({"id": row.values["material"], "stock": row.values["stock"]})
    places = {material["id"]: index for index, material in enumerate(materials)}
    for row in whole_rows(receipts, reader):
        name = row.values["material"]
        if name not in places and stocks:
            reader.fail(row.spot("material"), unknown("material", name, places))
            continue
        if places.setdefault(name, len(materials)) == len(materials):
            materials.append({"id": name})
        listed = materials[places[name]].setdefault("receipts", [])
        reader.spots["materials", places[name], "receipts", len(listed)] = row
        listed.append({"at": row.values["at"], "quantity": row.values["quantity"]})
    return materials


def add_components(tables: list[Table], products: list[Document], materials: list[Document], reader: Reader) -> None:
    """Add each component to what a step consumes: the step that its row names, or else the product's first."""
    by_id, stocked = {product["id"]: product for product in products}, {material["id"] for material in materials}
    for row in whole_rows(tables, reader):
        name, material, step_id = row.values["product"], row.values["material"], row.values.get("step")
        if name not in by_id:
            reader.note(row.spot("product"), f"{shown(name)} has no routing, so its components are left out")
            reader.account.leave_out(row.table.grid, row.number, "their product has no routing")
        elif material not in stocked:
            reader.note(
                row.spot("material"), f"{shown(material)} is in no materials sheet, so it is taken to be at hand"
            )
            reader.account.leave_out(row.table.grid, row.number, "their material is in no materials sheet")
        for route in by_id[name]["routes"] if name in by_id and material in stocked else ():
            steps = [
                step for step in route["steps"] if step_id is None or step["id"].lstrip("0") == step_id.lstrip("0")
            ]
            if steps:
                consumes = steps[0].get("consumes", {})
                steps[0]["consumes"] = consumes | {material: consumes.get(material, 0) + row.values["quantity"]}
            else:
                reader.fail(row.spot("step"), f"product {shown(name)} has no step {shown(step_id)}")
