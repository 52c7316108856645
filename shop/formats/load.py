"""Loads a shop from a file of any kind."""

import contextlib
import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from ..errors import InputError
from ..model.factory import Shop
from .documents.shop_document import parse_shop
from .documents.values import numeral
from .syntax.files import SYNTAX_BY_SUFFIX, ShopDraft, read_source
from .syntax.garbage import without_collections
from .syntax.problems import KeyPath, unknown

if TYPE_CHECKING:
    from .sheets.book import Book
    from .sheets.reading import SheetReading

_BENCHMARK_FORMATS = ("jobshop", "fjsp", "parallel")
_SHEET_FORMATS = ("csv", "xlsx")
FORMATS = ("json", "toml", "yaml", *_SHEET_FORMATS, *_BENCHMARK_FORMATS)
_SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_MAPPING_SUFFIX = ".mapping.toml"

log = logging.getLogger("retakt.sheets")


def load_shop(
    path: str | Path,
    format: str | None = None,
    orders: str | Path | None = None,
    *,
    date_order: str | None = None,
    decimal: str | None = None,
    mapping: str | Path | None = None,
    answers: Mapping[str, str] | None = None,
) -> Shop:
    """Read and check a shop. Without `format`, the file's suffix says what it is.

    `orders` is a file of further orders. `date_order` (dmy, mdy) and `decimal` (comma, point) settle spreadsheets, as
    do a `mapping` file and `answers` to the questions of `retakt import`. A mapping may also stand for its sheets.
    """
    return load_with_sheets(path, format, orders, date_order, decimal, mapping, answers)[0]


@without_collections()
def load_with_sheets(
    path: str | Path,
    format: str | None,
    orders: str | Path | None,
    date_order: str | None,
    decimal: str | None,
    mapping: str | Path | None,
    answers: Mapping[str, str] | None,
) -> tuple[Shop, list["SheetReading"]]:
    """Load a shop like `load_shop`, and also return how its sheets were read and what became of their rows."""
    readings: list[SheetReading] = []
    for kind, value, choices in (
        ("format", format, FORMATS),
        ("date order", date_order, ("dmy", "mdy")),
        ("decimal mark", decimal, ("comma", "point")),
    ):
        if value is not None and value not in choices:
            raise InputError(unknown(kind, value, choices))
    path, mapping = Path(path), Path(mapping) if mapping else None
    given = {key: value for key, value in (("date_order", date_order), ("decimal", decimal)) if value}
    given |= answers or {}
    name, added = default_name(path), [Path(orders)] if orders else []
    if path.name.endswith(_MAPPING_SUFFIX):
        from .sheets.tables.mapping import read_mapping

        mapping = path
        if shop := read_mapping(mapping).shop:
            draft = read_text_shop(mapping.parent / shop, None)
            return parse_draft(
                with_orders(draft, _orders(added, draft, mapping, given, readings)), Path(shop).stem
            ), readings
    if mapping == path or format in _SHEET_FORMATS or (format is None and is_sheet(path, mapping)):
        from .sheets.opening import Guidance
        from .sheets.reading import read_shop

        sheet = added.pop() if added and is_sheet(added[0], mapping) else None
        readings.append(read_shop([] if mapping == path else [path], sheet, Guidance(mapping, given, format)))
        draft = told(readings[0])
    else:
        draft = read_text_shop(path, format)
        if (mapping or answers) and not (added and is_sheet(added[0], mapping)):
            raise InputError(f"{path}: is no spreadsheet, so a mapping and answers have no effect on it")
    if added:
        draft = with_orders(draft, _orders(added, draft, mapping, given, readings))
    return parse_draft(draft, name), readings


def load_shop_quietly(path: Path, orders: str | None, mapping: str | None) -> Shop:
    """Load a running daemon's shop for a client. No notes are logged, and orders that cannot be read are left out."""
    was_disabled, log.disabled = log.disabled, True
    try:
        with contextlib.suppress(InputError):
            if is_export(path):  # dates in the orders make such a shop a dated one
                return load_shop(path, orders=orders, mapping=mapping)
        return load_shop(path, mapping=mapping if is_export(path) else None)
    finally:
        log.disabled = was_disabled


@without_collections()
def load_book(
    path: Path, shop: dict[str, Any], mapping: Path | None = None, answers: Mapping[str, str] | None = None
) -> "Book":
    """Read an export or a list of the open orders, for the shop with this document.

    A file without orders is refused.
    """
    from .sheets.book import Book, read_sheet_book
    from .sheets.opening import Guidance

    if path.name.endswith(_MAPPING_SUFFIX):
        book = read_sheet_book([], shop, Guidance(path, dict(answers or {})))
    elif is_sheet(path, mapping):
        book = read_sheet_book([path], shop, Guidance(mapping, dict(answers or {})))
    else:
        book = Book(msgspec.to_builtins(read_text_orders(path).document["orders"], enc_hook=float))
    if not (book.orders or book.closed or book.held or book.unread):
        raise InputError(f"{path}: lists no orders")
    return book


