"""Matches topics and metric names against patterns such as `plant/{line}/+/state`, and extracts their named parts."""

import re
from collections.abc import Mapping
from functools import cache

PLACEHOLDER = re.compile(r"\{([A-Za-z_]\w*)\}", re.ASCII)


def placeholders(pattern: str) -> list[str]:
    """List the names in braces in a pattern."""
    return PLACEHOLDER.findall(pattern)


def fill(template: str, parts: Mapping[str, str]) -> str:
    """Replace each name in braces in the template by the part of that name."""
    return PLACEHOLDER.sub(lambda found: parts[found[1]], template)


def match(pattern: str, text: str) -> dict[str, str] | None:
    """Return the named parts of a text that matches the pattern, or None if it does not match."""
    found = _expression(pattern).fullmatch(text)
    return None if found is None else found.groupdict()


def topic_filter(pattern: str) -> str:
    """Return the MQTT topic filter that covers every topic that the pattern can match."""
    return "/".join("+" if PLACEHOLDER.search(level) else level for level in pattern.split("/"))


def check_topic_pattern(pattern: str) -> None:
    """Raise ValueError if the pattern cannot be turned into an MQTT subscription."""
    levels = pattern.split("/")
    if not pattern or "\0" in pattern:
        raise ValueError(f"{pattern!r} is not a topic")
    if "#" in levels[:-1] or any(len(level) > 1 and {"+", "#"} & set(level) for level in levels):
        raise ValueError(f"in {pattern!r}, + must be a whole level and # the whole last level")
    if {"{", "}"} & set(PLACEHOLDER.sub("", pattern)):
        raise ValueError(f"in {pattern!r}, braces must enclose a name, as in {{machine}}")


@cache
def _expression(pattern: str) -> re.Pattern[str]:
    levels = pattern.split("/")
    tail = ""
    if levels[-1] == "#":
        levels.pop()
        tail = "(?:/.*)?" if levels else ".*"
    return re.compile("/".join(map(_level_expression, levels)) + tail, re.DOTALL)


def _level_expression(level: str) -> str:
    if level == "+":
        return "[^/]*"
    pieces = PLACEHOLDER.split(level)  # text and names by turns
    return "".join(f"(?P<{piece}>[^/]+?)" if index % 2 else re.escape(piece) for index, piece in enumerate(pieces))
