"""Sheets as a shop document: which sheet is which, and how their parts fit together."""

import difflib
import os
from collections import defaultdict
from pathlib import Path
from typing import Any

from retakt.shop.errors import InputError
from retakt.shop.formats.documents import Draft
from retakt.shop.formats.problems import report, shown
from retakt.shop.formats.sheets.cells import Reader, Spot, log
from retakt.shop.formats.sheets.csv_files import read_csv
from retakt.shop.formats.sheets.dates import excel_serial, is_date
from retakt.shop.formats.sheets.grids import Grid
from retakt.shop.formats.sheets.plant import add_downtime, attach, read_calendars, read_machines, read_resources
from retakt.shop.formats.sheets.routings import families_of, read_work
from retakt.shop.formats.sheets.settings import Settings, choice, find_settings, local_timezone, shop_settings
from retakt.shop.formats.sheets.setups import read_setups, warn_of_strange_families
from retakt.shop.formats.sheets.tables import Table, find_table, titled_kind
from retakt.shop.formats.sheets.vocabulary import DECIMAL_MARKS, folded
from retakt.shop.timebase import UNIT_SECONDS, Timebase

_CSV_SUFFIXES = (".csv", ".tsv")


def _read_grids(path: Path, format: str) -> list[Grid]:
    if os.path.isdir(path):  # noqa: PTH112 (never raises)
        try:
            files = sorted(file for file in path.iterdir() if file.suffix.lower() in _CSV_SUFFIXES)
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        # Office programs keep lock files beside what they have open.
        if not (grids := [read_csv(file) for file in files if not file.name.startswith((".", "~$"))]):
            raise InputError(f"{path}: the folder holds no CSV file")
        return grids
    if format == "xlsx":
        from retakt.shop.formats.sheets.workbooks import read_workbook

        return read_workbook(path)
    return [read_csv(path)]


