"""Parses YAML so that `no`, `06:00`, `007`, dates and all keys stay text.

The document is built from the parser's events. That gives each value's line, and lets nesting and aliases be bounded.
"""

import re
from collections.abc import Callable, Iterator
from typing import Any

import yaml

from ...errors import InputError
from ...model.limits import MAX_ALIASED_VALUES, MAX_NESTING
from .problems import KeyPath, shown

_WHOLE = re.compile(r"[-+]?(?:0|[1-9][0-9]{0,99})")
_DECIMAL = re.compile(r"[-+]?(?:(?:0|[1-9][0-9]*)(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_WORDS: dict[str, Any] = {"": None, "~": None, "null": None, "true": True, "false": False}
_WORDS |= {spelling: value for word, value in _WORDS.items() for spelling in (word.title(), word.upper())}
_CORE_TAG = "tag:yaml.org,2002:"
_TEXT_TAGS = ("!", f"{_CORE_TAG}str")
_PLAIN_TAGS = (None, *(_CORE_TAG + name for name in ("int", "float", "bool", "null", "map", "seq", "timestamp")))


def parse_yaml(text: str, name: str, number: Callable[[str], float]) -> tuple[Any, dict[KeyPath, int]]:
    """Return the document, and the line number of each of its values."""
    try:
        builder = _Builder(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)), name, number)
        return builder.document(), builder.lines
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        tabs = "; indent with spaces, not tabs" * bool(re.search(r"^ *\t", text, re.MULTILINE))
        raise InputError(f"{name}:{line}: not valid YAML: {error.problem}{tabs}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{name}: not valid YAML: {str(error).splitlines()[0]}") from None


class _Builder:
    def __init__(self, events: Iterator[Any], name: str, number: Callable[[str], float]) -> None:
        self.events, self.name, self.number = events, name, number
        self.lines: dict[KeyPath, int] = {}
        self.anchors: dict[str, tuple[Any, int]] = {}  # the value, and how many values it holds
        self.count = 0
        self.aliased = 0

    def document(self) -> Any:
        found = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, ())) is not None:
                if found is not None:
                    raise self._error(event, "the file holds more than one document")
                found = value
        return found

    def _value(self, event: Any, path: KeyPath) -> Any:
        self.lines.setdefault(path, event.start_mark.line + 1)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if len(path) > MAX_NESTING:
            raise self._error(event, f"is nested deeper than the limit of {MAX_NESTING} levels")
        if event.tag not in _PLAIN_TAGS and event.tag not in _TEXT_TAGS:
            raise self._error(event, f"the tag {shown(event.tag)} is not supported")
        before = self.count
        self.count += 1
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*path, index)) for index, item in enumerate(self._members())]
        else:
            value = self._mapping(path)
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - before
        return value

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _scalar(self, event: Any) -> Any:
        text = event.value
        if event.style or event.tag in _TEXT_TAGS:
            return text
        if _WHOLE.fullmatch(text):
            return int(text)
        return self.number(text) if _DECIMAL.fullmatch(text) else _WORDS.get(text, text)

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for event in self._members():
            key = self._key(event)
            if key in own:
                raise self._error(event, f"duplicate key {shown(key)}")
            self.lines[(*path, key)] = event.start_mark.line + 1
            own[key] = self._value(next(self.events), (*path, key))
        merged = own.get("<<")
        parents = merged if isinstance(merged, list) else [merged]
        if not all(isinstance(parent, dict) for parent in parents):
            return own
        del own["<<"]
        return {key: value for parent in reversed(parents) for key, value in parent.items()} | own

    def _key(self, event: Any) -> str:
        if isinstance(event, yaml.AliasEvent) and isinstance(key := self._alias(event), str | int):
            return str(key)
        if not isinstance(event, yaml.ScalarEvent):
            raise self._error(event, "a key must be plain text")
        if event.anchor:
            self.anchors[event.anchor] = event.value, 1
        return event.value

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise self._error(event, f"the alias *{event.anchor} has no anchor before it")
        value, size = self.anchors[event.anchor]
        self.count += size
        self.aliased += size
        if self.aliased > MAX_ALIASED_VALUES:
            raise self._error(event, f"aliases expand to more than the limit of {MAX_ALIASED_VALUES:,} values")
        return value

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self.name}:{event.start_mark.line + 1}: {cause}")
