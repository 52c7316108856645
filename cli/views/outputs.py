"""Checks and writes the files that `--output` names."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import msgspec

from retakt.shop.errors import InputError, RetaktError
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State

_SUFFIXES = (".json", ".csv", ".xlsx", ".html", ".svg")


def check_outputs(paths: Iterable[Path], inputs: list[Path | None]) -> None:
    """Refuse an output that cannot be written or would overwrite an input, before any time is spent on a search."""
    for path in paths:
        if path.suffix.lower() not in _SUFFIXES:
            raise InputError(f"{path}: an output's name must end in {', '.join(_SUFFIXES)}")
        if not os.access(path.parent, os.W_OK) or not path.parent.is_dir() or os.path.isdir(path):  # noqa: PTH112
            raise InputError(f"{path}: cannot be written: it is a folder, or its folder is missing or read-only")
        for source in filter(None, inputs):
            if path.resolve() == source.resolve():
                raise InputError(f"{path}: is an input, and would be overwritten")
            if path.suffix.lower() == ".csv" and path.resolve().parent == source.resolve():
                raise InputError(f"{path}: would be read as a part of the shop next time; write it to another folder")


def write_outputs(paths: Iterable[Path], state: State, schedule: Schedule, document: dict[str, Any]) -> None:
    """Write the schedule to each path, in the format that the path's suffix names."""
    for path in paths:
        write_whole(path, _content(path.suffix.lower(), state, schedule, document))


def write_whole(path: Path, content: bytes) -> None:
    """Replace a file atomically, so that a failure such as a full disk leaves the old file as it was."""
    target = path.resolve()
    draft = target.with_name(f".retakt-{os.getpid()}.tmp")
    try:
        draft.write_bytes(content)
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise RetaktError(f"{path}: cannot be written: {error.strerror or error}") from None


def json_bytes(document: dict[str, Any]) -> bytes:
    """Encode a document as JSON with one line for each key and each list item, which is easy to grep and diff."""

    def value(item: Any) -> bytes:
        if isinstance(item, list) and item:
            return b"[\n    " + b",\n    ".join(map(value_in_line, item)) + b"\n  ]"
        return value_in_line(item)

    def value_in_line(item: Any) -> bytes:
        return msgspec.json.format(msgspec.json.encode(item), indent=0)

    return (
        b"{\n" + b",\n".join(b'  "%s": %s' % (key.encode(), value(item)) for key, item in document.items()) + b"\n}\n"
    )


def _content(suffix: str, state: State, schedule: Schedule, document: dict[str, Any]) -> bytes:
    if suffix == ".json":
        return json_bytes(document)
    if suffix == ".html":
        from retakt.daemon.console.views.chart_file import schedule_html

        return schedule_html(state, schedule).encode()
    if suffix == ".svg":
        from retakt.shop.formats.exports.gantt import schedule_svg

        return schedule_svg(state, schedule).encode()
    from retakt.shop.formats.exports.files import schedule_csv, schedule_xlsx

    return schedule_csv(schedule, state) if suffix == ".csv" else schedule_xlsx(schedule, state)
