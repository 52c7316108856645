"""Lists the names in the columns of needs and in the resources sheets, before any row is read."""

from collections.abc import Iterator
from contextlib import suppress

from ...syntax.problems import Invalid
from ..tables.sorting import Sheets
from ..tables.tables import Header, Table
from ..values.cells import is_blank, read_name, read_needs


def listed_resources(sheets: Sheets) -> set[str]:
    """Return the names that the resources sheets list."""
    listed = (table.distinct(table.headers["resource"]) for table in sheets.tables["resources"])
    return {read_name(cell) for cells in listed for cell in cells}


def needed_names(table: Table, header: Header) -> Iterator[str]:
    """Yield the resources, skills or people that a column's cells name."""
    for cell in table.distinct(header):
        with suppress(Invalid):  # it is reported when the rows are read
            yield from () if is_blank(cell) else read_needs(cell)