def book_paths(path: Path, mapping: Path | None = None) -> list[Path]:
    """List the files that `load_book` reads orders from, which are the export and those that
    its mapping joins to it.
    """
    from .sheets.opening import Guidance, open_sheets

    own = [] if path.name.endswith(_MAPPING_SUFFIX) else [path]
    try:
        is_mapped = not own or is_sheet(path, mapping)
        companions = open_sheets(own, Guidance(mapping if own else path)).companions if is_mapped else []
    except InputError:
        companions = []
    return list(dict.fromkeys([path, *(Path(grid.file) for grid in companions)]))


def default_name(path: Path) -> str:
    """Return the name for a shop whose file gives none, which is that of the file or folder."""
    name = path.resolve().name if os.path.isdir(path) else path.stem  # noqa: PTH112 (never raises)
    name = name.removesuffix(".mapping") if path.name.endswith(_MAPPING_SUFFIX) else name
    return name.encode(errors="replace").decode() or "shop"


def parse_draft(draft: ShopDraft, name: str) -> Shop:
    """Validate a draft and return the shop. Raises `InputError` with all its errors."""
    return parse_shop(draft.document, name, draft.locate, draft.faults)


def is_sheet(path: Path, mapping: Path | None = None) -> bool:
    """Return whether a path is a spreadsheet, by its suffix. A file such as .txt is one if it has a mapping."""
    suffix = path.suffix.lower()
    if suffix in (".xlsb", ".numbers"):
        raise InputError(f"{path}: this kind of workbook cannot be read; save it as xlsx or CSV")
    if suffix in _SHEET_SUFFIXES or os.path.isdir(path):  # noqa: PTH112 (never raises)
        return True
    if suffix in SYNTAX_BY_SUFFIX or not path.name:
        return False
    return mapping is not None or os.path.isfile(path.with_name(path.stem + _MAPPING_SUFFIX))  # noqa: PTH113


def is_export(path: Path) -> bool:
    """Return whether a shop is kept in spreadsheets, whose orders may be replaced from time to time."""
    return is_sheet(path) or path.name.endswith(_MAPPING_SUFFIX)


def told(reading: "SheetReading") -> ShopDraft:
    """Log the reading's notes and the defaults that it assumed, and return its draft of the shop."""
    for note in reading.reader.warnings():
        log.warning("%s", note)
    return reading.draft()


def read_text_shop(path: Path, format: str | None) -> ShopDraft:
    """Read a JSON, TOML, YAML or benchmark file into a draft of a shop."""
    format = format or ("fjsp" if path.suffix.lower() == ".fjs" else None)
    if format in _BENCHMARK_FORMATS:
        from .benchmark_files import read_benchmark

        return ShopDraft(*read_benchmark(path, format))
    source = read_source(path, format, numeral)
    if isinstance(source.document, str):
        raise InputError(f"{path}: is not a shop file; say what it is with --format csv, jobshop, fjsp or parallel")
    return ShopDraft(source.document, source.locate)


def _orders(
    paths: list[Path], shop: ShopDraft, mapping: Path | None, answers: dict[str, str], readings: list["SheetReading"]
) -> ShopDraft:
    if paths and not is_sheet(paths[0], mapping):
        return read_text_orders(paths[0])
    from .sheets.opening import Guidance
    from .sheets.reading import read_orders

    document = shop.document if isinstance(shop.document, dict) else {}
    readings.append(read_orders(paths, document, Guidance(mapping, answers)))
    return told(readings[-1])


def read_text_orders(path: Path) -> ShopDraft:
    """Read a list of orders in JSON, TOML or YAML into a draft with the key `orders`."""
    source = read_source(path, number=numeral)
    if isinstance(source.document, list):
        return ShopDraft({"orders": source.document}, lambda place: source.locate(place[1:]))
    if not isinstance(source.document, dict) or not isinstance(source.document.get("orders"), list):
        raise InputError(f"{path}: expected a list of orders, or an object with the key 'orders'")
    return ShopDraft(source.document, source.locate)


def with_orders(shop: ShopDraft, added: ShopDraft) -> ShopDraft:
    """Return the shop's draft with the added orders after its own."""
    if not isinstance(shop.document, dict) or not isinstance(shop.document.get("orders") or [], list):
        return shop
    own = shop.document.get("orders") or []

    def locate(path: KeyPath) -> str:
        if len(path) > 1 and path[0] == "orders" and int(path[1]) >= len(own):
            return added.locate(("orders", int(path[1]) - len(own), *path[2:]))
        return shop.locate(path)

    return ShopDraft({**shop.document, "orders": own + added.document["orders"]}, locate, [*shop.faults, *added.faults])
