"""Reads the settings: flags overrule the environment, which overrules the file."""

import difflib
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

import msgspec

from retakt.shop.errors import InputError
from retakt.shop.formats.syntax.files import read_document

from .signal_rules.rules import SignalRule
from .telling import Receiver
from .values import Settings

_LISTS: dict[str, tuple[str, type[msgspec.Struct]]] = {
    "signals": ("rule", SignalRule),
    "notify": ("receiver", Receiver),
}
_TABLES = {
    field.name: field.type.__struct_fields__
    for field in msgspec.structs.fields(Settings)
    if isinstance(field.default, msgspec.Struct)
}
KEYS = (
    *(name for name in Settings.__struct_fields__ if name not in (*_TABLES, *_LISTS)),
    *(f"{table}.{name}" for table, names in _TABLES.items() for name in names),
)
_PATH_KEYS = ("shop", "orders", "mapping", "db", "export.file", *(key for key in KEYS if key.endswith("_file")))
_FILES_IN_LISTS = {"console.operators": "token_file", "notify": "url_file"}


def load_settings(config: str | Path | None = None, flags: Mapping[str, Any] | None = None) -> Settings:
    """Merge the settings file, the environment and the flags, and validate the result.

    `flags` is keyed like the file, with dots: {"budget": 2, "broker.url": ...}. None stands for "not given".
    """
    config = config or os.environ.get("RETAKT_CONFIG")
    return _settings((*_from_file(config), *_from_environment(), *_from_flags(flags or {})))


def checked_flags(flags: Mapping[str, Any]) -> Settings:
    """Validate settings that come from flags alone, without reading a file or the environment."""
    return _settings(_from_flags(flags))


def _settings(given: Iterable[tuple[str, Any, str]]) -> Settings:
    values: dict[str, Any] = {}
    origins: dict[str, str] = {}
    for key, value, origin in given:
        values[key], origins[key] = value, origin
    document: dict[str, Any] = {}
    for key, value in values.items():
        table, _, name = key.rpartition(".")
        (document.setdefault(table, {}) if table else document)[name] = value
    try:
        return msgspec.convert(document, Settings, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(_explained(str(error), origins)) from None


def _from_file(config: str | Path | None) -> Iterator[tuple[str, Any, str]]:
    if not config:
        return
    document = read_document(Path(config))
    if not isinstance(document, dict):
        raise InputError(f"{config}: the settings must be a table of keys and values")
    for key, value in _flattened(document):
        if key in _TABLES:
            raise InputError(f"{config}: {key} must be a table, as in [{key}]")
        if key not in (*KEYS, *_LISTS):
            raise InputError(f"{config}: unknown key {key!r}{_hint(key, (*KEYS, *_LISTS))}")
        if key in _PATH_KEYS and isinstance(value, str) and value:
            value = _located(value, Path(config).parent)
        for table in value if key in _FILES_IN_LISTS and isinstance(value, list) else ():
            if isinstance(table, dict) and isinstance(file := table.get(_FILES_IN_LISTS[key]), str):
                table[_FILES_IN_LISTS[key]] = _located(file, Path(config).parent)
        if key in ("http", "broker.protocol") and isinstance(value, int):
            value = str(value)
        yield key, value, f"{config}: {key}"


def _flattened(document: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in document.items():
        if key == "broker" and isinstance(value, str):
            yield "broker.url", value
        elif isinstance(value, dict) and key not in (*KEYS, *_LISTS):
            yield from ((f"{key}.{name}", inner) for name, inner in value.items())
        else:
            yield str(key), value


def _located(path: str, folder: Path) -> str:
    """Expand variables such as $CREDENTIALS_DIRECTORY in a path, and resolve it from the settings file's folder."""
    return str(folder / os.path.expanduser(os.path.expandvars(path)))  # noqa: PTH111 (never raises)


def _from_environment() -> Iterator[tuple[str, Any, str]]:
    variables = {"RETAKT_BROKER": "broker.url"} | {f"RETAKT_{key.replace('.', '_').upper()}": key for key in KEYS}
    for variable, key in variables.items():
        if value := os.environ.get(variable):
            yield key, value, variable


def _from_flags(flags: Mapping[str, Any]) -> Iterator[tuple[str, Any, str]]:
    for key, value in flags.items():
        if value is not None:
            name = key.removesuffix(".url").removeprefix("stability.")
            yield key, str(value) if isinstance(value, Path) else value, f"--{re.sub('[._]', '-', name)}"


def _explained(message: str, origins: Mapping[str, str]) -> str:
    """Reword msgspec's error message so that it names the file, variable or flag that the wrong value came from."""
    cause, _, place = message.partition(" - at `$.")
    place = place.rstrip("`")
    cause = cause[:1].lower() + cause[1:]
    if item := re.fullmatch(r"(signals|notify)(?:\[(\d+)\]\.?(.*))?", place):
        noun, kind = _LISTS[item[1]]
        if unknown := re.search("unknown field `(.*)`", cause):
            cause = f"unknown key {unknown[1]!r}{_hint(unknown[1], kind.__struct_fields__)}"
        number = f", {noun} {int(item[2]) + 1}" if item[2] else ""
        return ": ".join(filter(None, (origins[item[1]] + number, item[3], cause)))
    if "enum value" in cause:
        cause = f"must be one of {', '.join(_choices(place))}"
    origin = next((origins[key] for key in sorted(origins, reverse=True) if key.startswith(place or "http")), None)
    return f"{origin}: {cause}" if origin else cause


def _choices(key: str) -> tuple[str, ...]:
    kind: Any = Settings
    for name in key.split("."):
        kind = next(field.type for field in msgspec.structs.fields(kind) if field.name == name)
    # The choices of an optional setting lie one level down.
    return tuple(choice for each in get_args(kind) for choice in get_args(each) or [each] if isinstance(choice, str))


def _hint(key: str, known: tuple[str, ...]) -> str:
    nearest = [name for name in known if name.endswith((f".{key}", f".{key}_file"))]
    nearest += difflib.get_close_matches(key, known, n=1, cutoff=0.5)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""
