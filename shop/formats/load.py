"""A shop from a file of any kind."""

from pathlib import Path
from typing import Any

from retakt.shop.errors import InputError
from retakt.shop.formats.documents import read_source
from retakt.shop.formats.problems import Locator, unknown
from retakt.shop.formats.shop_document import parse_shop
from retakt.shop.formats.values import numeral
from retakt.shop.model import Shop

BENCHMARK_FORMATS = ("jobshop", "fjsp", "parallel")
FORMATS = ("json", "toml", "yaml", *BENCHMARK_FORMATS)


def load_shop(path: str | Path, format: str | None = None) -> Shop:
    """Read and check a shop. Without `format`, the file's suffix says what it is."""
    document, locate = _read(Path(path), format)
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
