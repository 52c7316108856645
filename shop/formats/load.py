"""A shop from a file of any kind."""

from pathlib import Path
from typing import Any

from retakt.shop.errors import InputError
from retakt.shop.formats.documents import read_source
from retakt.shop.formats.problems import KeyPath, Locator, unknown
from retakt.shop.formats.shop_document import parse_shop
from retakt.shop.formats.values import numeral
from retakt.shop.model import Shop

BENCHMARK_FORMATS = ("jobshop", "fjsp", "parallel")
FORMATS = ("json", "toml", "yaml", *BENCHMARK_FORMATS)


def load_shop(path: str | Path, format: str | None = None, orders: str | Path | None = None) -> Shop:
    """Read and check a shop. Without `format`, the file's suffix says what it is. `orders` is a file of more orders."""
    document, locate = _read(Path(path), format)
    if orders is not None and isinstance(document, dict) and isinstance(document.get("orders") or [], list):
        document, locate = _with_orders(document, locate, Path(orders))
    return parse_shop(document, Path(path).stem, locate)


def _read(path: Path, format: str | None) -> tuple[Any, Locator]:
    if format is not None and format not in FORMATS:
        raise InputError(unknown("format", format, FORMATS))
    if format in BENCHMARK_FORMATS:
        from retakt.shop.formats.benchmark_files import read_benchmark

        return read_benchmark(path, format)
    source = read_source(path, format, numeral)
    if isinstance(source.document, str):
        raise InputError(f"{path}: is not a shop file; for a benchmark file add --format jobshop, fjsp or parallel")
    return source.document, source.locate


def _with_orders(document: dict[str, Any], locate: Locator, path: Path) -> tuple[dict[str, Any], Locator]:
    source = read_source(path, number=numeral)
    prefix = ("orders",) if isinstance(source.document, dict) else ()
    added = source.document.get("orders") if prefix else source.document
    if not isinstance(added, list):
        raise InputError(f"{path}: expected a list of orders, or an object with the key 'orders'")
    own = document.get("orders") or []

    def locate_either(place: KeyPath) -> str:
        if place[:1] == ("orders",) and len(place) > 1 and int(place[1]) >= len(own):
            return source.locate((*prefix, int(place[1]) - len(own), *place[2:]))
        return locate(place)

    return {**document, "orders": own + added}, locate_either
