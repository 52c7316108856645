"""Decides whether a column called yield holds a share, or a count of the pieces that were made."""

from typing import Any

from ..tables.choices import sample_cells
from ..tables.sorting import Sheets
from ..values.numbers import split_label
from ..words.headings import IGNORE
from ..words.vocabulary import folded


def settle_columns(sheets: Sheets, shop: dict[str, Any]) -> None:
    """Read such a column only if it plainly holds shares, and ask about one whose numbers could be pieces."""
    for table in sheets.all_tables + sheets.incomplete:
        header = table.headers.get("yield")
        if header is None or header.stated or "percent" in folded(header.text):
            continue
        cells = [cell for cell in sample_cells(table, header) if cell not in (1, "1")]
        if cells and all(map(_is_plainly_a_share, cells)):
            continue
        header.key = header.sense = None
        if cells:
            choices = {"yield": "it is the per cent of units that come out good", IGNORE: "the plan does not need it"}
            choices |= {} if "done" in table.headers else {"done": "it is the quantity already made"}
            sheets.reader.ask_about(table, header, "is this a share, or a number of pieces?", choices, IGNORE)


def _is_plainly_a_share(cell: Any) -> bool:
    number, label = split_label(cell)
    return label == "%" or (
        number <= 1 if isinstance(number, int | float) else str(number).lstrip("0")[:1] in (".", ",")
    )
