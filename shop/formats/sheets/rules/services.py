"""Reads the columns that say when a machine or a tool needs a service."""

from typing import Any

from ..tables.reader import Reader, Row
from ..tables.sorting import Sheets

Document = dict[str, Any]

_COUNTERS = {"service_after_units": "units", "service_after_time": "time", "service_after_operations": "operations"}
_OTHERS = ("service_duration", "used_since_service", "time_since_service")


def settle_columns(sheets: Sheets, shop: Document) -> None:
    """Leave the other columns of a service unread in a sheet that has no column for its counter."""
    for table in sheets.tables["machines"] + sheets.tables["resources"]:
        if _COUNTERS.keys().isdisjoint(table.headers):
            for header in table.columns:
                if header.key in _OTHERS and not header.stated:
                    header.key = header.sense = None


def add_services(section: str, items: list[Document], reader: Reader) -> None:
    """Give each of the machines or resources the service that its row describes."""
    for place, item in enumerate(items):
        row = reader.spots.get((section, place))
        if isinstance(row, Row) and row.whole and (service := _service(row, (section, place, "service"), reader)):
            item["service"] = service


def _service(row: Row, path: tuple[str, int, str], reader: Reader) -> Document | None:
    values = row.values
    counters = [key for key in _COUNTERS if values.get(key)]
    if not counters:
        if stray := next((key for key in _OTHERS if values.get(key)), None):
            reader.fail(row.spot(stray), f"a service needs one of {', '.join(_COUNTERS)}")
        return None
    used, other = _OTHERS[1:][::-1] if counters[0] == "service_after_time" else _OTHERS[1:]
    if values.get(other):
        reader.fail(row.spot(other), f"the counter of a service by {_COUNTERS[counters[0]]} belongs under {used}")
    keys = {_COUNTERS[key]: key for key in counters} | {"duration": "service_duration", "used": used}
    reader.spots[path] = row.spot(counters[0])
    reader.spots |= {(*path, name): row.spot(key) for name, key in keys.items()}
    return {name: values[key] for name, key in keys.items() if key in values}
