"""How the sheets fit together into a shop document."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...model.timebase import UNIT_SECONDS, Timebase
from ..documents.shop_document import timebase_of
from ..syntax.files import ShopDraft
from ..syntax.problems import KeyPath, report, shown
from .conventions import UNKNOWN_ZONE, settle
from .files.grids import Grid
from .opening import Guidance, Opened, open_sheets
from .parts.machines import listed_machines, named_machines, names_of, respell_feeds
from .parts.plant import add_stretches, attach, read_calendars, read_resources
from .parts.setups import read_setups, warn_of_strange_families
from .parts.stock import add_components, read_materials
from .rules.attributes import respell_attributes, tabled_values, warn_of_strange_values
from .rules.people import give_calendars, read_people, respell_needs
from .rules.services import add_services
from .tables.balance import SheetBalance, of_lookup, whole_sheet
from .tables.findings import some
from .tables.headers import plain_header_row
from .tables.reader import Reader
from .tables.settings import Settings, local_timezone, shop_settings
from .tables.sorting import Sheets
from .values.cells import read_name
from .work.attributes import AttributeSpellings
from .work.orders import Workload, WorkReading, families_of
from .work.owners import Owners
from .work.progress import ENDED
from .work.spellings import MachineCells, Spellings
from .work.time_checks import review_times

Document = dict[str, Any]


@dataclass
class SheetReading:
    """Sheets, read as far as they allow. The document is to be trusted once there are no faults and no questions."""

    name: str
    opened: Opened
    document: Document = field(default_factory=dict)
    work: Workload = field(default_factory=Workload)
    owners: Owners | None = None
    settings: Settings = field(default_factory=dict)  # those that are stated
    unused: dict[Grid, str] = field(default_factory=dict)  # sheets that are understood and left out, with the reason
    known_machines: list[Document] = field(default_factory=list)  # listed, but already in the shop

    @property
    def reader(self) -> Reader:
        """Return the reader, which holds the errors, questions and notes."""
        return self.opened.sheets.reader

    def locate(self, path: KeyPath) -> str:
        """Return the file and cell from which a value of the document came."""
        return str(self.reader.locate(path) or self.name)

    def balance(self) -> list[SheetBalance]:
        """Account for the rows of every sheet, also of those that are not read."""
        sheets, found = self.opened.sheets, []
        tables = {table.grid: table for table in sheets.all_tables}
        used = {grid for grids in sheets.grids.values() for grid in grids}
        for grid, rule in sheets.rules.items():
            header = plain_header_row(grid)
            first = 0 if header is None else header + 1
            if grid in self.unused:
                found.append(whole_sheet(grid, self.unused[grid], first))
            elif grid in tables:
                found.append(self.reader.account.of_table(tables[grid]))
            elif rule.join:
                found.append(of_lookup(grid, sheets.rules))
            else:
                found.append(whole_sheet(grid, None if grid in used else "their sheet is not read", first))
        return found

    def draft(self) -> ShopDraft:
        """Return the shop document for validation. Raises `InputError` if a question is open or nothing was read."""
        faults = [str(fault) for fault in self.reader.faults]
        if self.reader.questions:
            ask = "`retakt import` asks such questions once, and keeps the answers"
            raise InputError(f"{report([*map(str, self.reader.questions.values()), *faults])}\n{ask}")
        if not self.document:
            raise InputError(report(faults))
        return ShopDraft(self.document, self.locate, faults)


def read_shop(paths: Sequence[Path], orders: Path | None, guidance: Guidance) -> SheetReading:
    """Read a whole shop from sheets. `orders` is read with the rest, since dates in it make the shop a dated one."""
    opened = open_sheets([*paths, *([orders] if orders else [])], guidance)
    reading, sheets = SheetReading(str(paths[0] if paths else guidance.mapping), opened), opened.sheets
    own = [grid for path in paths for grid in opened.grids[path]]
    sheets.add_shop(own + opened.companions, ask=len(paths) > 1)
    if orders:
        sheets.add_orders(opened.grids[orders])
    settings = reading.settings = settle(sheets, None, _source(opened), {})
    tables, reader = sheets.tables, sheets.reader
    if not tables["routings"] and not (tables["machines"] and not sheets.incomplete and not reader.faults):
        return _without_document(reading, "no sheet has the columns order (or product), step, machine and duration")
    document = shop_settings(settings, reader)
    document["time_unit"] = next(name for name, seconds in UNIT_SECONDS.items() if seconds == reader.unit)
    if reader.dated and "timezone" not in document:
        document["timezone"] = local_timezone()
        reader.note(reading.name, f"dates are taken to be in {document['timezone']}; the setting timezone changes that")
    machines = listed_machines(tables["machines"], reader)
    families = Spellings("family", reader)
    in_setups = {read_name(cell) for grid in sheets.grids["setups"] for row in grid.rows for cell in set(row) - {None}}
    cells = _read_work(reading, {"machines": machines, "setups": in_setups}, families)
    work = reading.work
    if not work.orders and (work.left_out or (not work.products and not machines)):
        return _without_document(reading, _why_no_orders(reading))
    if not work.orders:
        reader.note(reading.name, "there are no orders yet; they may come by --orders, or as events")
    assert reading.owners is not None
    machines = machines or named_machines(cells, reading.owners, reader)
    plant = _plant(sheets, machines, work)
    reading.document = {**document, **plant, "products": work.products, "orders": work.orders}
    return _checked(reading)


def read_orders(paths: Sequence[Path], shop: Document, guidance: Guidance, most_faults: int = 0) -> SheetReading:
    """Read only the orders, for a shop that is described elsewhere."""
    opened = open_sheets(paths, guidance)
    reading, sheets = SheetReading(str(paths[0] if paths else guidance.mapping), opened), opened.sheets
    sheets.reader.most_faults = most_faults or sheets.reader.most_faults
    sheets.add_orders([grid for grids in opened.grids.values() for grid in grids] + opened.companions)
    _settle_for(shop, opened)
    if sheets.incomplete or not sheets.all_tables or any("order" not in table.headers for table in sheets.all_tables):
        return _without_document(reading, "a list of orders needs the column order")
    _read_work_for(shop, reading, [])
    if not reading.work.orders and not reading.work.left_out and any(t.filtered_rows for t in sheets.all_tables):
        return _without_document(reading, _why_no_orders(reading))
    reading.document = {"orders": reading.work.orders}
    return _checked(reading)


def read_additions(paths: Sequence[Path], shop: Document, guidance: Guidance) -> SheetReading:
    """Read the orders and products, and the machines that the shop does not have yet."""
    opened = open_sheets(paths, guidance)
    reading, sheets = SheetReading(str(paths[0]), opened), opened.sheets
    grids = [grid for grids in opened.grids.values() for grid in grids]
    sheets.add_shop(grids + opened.companions, ask=len(paths) > 1, has_routings=True)
    _settle_for(shop, opened)
    others = {
        table.grid: table.kind for table in sheets.all_tables if table.kind not in ("routings", "orders", "machines")
    }
    for grid, kind in (others | dict.fromkeys(sheets.grids["setups"], "setups")).items():
        sheets.reader.note(grid.place(), f"is left out: the shop's own {kind} stand")
        reading.unused[grid] = f"the shop's own {kind} stand"
    if sheets.incomplete or not any(sheets.tables[kind] for kind in ("routings", "orders", "machines")):
        return _without_document(reading, "no sheet holds orders, routings or machines")
    known = names_of(_records(shop, "machines"))
    listed = listed_machines(sheets.tables["machines"], sheets.reader)
    add_services("machines", listed, sheets.reader)
    respell_feeds(listed, [*known, *names_of(listed)], sheets.reader)
    cells, work = _read_work_for(shop, reading, listed), reading.work
    if not (work.orders or work.products or work.left_out or listed):
        return _without_document(reading, _why_no_orders(reading))
    assert reading.owners is not None
    found = listed or (named_machines(cells, reading.owners, sheets.reader) if work.products else [])
    machines = [each for each in found if each["id"] not in known and not _is_in_known_centre(each, known)]
    ids = {machine.get("id") for machine in _records(shop, "machines")}
    reading.known_machines = [each for each in listed if each["id"] in ids]
    reading.document = {"machines": machines, "products": work.products, "orders": work.orders}
    return _checked(reading)


def _is_in_known_centre(machine: Document, known: Collection[str]) -> bool:
    """Tell whether the machine is only a numbered member, such as CNC-1, of a work centre that the shop has."""
    centre = machine.get("centre")
    return centre in known and machine["id"].removeprefix(f"{centre}-").isdecimal()


def _settle_for(shop: Document, opened: Opened) -> None:
    timebase = timebase_of(shop)
    if shop.get("timezone") == UNKNOWN_ZONE:
        timebase = Timebase(timebase.time_unit, UNKNOWN_ZONE)
    settle(opened.sheets, timebase, _source(opened), shop)


def _read_work_for(shop: Document, reading: SheetReading, machines: list[Document]) -> MachineCells:
    products = [product for product in _records(shop, "products") if isinstance(product.get("routes"), list)]
    in_setups = {*_families_in(shop), *["*"] * bool(shop.get("setups"))}
    known = {"machines": _records(shop, "machines") + machines, "products": products, "setups": in_setups}
    reader = reading.reader
    cells = _read_work(reading, known, Spellings("family", reader, _families_in(shop)))
    owners = reading.work.products + reading.work.orders
    respell_needs(owners, _records(shop, "people"), _records(shop, "resources"), reader)
    respell_attributes(owners, AttributeSpellings(reader, tabled_values(shop)))
    return cells


def _source(opened: Opened) -> str:
    return str(opened.mapping_path or "the answers")


def _records(document: Document, key: str) -> list[Document]:
    """List the objects under a key of a document that has not been validated yet."""
    items = document.get(key)
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def _families_in(shop: Document) -> list[str]:
    tables = shop["setups"].values() if isinstance(shop.get("setups"), dict) else ()
    parts = [table.get(key) for table in tables if isinstance(table, dict) for key in ("initial", "between")]
    return [str(name) for part in parts if isinstance(part, dict) for name in part]


def _without_document(reading: SheetReading, cause: str) -> SheetReading:
    if not reading.reader.faults and not reading.reader.questions:
        raise InputError(f"{reading.name}: {cause if reading.opened.sheets.rules else 'is empty'}")
    return reading


def _checked(reading: SheetReading) -> SheetReading:
    if (unused := reading.opened.sheets.answers.unused) and not reading.reader.faults:
        raise InputError(f"{reading.name}: has no sheet or column for the answer to {some(sorted(unused))}")
    return reading


def _why_no_orders(reading: SheetReading) -> str:
    if reading.work.left_out:
        statuses = " or ".join(ENDED[status] for status in dict.fromkeys(reading.work.left_out.values()))
        return f"there is nothing to plan: every order is {statuses}"
    is_filtered = any(table.filtered_rows for table in reading.opened.sheets.all_tables)
    return "the filters leave no rows" if is_filtered else "there are no rows below the header"


def _read_work(reading: SheetReading, shop: Document, families: Spellings) -> MachineCells:
    reader, tables = reading.reader, reading.opened.sheets.tables
    named = [(table, table.headers.get(key)) for table in tables["routings"] for key in ("machine", "centre")]
    texts = {read_name(cell) for table, header in named if header for cell in table.distinct(header)}
    cells = MachineCells(reader, names_of(shop["machines"]), texts)
    reading.owners = owners = Owners(reader, cells, families, tables["orders"] + tables["routings"])
    reading.work = work = WorkReading(reader, owners, shop.get("products", []), shop["setups"]).work
    review_times(reading.opened.sheets.all_tables, work.planned, reader)
    for status, words in ENDED.items():
        if names := [name for name, own in work.left_out.items() if own == status]:
            reader.note(reading.name, f"left out as {words}: {some(names)}")
    if work.done_steps:
        reader.note(reading.name, f"left out as finished: {work.done_steps:,} of the open orders' steps")
    single = [order["id"] for order in work.orders if "quantity" not in order]
    counts = (table.headers.get("quantity") for table in tables["orders"] + tables["routings"])
    if single and any(header and header.text != "quantity" for header in counts):  # there, empty is known to be 1
        reader.note(reading.name, f"planned as one piece, since they have no quantity: {some(single)}")
    has_priorities = any("priority" in table.headers for table in tables["orders"] + tables["routings"])
    if has_priorities and work.orders and not any("due" in order for order in work.orders):
        reader.note(reading.name, "a priority is the weight of being late, so without due dates it has no effect")
    return cells


def _plant(sheets: Sheets, machines: list[Document], work: Workload) -> Document:
    reader, tables = sheets.reader, sheets.tables
    resources = read_resources(tables["resources"], reader)
    people = read_people(tables["people"], tables["absences"], reader)
    owners = {"machine": machines, "resource": resources, "person": people}
    add_stretches(tables["downtime"] + tables["overtime"], owners, reader)
    add_services("machines", machines, reader)
    add_services("resources", resources, reader)
    respell_feeds(machines, names_of(machines), reader)
    respell_needs(work.products + work.orders, people, resources, reader)
    respell_attributes(work.products + work.orders, attributes := AttributeSpellings(reader, {}))
    materials = read_materials(tables["materials"], tables["receipts"], reader)
    add_components(tables["components"], work.products, materials, reader)
    used = families_of(work.products + work.orders) if sheets.grids["setups"] or tables["machines"] else set()
    families = Spellings("family", reader, sorted(used))
    for index, machine in enumerate(machines):
        if "family" in machine:
            machine["family"] = families.usual(machine["family"], partial(_family_spot, reader, index))
    rules = {grid: sheets.rules[grid] for grid in sheets.grids["setups"]}
    setups = read_setups(rules, names_of(machines), families, attributes, reader)
    warn_of_strange_values(setups, work.products + work.orders, reader)
    calendars = read_calendars(tables["shifts"], tables["holidays"], reader)
    give_calendars(people, calendars, reader)
    for key, named in (("setups", setups), ("calendar", calendars)):
        stated = any(key in table.headers for table in tables["machines"]) or any(
            key in item for item in resources + people
        )
        attach(machines, key, named, stated)
        for name in named.keys() - {item.get(key) for item in machines + resources + people}:
            reader.note("the machines", f"none has {shown(name)} as its {key}")
    warn_of_strange_families(setups, used | {item["family"] for item in machines if "family" in item}, reader)
    plant = {"machines": machines, "resources": resources, "setups": setups, "calendars": calendars}
    return plant | {key: items for key, items in (("people", people), ("materials", materials)) if items}


def _family_spot(reader: Reader, machine: int) -> str:
    return str(reader.locate(("machines", machine, "family")))
