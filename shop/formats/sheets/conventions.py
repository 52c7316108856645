"""Before any row is read: the settings, the time unit, whether instants are dates, and each column's meaning."""

from typing import Any

from ...model.timebase import UNIT_SECONDS, Timebase
from ..syntax.problems import shown
from .columns.by_cells import settle_by_cells
from .columns.links import settle_links
from .columns.missing import complete
from .columns.review import review
from .columns.units import ask_for_units, attach_unit_columns
from .rules import attributes, blocking, people, services, tools, yields
from .tables.answers import typed
from .tables.findings import Spot
from .tables.reader import Reader
from .tables.settings import Settings, find_settings
from .tables.sorting import Sheets
from .tables.tables import Table
from .values.dates import counted_from_1900, excel_serial, is_date, is_no_date, six_digit_date
from .words.layouts import WORK_KEYS

UNKNOWN_ZONE = "Etc/Unknown"  # of a shop that is only known to be dated
_PRESENT_YEARS = range(2020, 2041)
_RULES = (tools, people, attributes, blocking, services, yields)


def settle(sheets: Sheets, timebase: Timebase | None, source: str, shop: dict[str, Any]) -> Settings:
    """Settle how the sheets are read, and return their settings.

    `timebase` and `shop` are those of a shop that is described elsewhere. `source` is where the mapping came from.
    """
    reader = sheets.reader
    settings = find_settings(sheets.grids["settings"], sheets.all_tables + sheets.incomplete, reader, source)
    for rule in _RULES:
        rule.settle_columns(sheets, shop)
    complete(sheets)
    tables = sheets.all_tables
    machines = shop["machines"] if isinstance(shop.get("machines"), list) else []
    has_batches = any(isinstance(machine, dict) and machine.get("batch") for machine in machines)
    has_batches |= any("batch" in table.headers for table in sheets.tables["machines"])
    for table in tables:
        if (size := table.headers.get("size")) and not has_batches and not size.stated:
            size.key = size.sense = None  # the size of a shirt, or of a sheet of steel
        settle_by_cells(table, reader)
        settle_links(table, reader)
        attach_unit_columns(table, reader)
        reader.learn_conventions_of_table(table)
    work = sheets.tables["routings"] + sheets.tables["orders"]
    counts = [(table, table.headers.get(key)) for table in work for key in ("quantity", "remaining")]
    reader.quantities = {cell for table, header in counts if header for cell in table.distinct(header)} - {1, "1"}
    for table in tables:
        review(table, reader, has_due=any("due" in other.headers for other in work))
        ask_for_units(table, reader, unit_stated="time_unit" in reader.choices)
    _ask_about_products(sheets)
    _settle_unit(sheets, settings, timebase)
    _settle_dates(tables, settings, timebase, reader)
    return settings


def _ask_about_products(sheets: Sheets) -> None:
    """Ask about columns such as a due date in a sheet of products' routings, where they have no meaning."""
    for table in sheets.tables["routings"]:
        headers = table.headers
        of_orders = [headers[key] for key in ("quantity", "due", "done", "remaining", "priority") if key in headers]
        of_orders = [header for header in of_orders if table.distinct(header) - {1, "1"}]
        if "order" in headers or not of_orders:
            continue
        if sheets.tables["orders"]:
            choices = {"base_quantity": "the times are for that many pieces", "ignore": "the plan does not need it"}
            for header in of_orders:
                sheets.reader.ask_about(
                    table, header, "these are products' routings, which have no such column", choices
                )
            continue
        spare = {typed(header.text): "that column names the order" for header in table.columns if not header.key}
        choices = spare | {typed(headers["product"].text): "each product is one order"}
        column = sheets.reader.id_of(table, of_orders[0])
        if of_orders[0].key == "quantity":
            choices[f"{column}=base_quantity"] = "these are products' routings, whose times are for that many pieces"
        choices[f"{column}=ignore"] = "these are products' routings, and the plan does not need it"
        text = f"the sheet has {shown(of_orders[0].text)} but no column order, and so gives no orders; which is it?"
        sheets.reader.ask("column_for.order", Spot(table.grid, table.header_row), text, choices)


def _settle_unit(sheets: Sheets, settings: Settings, timebase: Timebase | None) -> None:
    reader = sheets.reader
    stated = reader.choices.get("time_unit")
    times = (table.headers[key] for table in sheets.tables["routings"] for key in WORK_KEYS if key in table.headers)
    headed = next((None if header.measure.rate else header.measure.unit for header in times), None)
    reader.unit = timebase.unit if timebase else UNIT_SECONDS.get(stated or headed or "", 60)
    if timebase and "timezone" in settings and timebase.timezone not in (settings["timezone"][0], UNKNOWN_ZONE):
        reader.fail(settings["timezone"][1], f"differs from the shop's, which is {shown(timebase.timezone)}")


def _settle_dates(tables: list[Table], settings: Settings, timebase: Timebase | None, reader: Reader) -> None:
    instants: set[Any] = set()
    spot = None
    if "start" in settings:
        instants.add(settings["start"][0])
        reader.learn_conventions((spot := settings["start"][1]).grid, "instant", instants)
    for table in tables:
        for header in table.columns:
            if table.kind_of(header) in ("instant", "date", "time") and (cells := table.distinct(header)):
                reader.dated |= table.kind in ("shifts", "holidays")
                instants |= {counted_from_1900(cell, table.grid.first_day) for cell in cells if not is_no_date(cell)}
                spot = Spot(table.grid, table.header_row, header)
    reader.dated |= bool(timebase and timebase.timezone) or "timezone" in settings
    if choice := reader.choices.get("instants"):
        reader.dated |= choice == "dates"
    elif not reader.dated and spot and instants and all(map(six_digit_date, instants)):
        choices = {"dates": "they are dates", "numbers": "they are times from the start"}
        reader.ask("instants", spot, f"are numbers such as {shown(min(instants, key=str))} dates?", choices)
    elif not reader.dated and spot:
        reader.dated = any(map(is_date, instants)) or (timebase is None and _are_serials(instants, spot, reader))


def _are_serials(instants: set[Any], spot: Spot, reader: Reader) -> bool:
    """Return whether numbers are Excel's serial dates. Read as minutes, these would all lie in one week."""
    days = [excel_serial(cell) for cell in instants if cell not in (0, "0", "-")]
    if not days or None in days:
        return False
    example = shown(min(instants - {0, "0", "-"}, key=str))
    if not all(day and day.year in _PRESENT_YEARS for day in days):
        reader.note(spot, f"times such as {example} are read as numbers; for Excel's dates, answer instants=dates")
    elif reader.unit == 1:
        choices = {"dates": "they are Excel's count of days", "numbers": "they are seconds from the start"}
        reader.ask("instants", spot, f"are times such as {example} dates?", choices)
    else:
        reader.note(spot, f"numbers such as {example} are read as Excel's dates; if not, answer instants=numbers")
        return True
    return False