class Sheets:
    """The sheets of one shop, sorted by kind."""

    def __init__(self, date_order: str | None = None, decimal: str | None = None) -> None:
        self.reader = Reader(date_order=date_order, decimal_mark=DECIMAL_MARKS.get(decimal or ""))
        self.tables: dict[str, list[Table]] = defaultdict(list)
        self.grids: dict[str, list[Grid]] = defaultdict(list)  # the settings and the setups, which may have no header

    def add_shop(self, path: Path, format: str) -> None:
        grids, untitled = [grid for grid in _read_grids(path, format) if _has_cells(grid)], []
        for grid in grids:
            kind = titled_kind(grid)[0]
            if kind in ("settings", "setups") and len(grids) > 1:
                self.grids[kind].append(grid)
            elif kind is None or len(grids) == 1:
                untitled.append(grid)
            else:
                self._add(self._work_table(grid) if kind == "orders" else find_table(grid, kind))
        wanted = [kind for kind in ("routings", "orders") if not self.tables[kind]]
        for grid in untitled:
            table = find_table(grid, "routings") if len(grids) == 1 else self._work_table(grid)
            is_work = table.kind == "routings" or {"order", "product"} <= table.headers.keys()
            if len(grids) == 1 or (is_work and table.kind in wanted):
                self._add(table)
            else:
                log.warning("%s: ignored, since its name is none of the known sheets'", grid.place())

    def add_orders(self, path: Path, format: str) -> None:
        tables = [self._work_table(grid) for grid in _read_grids(path, format)]
        titled = [table for table in tables if titled_kind(table.grid)[0] == "orders"]
        for table in titled or [table for table in tables if not table.missing] or tables[:1]:
            self._add(table)

    def _work_table(self, grid: Grid) -> Table:
        """Routings if it has their columns, or all but one of them; else a list of orders."""
        routings = find_table(grid, "routings")
        return routings if len(routings.missing) < 2 else find_table(grid, "orders")

    def _add(self, table: Table) -> None:
        grid = table.grid
        for header in table.repeated:
            self.reader.fail(Spot(grid, table.header_row, header), "this column stands twice")
        if not table.missing:
            self.tables[table.kind].append(table)
            _warn_of_ignored(table)
        elif not table.headers:
            columns = ", ".join(" or ".join(group) for group in table.layout.required)
            self.reader.fail(Spot(grid), f"no header was found: a row that names the columns {columns}")
        else:
            for group in table.missing:
                near = difflib.get_close_matches(group[0], [header.text for header in table.ignored], n=1)
                hint = f"; is {shown(near[0])} meant to be it?" if near else ""
                self.reader.fail(Spot(grid, table.header_row), f"the column {' or '.join(group)} is missing{hint}")

    def shop(self, name: str) -> Draft:
        reader = self.reader
        if not self.tables["routings"] and not (self.tables["machines"] and not reader.faults):
            nothing = f"{name}: no sheet has the columns order (or product), step, machine and duration"
            raise InputError(report(reader.faults or [nothing]))
        settings = self._prepare(None)
        document = shop_settings(settings, reader)
        document["time_unit"] = next(name for name, seconds in UNIT_SECONDS.items() if seconds == reader.unit)
        if reader.dated and "timezone" not in document:
            document["timezone"] = local_timezone()
            log.warning(
                "%s: dates are taken to be in %s; the setting timezone changes that", name, document["timezone"]
            )
        work = read_work(self.tables["routings"], self.tables["orders"], reader)
        if not any(work.values()) and not self.tables["machines"]:
            raise InputError(report(reader.faults or [f"{name}: there are no rows below the header"]))
        return self._draft({**document, **self._plant(work), **work}, name)

    def orders(self, name: str, timebase: Timebase) -> Draft:
        """For a shop that is described elsewhere."""
        self._prepare(timebase)
        work = read_work(self.tables["routings"], self.tables["orders"], self.reader)
        if work["products"] or not (self.tables["routings"] or self.tables["orders"] or self.reader.faults):
            raise InputError(f"{name}: a list of orders needs the column order")
        return self._draft(work, name)

    def _draft(self, document: dict[str, Any], name: str) -> Draft:
        return Draft(document, lambda path: self.reader.locate(path) or name, self.reader.faults)

    def _prepare(self, timebase: Timebase | None) -> Settings:
        """Settle the unit, whether instants are dates, and how numbers and dates are written."""
        reader, tables = self.reader, [table for tables in self.tables.values() for table in tables]
        settings = find_settings(self.grids["settings"], tables, reader)
        reader.date_order = reader.date_order or choice(settings, "date_order", reader)
        reader.decimal_mark = reader.decimal_mark or choice(settings, "decimal", reader)
        instants = set()
        if "start" in settings:
            instants.add(settings["start"][0])
            reader.study(settings["start"][1].grid, "instant", instants)
        for table in tables:
            reader.study_table(table)
            for key, header in table.headers.items():
                if table.layout.columns[key].kind in ("instant", "date", "time"):
                    cells = {table.cell(row, header) for row in table.data_rows()} - {None}
                    reader.dated |= bool(cells) and table.kind in ("shifts", "holidays")
                    instants |= cells
        reader.dated |= bool(timebase and timebase.timezone) or "timezone" in settings or any(map(is_date, instants))
        if not reader.dated and instants and all(excel_serial(cell) for cell in instants):
            log.warning(
                "times such as %s are read as numbers; if they are Excel's dates, add the setting timezone",
                shown(min(instants, key=str)),
            )
        stated = choice(settings, "time_unit", reader)
        headed = next((table.headers["duration"].unit for table in self.tables["routings"]), None)
        reader.unit = timebase.unit if timebase else UNIT_SECONDS[stated or headed or "minutes"]
        if timebase and stated not in (None, timebase.time_unit):
            reader.fail(settings["time_unit"][1], f"differs from the shop's, which is {timebase.time_unit}")
        if timebase and "timezone" in settings and settings["timezone"][0] != timebase.timezone:
            reader.fail(settings["timezone"][1], f"differs from the shop's, which is {shown(timebase.timezone)}")
        return settings

    def _plant(self, work: dict[str, list[dict[str, Any]]]) -> dict[str, Any]:
        reader, tables = self.reader, self.tables
        machines = read_machines(tables["machines"], work, reader)
        add_downtime(tables["downtime"], machines, reader)
        resources = read_resources(tables["resources"], reader)
        setups = read_setups(self.grids["setups"], dict.fromkeys(machine["id"] for machine in machines), reader)
        calendars = read_calendars(tables["shifts"], tables["holidays"], reader)
        for key, named in (("setups", setups), ("calendar", calendars)):
            stated = any(key in table.headers for table in tables["machines"]) or any(key in item for item in resources)
            attach(machines, key, named, stated)
            for name in named.keys() - {item.get(key) for item in machines + resources}:
                log.warning("no machine has %s as its %s", shown(name), key)
        warn_of_strange_families(setups, families_of(work) | {item["family"] for item in machines if "family" in item})
        return {"machines": machines, "resources": resources, "setups": setups, "calendars": calendars}


def _has_cells(grid: Grid) -> bool:
    return any(cell is not None for row in grid.rows for cell in row)


def _warn_of_ignored(table: Table) -> None:
    absent = [key for key in table.layout.columns if key not in table.headers]
    notes = []
    for header in table.ignored:
        close = difflib.get_close_matches(folded(header.text), absent, n=1, cutoff=0.75)
        notes.append(f"{shown(header.text)} (did you mean {close[0]}?)" if close else shown(header.text))
    if notes:
        log.warning("%s: ignored columns: %s", table.grid.place(), ", ".join(notes[:20]))
