"""Reads JSON, TOML and YAML files into plain dictionaries and lists."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from .json_text import parse_json
from .problems import KeyPath, Locator, describe_path
from .text import read_text

SYNTAX_BY_SUFFIX = {".json": "json", ".jsonc": "json", ".toml": "toml", ".yaml": "yaml", ".yml": "yaml"}


class ShopDraft(NamedTuple):
    """Holds a shop document that is not yet validated, with the errors already found in its file."""

    document: Any
    locate: Locator
    faults: Sequence[str] = ()


class Source(NamedTuple):
    """Holds a parsed document, with what is needed to find its values in the file."""

    name: str
    document: Any
    lines: dict[KeyPath, int]  # of its values, where the parser gives them

    def locate(self, path: KeyPath) -> str:
        """Describe where a value stands, by the file's name, the line if it is known, and the path of keys."""
        lines = self.lines
        line = next((f":{lines[path[:end]]}" for end in range(len(path), 0, -1) if path[:end] in lines), "")
        return f"{self.name}{line}: {describe_path(self.document, path)}".removesuffix(": ")


def read_document(path: str | Path) -> Any:
    """Return the content of a JSON, TOML or YAML file."""
    return read_source(path).document


def read_source(path: str | Path, syntax: str | None = None, number: Callable[[str], float] = float) -> Source:
    """Parse a file in the given syntax, or else in the one that its suffix or its first line suggests.

    `number` converts the text of each number that is not whole.
    """
    text, name = read_text(path), str(path)
    if not text.strip():
        raise InputError(f"{name}: the file is empty")
    syntax = syntax or SYNTAX_BY_SUFFIX.get(Path(path).suffix.lower()) or _guess_syntax(text)
    if syntax == "json":
        return Source(name, parse_json(text, name, number), {})
    if syntax == "toml":
        from .toml_text import parse_toml

        return Source(name, parse_toml(text, name, number), {})
    from .yaml_text import parse_yaml

    return Source(name, *parse_yaml(text, name, number))


def _guess_syntax(text: str) -> str:
    first = re.search(r"^[ \t]*+([^#/\s].*)", text, re.MULTILINE)
    line = first[1] if first else ""
    if re.match(r"\[\[?[\w.-]+\]|[\w.\"-]+\s*=", line):
        return "toml"
    return "json" if line.startswith(("{", "[")) else "yaml"
