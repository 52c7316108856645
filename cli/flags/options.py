"""Defines the arguments that name a shop, and the argument types that several commands share."""

import argparse
import math
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from retakt.shop.errors import InputError

if TYPE_CHECKING:
    from retakt.shop.formats.sheets.reading import SheetReading
    from retakt.shop.model.factory import Shop


def add_shop_arguments(parser: argparse.ArgumentParser, required: bool = True) -> None:
    """Add the SHOP argument and the flags that say how to read it."""
    parser.add_argument(
        "shop",
        nargs=None if required else "?",
        type=Path,
        metavar="SHOP",
        help="a JSON, TOML or YAML file, a workbook, a CSV file or a folder of them, or a mapping",
    )
    parser.add_argument(
        "--format",
        metavar="NAME",
        help="jobshop, fjsp or parallel for a benchmark file; json, toml, yaml, csv or xlsx to overrule the suffix",
    )
    parser.add_argument("--orders", type=Path, metavar="FILE", help="a list of orders to add to the shop's")
    parser.add_argument("--date-order", choices=("dmy", "mdy"), help="how a spreadsheet's 03/04/2027 is meant")
    parser.add_argument("--decimal", choices=("comma", "point"), help="how a spreadsheet's 1,234 is meant")
    add_sheet_arguments(parser)


def add_sheet_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `--mapping` and `--answer`, which say how a spreadsheet is to be read."""
    add = parser.add_argument
    add("--mapping", type=Path, metavar="FILE", help="from `retakt import` (default: the one beside the sheet)")
    add("--answer", type=answer, action="append", default=[], metavar="ID=VALUE", help="to a question about a sheet")


def answer(text: str) -> tuple[str, str]:
    """Parse the ID=VALUE of `--answer`. The id may have an equals sign within parentheses, as a column heading may."""
    match = re.fullmatch(r"((?:\([^()]*\)|[^=])++)=(.*)", text[:1000], re.DOTALL)
    if not match:
        raise argparse.ArgumentTypeError(f"expected ID=VALUE, found {text!r}")
    return match[1].strip(), match[2].strip()


def shop_from(arguments: argparse.Namespace, *, needs_orders: bool = False) -> "Shop":
    """Load the shop that the arguments name, and print its warnings to standard error."""
    return shop_and_sheets_from(arguments, needs_orders=needs_orders)[0]


def shop_and_sheets_from(
    arguments: argparse.Namespace, *, needs_orders: bool = False
) -> tuple["Shop", list["SheetReading"]]:
    """Load the shop that the arguments name and print its warnings. Also return how its sheets were read."""
    from retakt.shop.check import shop_warnings
    from retakt.shop.formats.load import is_export, load_with_sheets

    shop, readings = load_with_sheets(
        arguments.shop,
        arguments.format,
        orders=arguments.orders,
        date_order=arguments.date_order,
        decimal=arguments.decimal,
        mapping=arguments.mapping,
        answers=dict(arguments.answer),
    )
    if needs_orders and not shop.orders and is_export(arguments.shop):
        raise InputError(f"{arguments.shop}: gives no orders to plan; add a column or a sheet of orders, or --orders")
    for warning in shop_warnings(shop):
        print(f"retakt: warning: {warning}", file=sys.stderr)
    return shop, readings


def seconds(text: str) -> float:
    """Parse an argument that is a number of seconds, 0 or more."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < 1e9:
        raise argparse.ArgumentTypeError(f"expected a number of seconds, 0 or more, found {text!r}")
    return value


def whole_number(least: int, most: int = 2**63 - 1) -> Callable[[str], int]:
    """Return a parser for an argument that is a whole number within these bounds."""

    def read(text: str) -> int:
        if not (text.isdecimal() and len(text) < 20 and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"expected a whole number from {least} to {most:,}, found {text!r}")
        return int(text)

    return read


def setting(text: str) -> tuple[str, str]:
    """Parse an argument of the form NAME=VALUE."""
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, found {text!r}")
    return name.strip(), value.strip()
