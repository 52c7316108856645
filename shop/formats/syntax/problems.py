"""Collects and words the errors in an input, so that they can all be reported at once."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple
from unicodedata import normalize

from ...model.limits import MAX_REPORTED_PROBLEMS

KeyPath = tuple[str | int, ...]
"""Lists the keys and list positions that lead to a value in a document."""

Locator = Callable[[KeyPath], str]
"""Says where in the user's file a value stands."""

_MOST_SUGGESTED_FROM = 2000
_MOST_LISTED = 8


class Invalid(Exception):
    """Raised for a wrong value.

    The code that catches it adds the value's place; `within` is the path inside the value.
    """

    def __init__(self, cause: str, *within: str | int) -> None:
        super().__init__(cause)
        self.cause = cause
        self.within = within


class Flaw(NamedTuple):
    """Says what is wrong, and where in the document."""

    path: KeyPath
    cause: str


def report(lines: Sequence[str]) -> str:
    """Join the problems into one message, each on a line of its own."""
    lines = list(dict.fromkeys(lines))
    if len(lines) == 1:
        return lines[0]
    if len(lines) > MAX_REPORTED_PROBLEMS:
        return "\n  ".join([f"the first {MAX_REPORTED_PROBLEMS} problems:", *lines[:MAX_REPORTED_PROBLEMS]])
    return "\n  ".join([f"{len(lines)} problems:", *lines])


def shown(value: Any) -> str:
    """Format a user's value for an error message. It is shortened, and control characters are escaped."""
    if isinstance(value, dict):
        return "an object"
    if isinstance(value, list | tuple):
        return "a list"
    if value is None or isinstance(value, bool):
        return {None: "nothing", True: "true", False: "false"}[value]
    if isinstance(value, int) and value.bit_length() > 128:
        return "a huge number"
    text = repr(value[:80] if isinstance(value, str) else value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def unknown(kind: str, name: Any, known: Collection[str]) -> str:
    """Return a message that there is no such name, with the one that was probably meant."""
    return f"unknown {kind} {shown(name)}{suggestion(name, known)}"


def suggestion(name: Any, known: Collection[str]) -> str:
    """Return the end of a message that suggests the nearest known name, or lists them all if they are few."""
    import difflib

    if not known or len(known) > _MOST_SUGGESTED_FROM:
        return ""
    if (
        isinstance(name, str)
        and not name.isascii()
        and normalize("NFC", name) in {normalize("NFC", each) for each in known}
    ):
        return "; one that looks the same has its accents encoded in another way, so copy the name from there"
    folded = {candidate.casefold(): candidate for candidate in known}
    if isinstance(name, str) and (nearest := difflib.get_close_matches(name[:80].casefold(), folded, 1, 0.65)):
        return f"; did you mean {shown(folded[nearest[0]])}?"
    return (
        f"; known: {', '.join(shown(name) for name in known if not name.startswith('$'))}"
        if len(known) <= 2 * _MOST_LISTED
        else ""
    )


def describe_path(document: Any, path: KeyPath) -> str:
    """Format a path of keys for a message, such as `orders[3].quantity (order 'A-17')`."""
    text, owner, value = "", "", document
    for depth, key in enumerate(path):
        text += f"[{key}]" if isinstance(key, int) else f".{key}" if _is_plain(key) else f"[{shown(key)}]"
        try:
            value = value[key]
        except (LookupError, TypeError):
            value = None
        if depth == 1 and isinstance(key, int) and isinstance(value, dict) and "id" in value:
            kind = "person" if path[0] == "people" else str(path[0]).removesuffix("s")
            owner = f" ({kind} {shown(value['id'])})"
    return text.removeprefix(".") + owner


def _is_plain(key: str) -> bool:
    return len(key) <= 40 and key.replace("-", "").replace("_", "").isalnum()
