"""Classifies the sheets of a shop by what they hold."""

import re
from collections import Counter, defaultdict
from operator import itemgetter

from msgspec.structs import replace

from ....errors import InputError
from ....model.limits import MAX_OPEN_OPERATIONS
from ...syntax.problems import shown
from ..files.grids import Grid
from ..words.headings import IGNORE, parse_reading, senses_of
from ..words.layouts import LAYOUTS, WORK_KEYS
from ..words.vocabulary import SETTINGS, folded
from .answers import Answers, typed
from .findings import Spot
from .headers import by_basis, find_table, plain_header_row
from .joins import header_cells, join
from .mapping import ROWS_ABOVE_HEADER, SheetRule
from .reader import Reader
from .tables import Table, titled_kind

_ROWS_OF_NOTES = 100
_OF_STOCK = ("materials", "receipts", "components")  # a workbook may keep sheets of such names for other ends
_WORK = ("routings", "orders")


class Sheets:
    """Holds the tables by kind, and the grids that need no header, which are the settings and the setups."""

    def __init__(self, reader: Reader, answers: Answers) -> None:
        self.reader, self.answers = reader, answers
        self.tables: dict[str, list[Table]] = defaultdict(list)
        self.grids: dict[str, list[Grid]] = defaultdict(list)
        self.incomplete: list[Table] = []
        self.rules: dict[Grid, SheetRule] = {}  # of every sheet, with the answers
        self._answered: dict[Grid, list[str]] = defaultdict(list)

    @property
    def all_tables(self) -> list[Table]:
        """Return the tables that have all their required columns."""
        return [table for tables in self.tables.values() for table in tables]

    def take(self, rules: dict[Grid, SheetRule]) -> None:
        """Put the answers into each sheet's rule, and join the lookups to the others."""
        counts = Counter(name for grid in rules for name in {folded(text) or text for text in _header_texts(grid)})
        self.reader.shared_headers = {text for text, count in counts.items() if count > 1}
        self.rules = {grid: self._with_kind(grid, rule) for grid, rule in rules.items()}
        lookups = {grid: rule for grid, rule in self.rules.items() if rule.join}
        for lookup, rule in reversed(lookups.items()):
            others = [grid for grid, other in self.rules.items() if not other.join and other.holds != IGNORE]
            others += [grid for grid in lookups if grid is not lookup]
            if not (target := next((grid for grid in others if join(lookup, rule.join, grid, self.reader)), None)):
                self.reader.fail(
                    Spot(lookup), f"no other sheet can be joined on {shown(', '.join(rule.join.values()))}"
                )
            else:
                self.rules[target].columns = rule.columns | self.rules[target].columns
        for grid, rule in self.rules.items():
            self._enter_answers(grid, rule)

    def _with_kind(self, grid: Grid, rule: SheetRule) -> SheetRule:
        holds = self.answers.holds.get(grid.title) or self.answers.holds.get(typed(grid.title), rule.holds)
        self.answers.unused -= {f"sheet.{grid.title}", f"sheet.{typed(grid.title)}"}
        if holds and holds.startswith("lookup on "):
            own, _, theirs = holds.removeprefix("lookup on ").partition("=")
            return replace(rule, holds="lookup", join={own.strip(): (theirs or own).strip()})
        return replace(rule, holds=holds, join=rule.join if holds == "lookup" else {})

    def _enter_answers(self, grid: Grid, rule: SheetRule) -> None:
        answers, common = self.answers, self.answers.common
        for name, reading in answers.columns.items():
            text = name.removeprefix(f"{typed(grid.title)}.")
            if header_cells(grid, [re.sub(" #[0-9]+$", "", text)]):
                others = {old: was for old, was in rule.columns.items() if typed(old) != typed(text)}
                rule.columns = {old: was for old, was in others.items() if not _claim_same_key(was, reading)}
                rule.columns[text] = reading
                self._answered[grid].append(text)
                answers.unused.discard(f"column.{name}")
        for topic, own, given in (("only", "only", common.only), ("except", "without", common.without)):
            for text in [text for text in given if header_cells(grid, [text])]:
                setattr(rule, own, getattr(rule, own) | {text: given[text]})
                answers.unused.discard(f"{topic}.{text}")
        for text in [text for text in (*rule.only, *rule.without) if not header_cells(grid, [text])]:
            self.reader.fail(Spot(grid), f"the mapping filters by the column {shown(text)}, which is missing")

    def add_shop(self, grids: list[Grid], *, ask: bool, has_routings: bool = False) -> None:
        """Classify and add the sheets of a shop. With `ask`, a sheet of unknown kind raises a question, not a note.

        A lone sheet is the routings, unless the shop `has_routings` elsewhere.
        """
        grids, untitled = [grid for grid in grids if self.rules[grid].holds not in ("lookup", IGNORE)], []
        for grid in grids:
            kind = self.rules[grid].holds or (titled_kind(grid)[0] if len(grids) > 1 else None)
            if kind in ("settings", "setups"):
                self.grids[kind].append(grid)
            elif kind is None:
                untitled.append(grid)
            elif kind in ("orders", "components") and not self.rules[grid].holds:
                work = self._work_table(grid)
                self.add(work if work.kind == "routings" or kind == "orders" else self._table(grid, kind))
            else:
                self.add(self._table(grid, kind))
        wanted = [kind for kind in (*_WORK, "machines", "resources") if ask or not self.tables[kind]]
        unknown, vague = [], []
        for grid in untitled:
            if len(grids) == 1:
                self.add(self._lone_table(grid) if has_routings else self._table(grid, "routings"))
            elif not (table := self._by_columns(grid, ask)) or table.kind not in wanted:
                unknown.append(grid)
            elif table.kind == "machines" and not _names_machines(table):
                vague.append(table)
            else:
                self.add(table)
        has_work = any(table.kind in _WORK for table in self.all_tables + self.incomplete)
        for table in vague:
            if has_work:
                self.add(table)
            text, taken = "does this sheet list the machines?", "machines" if has_work else None
            self.reader.ask(f"sheet.{table.grid.title}", Spot(table.grid), text, self.kinds_for(table.grid), taken)
        for grid in unknown:
            self._ask_for_kind(grid, may_wait=has_work and not ask)

    def _lone_table(self, grid: Grid) -> Table:
        work, machines = self._work_table(grid), self._table(grid, "machines")
        is_machines = not machines.missing and (titled_kind(grid)[0] == "machines" or _names_machines(machines))
        has_owner = {"order", "product"} & self._table(grid, "routings").headers.keys()
        return machines if is_machines and not has_owner and (work.missing or work.kind == "orders") else work

    def add_orders(self, grids: list[Grid]) -> None:
        """Add the sheets of an order list: those that hold orders, or routings that belong to single orders."""
        stated = [(grid, self.rules[grid].holds) for grid in grids if self.rules[grid].holds in (None, *_WORK)]
        tables = [self._table(grid, holds) if holds else self._work_table(grid) for grid, holds in stated]
        whole = [table for table in tables if not table.missing and "order" in table.headers]
        named = [table for table in whole if table.rule.holds or titled_kind(table.grid)[0] in _WORK]
        unnamed = [table for table in whole if titled_kind(table.grid)[0] is None]
        has_orders = any(table.kind == "orders" or titled_kind(table.grid)[0] == "orders" for table in named)
        chosen = (named if has_orders else [*{*named, *unnamed}]) or whole or tables[:1]
        for table in tables:
            if table in chosen:
                self.add(table)
            elif table in unnamed:
                self._ask_for_kind(table.grid, may_wait=True)

    def _table(self, grid: Grid, kind: str) -> Table:
        rule = self.rules[grid]
        if kind in _WORK:
            given = {key: value for key, value in self.answers.common.constants.items() if key in LAYOUTS[kind].columns}
            rule = replace(rule, constants=rule.constants | given)
        return find_table(grid, kind, rule)

    def _work_table(self, grid: Grid) -> Table:
        """Read a sheet as routings if it has two of the columns step, machine and time, and otherwise as orders."""
        routings = self._table(grid, "routings")
        keys = {header.key for header in routings.columns}
        groups = (("step",), ("machine", "centre"), WORK_KEYS)
        is_routings = sum(not keys.isdisjoint(group) for group in groups) > 1 or not routings.missing
        return routings if is_routings else self._table(grid, "orders")

    def _by_columns(self, grid: Grid, ask: bool) -> Table | None:
        work = self._work_table(grid)
        if work.kind == "routings" and ((len(work.missing) < 2 and "step" in work.headers) or not work.missing):
            return work
        orders = work if work.kind == "orders" else self._table(grid, "orders")
        if "order" in orders.headers and not orders.headers.keys().isdisjoint(("product", *("due", "quantity") * ask)):
            return orders
        if not (tools := self._table(grid, "resources")).missing and "mounted" in tools.headers:
            return tools
        machines = self._table(grid, "machines")
        return machines if not machines.missing and {"machine_count", "centre"} & machines.headers.keys() else None

    def kinds_for(self, grid: Grid) -> dict[str, str]:
        """Offer what a sheet may hold: the usual kinds, and any other whose columns it has or nearly has."""
        kinds = [kind for kind in LAYOUTS if kind in (*_WORK, "machines", "setups") or self._may_hold(grid, kind)]
        choices = {kind: f"it lists the {kind}" for kind in kinds}
        if any(folded(str(cells[0])) in SETTINGS for cells in grid.rows[:ROWS_ABOVE_HEADER] if cells):
            choices["settings"] = "it lists the settings"
        shared = [text for text in _header_texts(grid) if (folded(text) or text) in self.reader.shared_headers]
        choices |= {
            f"lookup on {typed(text)}": f"its rows belong to those with the same {shown(text)}" for text in shared
        }
        return choices | {IGNORE: "the plan does not need it"}

    def _may_hold(self, grid: Grid, kind: str) -> bool:
        table = self._table(grid, kind)
        return bool(table.headers) and len(table.missing) < 2

    def _ask_for_kind(self, grid: Grid, *, may_wait: bool) -> None:
        if plain_header_row(grid) is None:
            self.reader.note(Spot(grid), "ignored, since its name is none of the known sheets'")
        else:
            text, taken = "what does this sheet hold?", IGNORE if may_wait else None
            self.reader.ask(f"sheet.{grid.title}", Spot(grid), text, self.kinds_for(grid), taken)

    def add(self, table: Table) -> None:
        """Store a table under its kind, or among the incomplete ones.

        Record an error for each column that misfits the mapping.
        """
        for text in self._answered[table.grid]:
            if header := table.named(text):
                header.answered = True
        self.answers.unused -= {f"constant.{key}" for key in table.rule.constants}
        for text, reading in table.rule.columns.items():
            key, header = parse_reading(reading).key, table.named(text)
            if header is None and key != IGNORE:
                self.reader.fail(Spot(table.grid), f"the column {shown(text)}, which the mapping reads, is missing")
            elif header and not header.key and key not in (IGNORE, "meta"):
                self.reader.fail(Spot(table.grid, table.header_row, header), f"a sheet of {table.kind} has no {key}")
            elif header and header.key and not table.layout.columns[header.key].several:
                first = table.headers[header.key]
                if first is not header:
                    cause = f"{shown(first.text)} is already read as {header.key}"
                    self.reader.fail(Spot(table.grid, table.header_row, header), cause)
        if table.missing and table.kind in _OF_STOCK and not table.rule.holds:
            self.reader.note(Spot(table.grid), f"ignored, since it lacks the column {table.missing[0][0]}")
        elif table.missing:
            self.incomplete.append(table)
        else:
            _refuse_oversized(table)
            self.tables[table.kind].append(table)


