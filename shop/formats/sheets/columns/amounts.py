"""Asks about columns which suggest that a working time is not simply to be multiplied by the quantity."""

from ...syntax.problems import shown
from ..tables.choices import as_keys, ignoring_choices, is_amount, sample_cells
from ..tables.findings import Spot
from ..tables.reader import Reader
from ..tables.tables import Header, Table
from ..values.cells import read_name
from ..words.headings import IGNORE
from ..words.measures import says_ratio, tokens
from ..words.vocabulary import AMOUNTS, AT_ONCE, COUNTS, GOODS, IRRELEVANT, MULTIPLIERS, PIECE, folded


def review_amounts(table: Table, reader: Reader) -> set[Header]:
    """Ask about the columns that may change the quantity or multiply the time, and return those columns."""
    if table.kind != "routings":
        return set()
    unread = [each for each in table.columns if not (each.key or each.stated or each in table.meta.values())]
    asked = _review_unit_of_quantity(table, unread, reader)
    for header in unread:
        if header not in asked and (question := _question_of_scale(table, header)):
            reader.ask_about(table, header, question[0], ignoring_choices(table) | question[1], IGNORE)
            asked.add(header)
    return asked


def _question_of_scale(table: Table, header: Header) -> tuple[str, dict[str, str]] | None:
    """Return a question and its extra choices if the column may multiply or divide the working time, else None."""
    words, is_unit = _words(header), header.sense and header.sense.key == "unit"
    if (is_unit or folded(header.text) in AT_ONCE) and _has_numbers(table, header):
        keys = [key for key in ("base_quantity", "at_once") if key not in table.headers]
        return "is the working time for this many pieces?", as_keys(table, keys)
    if not MULTIPLIERS.isdisjoint(words) and IRRELEVANT.isdisjoint(words) and _has_numbers(table, header):
        return "a factor cannot be applied; are the times right without it? If not, multiply them in the sheet.", {}
    units = [read_name(cell) for cell in sample_cells(table, header)] if is_unit else []
    if "quantity" in table.headers and (counts := [unit for unit in units if folded(unit) in COUNTS]):
        return (
            f"is the working time for one {shown(counts[0])}? If it is for a piece, write the quantity in pieces.",
            {},
        )
    return None


def _review_unit_of_quantity(table: Table, unread: list[Header], reader: Reader) -> set[Header]:
    """Ask if a time such as min/kg or kg/h stands beside a quantity in another unit. Return the columns asked about."""
    time, quantity = table.headers.get("duration"), table.headers.get("quantity")
    if not time or not quantity or not (amount := _amount_of_time(time)):
        return set()
    text = f"{shown(time.text)} is for {amount}"
    advice = "units are not converted, so convert the quantity in the sheet if they differ"
    if units := _units(_words(quantity)):
        if amount not in units and not quantity.stated:
            choices = {"quantity": f"it is in {amount} all the same"}
            reader.ask_about(table, quantity, f"{text}, and this quantity is not; {advice}", choices)
        return set()
    for header in unread:
        cells = [folded(read_name(cell)) for cell in sample_cells(table, header)]
        if header.sense and header.sense.key == "unit" and (units := _units(cells)):
            if units == {amount}:
                return set()
            choices = {IGNORE: f"every quantity is in {amount} all the same"}
            id, text = reader.id_of(table, header), f"{text}, and this row's quantity is not; {advice}"
            for row in table.data_rows:
                if (cell := table.cell(row, header)) and _units([folded(read_name(cell))]) - {amount}:
                    reader.ask_about_row(id, Spot(table.grid, row, header), text, choices)
            return {header}
    rivals = [each for each in unread if amount in _units(_words(each)) and _has_numbers(table, each)]
    for header in rivals:
        choices = {
            IGNORE: f"{shown(quantity.text)} is in {amount}",
            "quantity": f"it is what the whole order comes to in {amount}, not one piece",
        }
        reader.ask_about(table, header, f"{text}; is this the quantity to make?", choices, IGNORE)
    return set(rivals)


def _amount_of_time(header: Header) -> str | None:
    words = tokens(header.text[:100])
    if not says_ratio(words) or header.measure.per is None:
        return None
    stroke = next(place for place, word in enumerate(words) if says_ratio([word]))
    side = words[:stroke][-1:] if header.measure.rate else words[stroke + 1 :]
    # An M may be a thousand, and so is no sign of metres.
    return next(
        (AMOUNTS[folded(word)] for word in side if folded(word) in GOODS & AMOUNTS.keys() and word != "M"), None
    )


def _words(header: Header) -> list[str]:
    """Return the header's words, without the `to` of `Qty to make`, which means tonnes only in a cell."""
    return [word for word in map(folded, tokens(header.text[:100])) if word != "to"]


def _units(words: list[str]) -> set[str]:
    """Return the units of weight and length among the words, and `piece` for any that counts. `Units` is too vague."""
    counted = (PIECE | GOODS) - {"qty", "unit", "units"}
    return {AMOUNTS.get(word, "piece") for word in words if word in AMOUNTS or word in counted}


def _has_numbers(table: Table, header: Header) -> bool:
    cells = sample_cells(table, header)
    return all(map(is_amount, cells)) and any(read_name(cell) != "1" for cell in cells)
