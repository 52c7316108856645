"""Groups the rows of the routings and orders sheets by the order or product that they describe."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ...syntax.problems import shown
from ..tables.findings import Spot
from ..tables.reader import Reader, Row
from ..tables.tables import Header, Table
from ..values.cells import is_blank, read_name
from ..words.layouts import WORK_KEYS
from .branches import branch_of
from .repeats import ask_about_column, differing_columns
from .spellings import MachineCells, Spellings
from .steps import has_no_time, require_time

_FILL_DOWN = {"yes": "an empty cell stands for the one above it", "no": "it is a mistake"}
_OF_A_STEP = frozenset(("step", "machine", "centre", *WORK_KEYS))
_NEEDED_BY_STEPS = ("sub_order", "line", "branch", "parent_branch", "joins", "route", "base_quantity")


@dataclass(eq=False, slots=True)
class Owner:
    """Holds the rows that belong to one product or one order."""

    listed: list[Row] = field(default_factory=list)  # in an orders sheet, or at the head of its steps
    steps: list[Row] = field(default_factory=list)
    routes: dict[str, dict[str, list[Row]]] = field(default_factory=dict)  # each step's rows, once they are arranged
    whole: "Owner | None" = None  # the order that it is a part of
    after: list[str] = field(default_factory=list)  # the other parts that it waits for
    feeds_its_order: bool = False  # a later part of the same line ends the order, and has its due date


class Owners:
    """Gathers the rows into `orders` and `products`, by id."""

    def __init__(self, reader: Reader, machines: MachineCells, families: Spellings, tables: list[Table]) -> None:
        self.orders: dict[str, Owner] = {}
        self.products: dict[str, Owner] = {}
        self.parts: dict[str, list[str]] = {}  # of each order that stands only as its parts
        self._reader, self._machines, self._families = reader, machines, families
        self._filtered: set[str] = set()
        self._with_lines = _orders_with_lines(tables)
        for table in tables:
            (self._add_orders if table.kind == "orders" else self._add_routings)(table)
        self._join_parts()

    def _add_orders(self, table: Table) -> None:
        reader = self._reader
        for row in reader.rows(table, required=["order"]):
            self._respell_family(row)
            if "order" not in row.values:
                continue
            name = self._order_id(row.values["order"], row) + f"-{branch_of(row)}" * bool(branch_of(row))
            first = self.orders.setdefault(name, Owner([row])).listed[0]
            if first is not row and first.table is table and (differing := differing_columns([first, row])):
                ask_about_column(differing[0], row, f"duplicate order {shown(name)}, and this column differs", reader)
            elif first is not row:
                reader.fail(row.spot("order"), f"duplicate order {shown(name)}")
        cells = (table.cell(number, table.headers["order"]) for number in table.filtered_rows)
        self._filtered |= {read_name(cell) for cell in cells} - self.orders.keys()

    def _add_routings(self, table: Table) -> None:
        reader, headers = self._reader, table.headers
        # With both columns, a row without an order could be a product's step or a slip, so the order is required.
        key, owners = ("order", self.orders) if "order" in headers else ("product", self.products)
        fill_down, above, has_steps = reader.choice("fill_down", table), None, "step" in headers
        of_heads = _keys_of_heads(table, headers[key])
        for row in reader.rows(table):
            values = row.values
            if key in values:
                above = values
            elif above is None or fill_down == "no" or f"unread {key}" in values or _OF_A_STEP.isdisjoint(values):
                reader.require(row, key)
                continue
            else:
                values |= {own: above[own] for own in of_heads if own in above}
                if fill_down is None:
                    reader.ask("fill_down", row.spot(key), f"the {key} is missing; is it the one above?", _FILL_DOWN)
            name = self._order_id(above[key], row) if key == "order" else above[key]
            if key == "order" and not self._filtered.isdisjoint((name, above[key])):
                reader.account.leave_out(table.grid, row.number, "a filter drops their order")
            elif fill_down != "no" and row.whole and _OF_A_STEP.isdisjoint(values) and self._heads_steps(row, key):
                owners.setdefault(name, Owner()).listed.append(row)
            elif row.whole and reader.choices.get("empty_times") == "skip" and has_no_time(row):
                reader.account.leave_out(table.grid, row.number, "their working time is empty")
            else:
                if has_steps and "step" not in values:
                    reader.require(row, "step", "position")
                self._add_step(owners.get(name) or owners.setdefault(name, Owner()), row)
                if name != above[key]:
                    self.parts.setdefault(above[key], []).append(name)

    def _add_step(self, owner: Owner, row: Row) -> None:
        if owner.steps and owner.steps[0].table is not row.table:
            self._reader.fail(row.spot(), f"duplicate: its steps already stand in {owner.steps[0].spot()}")
        else:
            self._respell_family(row)
            owner.steps += self._on_machines(row)

    def _order_id(self, order: str, row: Row) -> str:
        """Join an order's id with its line and sub-order numbers.

        A sub-order 0, the top of an assembly, is left out.
        """
        parts = [part for _, part in row.values.get("sub_order", ()) if part not in ("0", "0.0")]
        line = [row.values["line"]] if order in self._with_lines and "line" in row.values else []
        return "-".join([order, *line, *parts])

    def _join_parts(self) -> None:
        """Link each line of an order to the row that lists the whole order, whose values then apply to it."""
        for name, parts in list(self.parts.items()):
            self.parts[name] = parts = list(dict.fromkeys(parts))
            if whole := self.orders.get(name):
                listing = Owner(whole.listed)
                for part in parts:
                    self.orders[part].whole = listing
                del (self.parts if whole.steps else self.orders)[name]

    def _heads_steps(self, row: Row, key: str) -> bool:
        """Return whether this row is a heading for the next, which names no order, as in a printed report."""
        table, below = row.table, row.number + 1
        return (
            below < len(table.grid.rows)
            and any(table.grid.rows[below])
            and table.cell(below, table.headers[key]) is None
        )

    def _respell_family(self, row: Row) -> None:
        if "family" in row.values:
            row.values["family"] = self._families.usual(row.values["family"], lambda: row.spot("family"))

    def _on_machines(self, row: Row) -> Iterator[Row]:
        """Yield the row with its `machines`. If each machine has its own column, yield a row for each time in it."""
        values, reader = row.values, self._reader
        if any(work.time for _, work in values.get("time_on_machine", ())):
            are_steps = reader.choices.get("machine_columns", "steps") == "steps"
            for header, work in values["time_on_machine"]:
                name = header.text.partition("(")[0].strip() or header.text
                step = f"{values['step']} {name}" if "step" in values else name
                own = {"machine": name, "duration": work, "step": step if are_steps else values.get("step", "1")}
                if work.time:
                    yield self._with_machines(Row(row.table, row.number, values | own, row.whole))
            return
        if "duration" not in values and "empty_times" not in reader.choices:
            require_time(row, reader)
        if "machine" not in values:
            reader.require(row, "machine", "centre")
        yield self._with_machines(row)

    def _with_machines(self, row: Row) -> Row:
        if "centre" in row.values and self._machines.is_placeholder(row.values.get("machine", "")):
            del row.values["machine"]
        key = "machine" if "machine" in row.values else "centre"
        if (cell := row.values.get(key)) is not None:
            row.values["machines"] = self._machines.lists.get(cell) or self._machines.add(cell, row.spot(key))
            for header, other in row.values.get("other_machines", ()):
                spot = Spot(row.table.grid, row.number, header)
                names = () if is_blank(other) else self._machines.lists.get(other) or self._machines.add(other, spot)
                row.values["machines"] = tuple(dict.fromkeys((*row.values["machines"], *names)))
        return row


def _orders_with_lines(tables: list[Table]) -> set[str]:
    """Return the ids of the orders that have several lines, in any of the sheets."""
    lines: dict[str, set[str]] = {}
    for table in tables:
        order, line = table.headers.get("order"), table.headers.get("line")
        name = ""
        for row in table.data_rows if order and line else ():
            name = name if not order or (cell := table.cell(row, order)) is None else read_name(cell)
            if line and (cell := table.cell(row, line)) is not None:
                lines.setdefault(name, set()).add(read_name(cell))
    return {name for name, own in lines.items() if len(own) > 1}


def _keys_of_heads(table: Table, owner: Header) -> list[str]:
    """Return the columns that a step needs, but that are filled only in the rows which name the order or product."""
    headers = [header for header in table.columns if header.key in _NEEDED_BY_STEPS]
    headers += [
        header for header in table.columns if header.key in ("done", "remaining") and table.is_of_parent(header)
    ]
    further = [row for row in table.data_rows if table.cell(row, owner) is None] if headers else []
    return [str(header.key) for header in headers if all(table.cell(row, header) is None for row in further)]
