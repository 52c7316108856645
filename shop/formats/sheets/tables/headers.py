"""Finds a sheet's header row, and gives each column its meaning."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from ..files.grids import Grid
from ..values.cells import read_name
from ..words.headings import IGNORE, Sense, erp_of, parse_reading, senses_of, stated_measure
from ..words.layouts import LAYOUTS
from ..words.measures import NOTHING, parse_measure, tokens
from ..words.vocabulary import GOODS, PLANNED, folded
from .mapping import ROWS_ABOVE_HEADER, SheetRule
from .tables import Header, Table, is_comment

_META = re.compile(r"meta[\s._:]+(.+)", re.IGNORECASE)
_ROWS_BELOW_A_GOOD_HEADER = 12
_MOST_COLUMNS_READ = 1000


def find_table(grid: Grid, kind: str, rule: SheetRule) -> Table:
    """Return the table below the row that looks most like the header of this kind of sheet."""
    best = Table(grid, kind, 0, 1, rule=rule)
    for row, cells in enumerate(grid.rows[:ROWS_ABOVE_HEADER]):
        if not best.missing and len(best.headers) > 1 and row > best.header_row + _ROWS_BELOW_A_GOOD_HEADER:
            break
        filled = [cell for cell in cells if cell is not None]
        if any(isinstance(cell, str) for cell in filled) and not is_comment(filled):
            best = max(best, table_at(grid, kind, row, rule), key=_fit)
    first = plain_header_row(grid)
    if first is not None and len(best.headers) < 2 and best.missing:
        best = table_at(grid, kind, first, rule)
    return _with_second_row(best) if best.columns else best


def _fit(table: Table) -> tuple[int, int, bool]:
    # A title such as "Machine" is no header if a wider row below it can be one.
    headers = [header for header in table.columns if header.key and header.column >= 0]
    return -len(table.missing), len(headers), 0 < len(headers) < len(table.columns)


def plain_header_row(grid: Grid) -> int | None:
    """Guess the header row without knowing its words: the first row of text alone that is nearly the widest."""
    rows = [[cell for cell in cells if cell is not None] for cells in grid.rows[:ROWS_ABOVE_HEADER]]
    width = max(map(len, rows), default=0)
    return next((at for at, row in enumerate(rows) if len(row) > max(1, 0.7 * width) and all(map(_is_word, row))), None)


def _is_word(cell: Any) -> bool:
    return isinstance(cell, str) and not re.match(r"[-+.,]?[0-9]", cell)


def _with_second_row(table: Table) -> Table:
    """Return the table with a header of two rows, if the row next to the header holds its units or its other half."""
    grid, row = table.grid, table.header_row
    below = grid.rows[row + 1] if row + 1 < len(grid.rows) else []
    filled = [cell for cell in below if cell is not None]
    if table.kind == "routings" and row and all(_is_word(cell) for cell in grid.rows[row - 1] if cell is not None):
        halves = table_at(grid, table.kind, row - 1, table.rule, grid.rows[row])
        if table.missing and not halves.missing:
            return halves
    if not filled or not all(map(_is_word, filled)) or below == grid.rows[row]:
        return table
    joined = table_at(grid, table.kind, row, table.rule, below)
    measured = [h for h in table.columns if table.kind_of(h) in ("work", "duration", "instant", "number")]
    cells = [cell for header in measured if header.column >= 0 and (cell := table.cell(row + 1, header))]
    is_units = any(_is_measure(cell) for cell in cells) and len(joined.missing) <= len(table.missing)
    return joined if is_units or (table.missing and not joined.missing) else table


def _is_measure(text: str) -> bool:
    measure, unread = parse_measure(tokens(text[:100]))
    return (measure != NOTHING and not unread) or folded(text) in GOODS


def table_at(grid: Grid, kind: str, row: int, rule: SheetRule, below: list[Any] | None = None) -> Table:
    """Return the table whose header is that row, or that row and the one `below` it."""
    table = Table(grid, kind, row, row + 1 + (below is not None), rule=rule)
    cells, lower = dict(enumerate(grid.rows[row][:_MOST_COLUMNS_READ])), dict(enumerate(below or ()))
    table.erp = erp_of([cell for cell in cells.values() if isinstance(cell, str)])
    seen, senses = Counter[str](), {}
    for column in sorted(cells.keys() | lower.keys()):
        upper, under = (None if part.get(column) is None else read_name(part[column]) for part in (cells, lower))
        if (text := upper or under) is not None:
            seen[text] += 1
            table.columns.append(header := Header(column, text + f" #{seen[text]}" * (seen[text] > 1)))
            senses[header] = _senses(text, under if upper else None, table)
            if meta := _META.fullmatch(text):
                table.meta[meta[1]], senses[header] = header, ()
    _state_readings(table, senses)
    _assign(table, {header: options for header, options in senses.items() if not header.stated})
    return table


def _senses(text: str, under: str | None, table: Table) -> tuple[Sense, ...]:
    if folded(table.erp.bare(text)) in PLANNED and table.kind in ("routings", "orders", "machines"):
        return tuple(sense for sense in senses_of(text, table.kind, table.erp) if sense.key == "hourly_rate")
    if under is None or not folded(under):
        senses = senses_of(text, table.kind, table.erp)
        if table.erp.bare(text) == text:
            return senses
        # Beside ID, the header ID (Operations) is not the order's.
        return tuple(sense._replace(rank=sense.rank + (sense.key == "order")) for sense in senses)
    alone = senses_of(text, table.kind, table.erp)
    if (
        alone
        and all(table.layout.columns[s.key].kind == "name" for s in alone if s.key != IGNORE)
        and _is_measure(under)
    ):
        return senses_of(f"{text} {under}", table.kind, table.erp) or alone
    return senses_of(f"{text} {under}", table.kind, table.erp) or senses_of(f"{text} ({under})", table.kind, table.erp)


def _state_readings(table: Table, senses: dict[Header, tuple[Sense, ...]]) -> None:
    for text, reading in table.rule.columns.items():
        if (header := table.named(text)) is None:
            continue
        sense, own = parse_reading(reading), next(iter(senses[header]), None)
        header.stated, header.sense = True, own
        if sense.key == "meta":
            table.meta[header.text], header.measure = header, sense.measure
        elif sense.key in table.layout.columns:
            is_time = table.layout.columns[sense.key].kind in ("work", "duration")
            written = own.measure._replace(unsure=False) if own else stated_measure(header.text)
            if sense.key not in ("duration", "labour", "time_on_machine"):
                written = written._replace(per=None, rate=False, unit=None if written.rate else written.unit)
            measure = sense.measure.over(written) if is_time else sense.measure
            sense = sense._replace(measure=measure, unit_of=sense.unit_of or (own and own.unit_of) or None)
            _give(header, by_basis(sense, table.kind))
    for number, key in enumerate(table.rule.constants, 1):
        if key in table.layout.columns:
            table.columns.append(Header(-number, key, key, stated=True))


def _give(header: Header, sense: Sense) -> None:
    header.key, header.measure, header.sense = sense.key, sense.measure, sense


def by_basis(sense: Sense, kind: str) -> Sense:
    """Give a duration per lot a key of its own, so that a sheet may have it beside the one per piece."""
    per = sense.measure.per
    if kind != "routings" or sense.key not in ("duration", "fixed", "run_total", "total_time") or not per:
        return sense
    if isinstance(per, str) and sense.key == "duration" and per in ("lot", "step"):
        # Whether it is the whole order's time or comes on top of one per piece is settled with the other columns.
        return sense._replace(key="fixed", measure=sense.measure._replace(per="lot", unsure=False))
    if isinstance(per, str):
        key = {"batch": "fixed", "total": "run_total"}[per] if sense.key == "duration" else sense.key
        return sense._replace(key=key, measure=sense.measure._replace(per=None, unsure=False))
    return sense._replace(key="duration")


def _assign(table: Table, senses: dict[Header, tuple[Sense, ...]]) -> None:
    """Give each key to the unassigned column whose header matches it best."""
    language = _language(senses)
    by_key: dict[str, list[tuple[Header, Sense]]] = {}
    for header, options in senses.items():
        for sense in _in_language(options, language):
            by_key.setdefault((sense := by_basis(sense, table.kind)).key, []).append((header, sense))
            header.sense = header.sense or (None if sense.weak else sense)
    for weak in (False, True):
        for key, column in LAYOUTS[table.kind].columns.items():
            free = [(header, sense) for header, sense in by_key.get(key, ()) if not header.key and sense.weak == weak]
            if not free or (weak and not _is_needed(table, key)) or (key in table.headers and not column.several):
                continue
            for header, sense in sorted(free, key=lambda pair: pair[1].rank)[: None if column.several else 1]:
                if not header.key:
                    _give(header, sense)
    if table.missing and table.missing[0][0] == "order":
        for header, sense in by_key.get("order", ())[:1]:  # OP is an order where nothing else is
            _give(header, sense)


def _is_needed(table: Table, key: str) -> bool:
    return any(key in group for group in table.missing) or (key == "step" and "step" not in table.headers)


def _language(senses: dict[Header, tuple[Sense, ...]]) -> str:
    votes = Counter[str]()
    for options in senses.values():
        languages = sorted({sense.language or "en" for sense in options})
        votes.update({language: 1 if len(languages) > 1 else 2 for language in languages})
    return votes.most_common(1)[0][0] if votes else "en"


def _in_language(options: tuple[Sense, ...], language: str) -> Iterator[Sense]:
    """Yield the meanings that a header has in the sheet's language. OP is an order in Portuguese, a step in English."""
    own = any(sense.language == language for sense in options)
    for sense in options:
        if not own or sense.language in ("", language):
            yield sense
        elif sense.key == "order":
            yield sense._replace(weak=True)
