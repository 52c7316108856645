"""JSON, TOML and YAML files as plain dictionaries and lists."""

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
    """A shop document that is yet to be checked, with the faults already found in its file."""

    document: Any
    locate: Locator
    faults: Sequence[str] = ()


class Source(NamedTuple):
    """A document, and the way back from its values to the file."""

    name: str
    document: Any
    lines: dict[KeyPath, int]  # of its values, where the parser gives them

    def locate(self, path: KeyPath) -> str:
        """The file, the line where it is known, and the keys."""
        lines = self.lines
        line = next((f":{lines[path[:end]]}" for end in range(len(path), 0, -1) if path[:end] in lines), "")
        return f"{self.name}{line}: {describe_path(self.document, path)}".removesuffix(": ")


def read_document(path: str | Path) -> Any:
    """The content of a JSON, TOML or YAML file."""
    return read_source(path).document


def read_source(path: str | Path, syntax: str | None = None, number: Callable[[str], float] = float) -> Source:
    """Read by `syntax`, else by the file's suffix, else by its look. `number` reads what is not a whole number."""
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
