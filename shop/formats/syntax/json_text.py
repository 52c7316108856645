"""Parses JSON as people write it, with comments and trailing commas, and refuses a key that is given twice."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from ...errors import InputError
from ...model.limits import MAX_NESTING
from .problems import shown

JSON_STRING = r'"(?:[^"\\\n]++|\\.)*+"?'
_COMMENT = re.compile(rf"{JSON_STRING}|(//[^\n]*|#[^\n]*|/\*(?s:.*?)(?:\*/|\Z))")
_TRAILING_COMMA = re.compile(rf"{JSON_STRING}|(,)(?=\s*+[\]}}])")


class _RepeatedKey(Exception):
    pass


def parse_json(text: str, name: str, number: Callable[[str], float] = float, first_line: int = 1) -> Any:
    """Parse JSON that may have comments and trailing commas. `name` and `first_line` are used in error messages."""
    decoder = json.JSONDecoder(parse_float=number, object_pairs_hook=_object)
    try:
        try:
            return decoder.decode(text)
        except json.JSONDecodeError:
            return decoder.decode(without_comments(text))
    except json.JSONDecodeError as error:
        line = first_line + error.lineno - 1
        raise InputError(
            f"{name}:{line}: not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}"
        ) from None
    except _RepeatedKey as error:
        place = name if "\n" in text.strip() else f"{name}:{first_line}"
        raise InputError(f"{place}: {error}") from None
    except RecursionError:
        raise InputError(f"{name}: is nested deeper than the limit of {MAX_NESTING} levels") from None
    except ValueError:
        raise InputError(f"{name}: holds a number with thousands of digits") from None


def json_values(text: str, name: str, faults: list[str]) -> Iterator[tuple[int, Any]]:
    """Yield each value of a JSON Lines file with its line number.

    A value may span lines. Errors are added to `faults`.
    """
    text = without_comments(text)
    begin, depth, line, first_line = 0, 0, 1, 1
    for match in re.finditer(rf"{JSON_STRING}|[\[\]{{}}]|\n|\Z", text):
        token = match[0]
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        line += token == "\n"
        # An object at the left margin, after a line that expects none, is the next event after a broken one.
        broken = token == "\n" and text.startswith("{", match.end()) and text[match.start() - 1] not in "[,"
        if not token or broken or (depth <= 0 and token in ("\n", "]", "}")):
            if piece := text[begin : match.end()].rstrip().lstrip(","):
                try:
                    yield first_line, parse_json(piece, name, first_line=first_line)
                except InputError as error:
                    faults.append(str(error))
            begin, depth, first_line = match.end(), 0, line


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        seen = set()
        for key, _ in pairs:
            if key in seen:
                owner = f" in the object with the id {shown(found['id'])}" if "id" in found else ""
                raise _RepeatedKey(f"duplicate key {shown(key)}{owner}")
            seen.add(key)
    return found


def without_comments(text: str) -> str:
    """Replace comments and trailing commas by spaces, so that line and column numbers stay the same."""

    def blank(match: re.Match[str]) -> str:
        return re.sub(r"[^\n]", " ", match[0]) if match[1] else match[0]

    return _TRAILING_COMMA.sub(blank, _COMMENT.sub(blank, text))
