"""The list of standards and their estimates, as a table for the ERP."""

import csv
import io
from collections.abc import Iterable
from typing import Any

from .files import inert, workbook_bytes

_COLUMNS = ("product", "route", "step", "machine", "count", "ratio", "low", "high", "wrong", "changed")
_TIMES = [(whose, part) for part in ("per_unit", "fixed") for whose in ("standard", "estimate")]


def standards_file(standards: Iterable[dict[str, Any]], time_unit: str, ending: str) -> bytes:
    """Write the rows of `retakt standards --json` as `.csv` or `.xlsx`."""
    header = [*_COLUMNS, *(f"{whose}_{part} ({time_unit})" for whose, part in _TIMES), "setup_ratio"]
    rows = [
        [
            *(("yes" if one[key] else "no") if key == "wrong" else one[key] for key in _COLUMNS),
            *(one[whose] and one[whose][part] for whose, part in _TIMES),
            one["setup"] and one["setup"]["ratio"],
        ]
        for one in standards
    ]
    if ending == ".xlsx":
        return workbook_bytes({"standards": [header, *rows]})
    text = io.StringIO()
    csv.writer(text).writerows(
        [inert(cell) if isinstance(cell, str) else cell for cell in row] for row in (header, *rows)
    )
    return text.getvalue().encode("utf-8-sig")
