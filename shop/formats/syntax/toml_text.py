"""Parses TOML, and reports the line of a syntax error."""

import re
import tomllib
from collections.abc import Callable
from typing import Any

from ...errors import InputError
from ...model.limits import MAX_NESTING


def parse_toml(text: str, name: str, number: Callable[[str], float]) -> Any:
    """Parse TOML text into a document. `name` is the file's name, for error messages."""
    # The parser's time grows with the square of a dotted key's length.
    if re.search(rf"^[ \t\[]*+(?:[\w\"' -]++\.){{{MAX_NESTING}}}[^\n]*[=\]]", text, re.MULTILINE):
        raise InputError(f"{name}: is nested deeper than the limit of {MAX_NESTING} levels")
    try:
        return tomllib.loads(text, parse_float=number)
    except RecursionError:
        raise InputError(f"{name}: is nested deeper than the limit of {MAX_NESTING} levels") from None
    except ValueError as error:
        line = re.search(r"at line (\d+)", str(error))
        raise InputError(f"{name}{f':{line[1]}' if line else ''}: not valid TOML: {error}") from None
