"""Follows paths into JSON, such as `status.code`, `axes[0].fault`, `["Line.State"]` and `values[id=Saw.State].v`."""

import re
from functools import cache
from typing import Any

_STEP = re.compile(
    r"""(?:^|\.)(?P<key>[^.\[\]]+)
      | \[ (?: "(?P<quoted>[^"]*)" | (?P<index>-?[0-9]{1,9}) | (?P<field>[^=\]]+) = (?P<wanted>[^\]]*) ) \]""",
    re.VERBOSE,
)


@cache
def parse_path(path: str) -> tuple[re.Match[str], ...]:
    """Split a path into its steps. Raises ValueError if the text is not a path."""
    text = path.removeprefix("$")
    steps = tuple(_STEP.finditer(text))
    if not steps or "".join(step[0] for step in steps) != text:
        raise ValueError(f"{path!r} is not a path such as status.code, axes[0].fault or values[id=State].v")
    return steps


def value_at(document: Any, path: str) -> Any:
    """Return the value at a path in a document, or None if there is none."""
    for step in parse_path(path):
        document = _follow(document, step)
    return document


def _follow(node: Any, step: re.Match[str]) -> Any:
    if isinstance(node, dict):
        return node.get(step["key"] or step["quoted"])
    if not isinstance(node, list):
        return None
    if step["index"] is not None:
        index = int(step["index"])
        return node[index] if -len(node) <= index < len(node) else None
    if step["field"] is not None:
        entries = (entry for entry in reversed(node) if isinstance(entry, dict))  # in a batch, the last is the newest
        return next((entry for entry in entries if str(entry.get(step["field"])) == step["wanted"]), None)
    return None