def _claim_same_key(reading: str, other: str) -> bool:
    """Return whether two readings claim the same key, which only one column of a sheet may have."""
    first, second = (by_basis(parse_reading(text), "routings").key for text in (reading, other))
    column = LAYOUTS["routings"].columns.get(first)
    return first == second and column is not None and not column.several


def _names_machines(table: Table) -> bool:
    """Return whether a header says that the rows are machines. `Name` and `No.` do not."""
    named = (table.headers[key].text for key in ("machine", "centre") if key in table.headers)
    return any(sense.key in ("machine", "centre") for text in named for sense in senses_of(text, "routings"))


def _header_texts(grid: Grid) -> list[str]:
    row = plain_header_row(grid)
    return [] if row is None else list(dict.fromkeys(cell for cell in grid.rows[row] if cell is not None))


def _refuse_oversized(table: Table) -> None:
    """Refuse a table with too many operations before its cells are converted, which is slow.

    A table whose rows may be finished or filtered out is not judged here, since those rows do not count.
    """
    headers = table.headers
    leaves_out = (
        table.rule.only or table.rule.without or {"status", "order_status", "finished", "done"} & headers.keys()
    )
    if "order" in headers and len(table.grid.rows) > MAX_OPEN_OPERATIONS and not leaves_out:
        columns = [headers[key].column for key in ("order", "route", "step") if key in headers]
        pick, rows = itemgetter(*columns), table.grid.rows[table.first_row :]
        if len({pick(cells) for cells in rows if len(cells) > max(columns)}) > MAX_OPEN_OPERATIONS + _ROWS_OF_NOTES:
            raise InputError(f"{table.grid.place()}: has more than the limit of {MAX_OPEN_OPERATIONS:,} operations")
