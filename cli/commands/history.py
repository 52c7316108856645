"""`retakt history` lists, exports or backs up what is in a daemon's journal."""

import argparse
import csv
import io
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from retakt.shop.errors import InputError

from ..flags.options import whole_number
from ..flags.settings import add_journal_flags, journal_path

if TYPE_CHECKING:
    from retakt.daemon.journal.store import JournalReader

_LISTED = 50
_LONGEST_CELL = 160


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_journal_flags(parser)
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--schedules", action="store_true", help="the schedules, instead of the events")
    what.add_argument("--schedule", type=whole_number(1), metavar="VERSION", help="one schedule, as it was published")
    what.add_argument("--backup", type=Path, metavar="COPY", help="copy the whole journal, safely while it is in use")
    parser.add_argument("--outcome", choices=["accepted", "duplicate", "rejected"], help="only such events")
    parser.add_argument("--type", help="only events of this type")
    parser.add_argument("--id", help="only the events with this id, or the schedules that answered it")
    parser.add_argument("--last", type=whole_number(1), metavar="N", help=f"default: {_LISTED} in a list, else all")
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")
    parser.add_argument(
        "--output",
        type=Path,
        metavar="FILE",
        help=".csv or .json: the list; .jsonl: the accepted events as `solve --events` reads them, or whole schedules",
    )


def run(arguments: argparse.Namespace) -> int:
    """Print or write the entries, or make the backup."""
    from retakt.daemon.journal.store import JournalReader

    with JournalReader(journal_path(arguments)) as journal:
        if arguments.backup:
            from retakt.daemon.journal.backup import back_up

            back_up(journal, arguments.backup)
        else:
            _write(_schedule(journal, arguments) if arguments.schedule else _entries(journal, arguments), arguments)
    return 0


def _schedule(journal: "JournalReader", arguments: argparse.Namespace) -> list[bytes]:
    from retakt.daemon.journal.records import ScheduleRecord

    if arguments.output and arguments.output.suffix.lower() != ".json":
        raise InputError(f"{arguments.output}: one schedule is written as .json")
    for record in journal.latest(ScheduleRecord, version=arguments.schedule):
        return [record.payload, b"\n"]
    raise InputError(f"{journal.path}: it holds no schedule of version {arguments.schedule}; --schedules lists them")


def _entries(journal: "JournalReader", arguments: argparse.Namespace) -> Iterable[bytes]:
    from retakt.daemon.journal import history
    from retakt.daemon.journal.records import SHOP_EDIT, EventRecord, ScheduleRecord

    form = arguments.output.suffix.lower() if arguments.output else "lines" if arguments.json else "table"
    if arguments.output and form not in (".csv", ".json", ".jsonl"):
        raise InputError(f"{arguments.output}: the name must end in .csv, .json or .jsonl")
    if form == ".jsonl" and arguments.outcome not in (None, "accepted"):
        raise InputError(f"{arguments.output}: .jsonl holds accepted events only; use .csv or .json for the others")
    kind: Any = ScheduleRecord if arguments.schedules else EventRecord
    outcome = "accepted" if form == ".jsonl" else arguments.outcome
    wanted = {"outcome": outcome, "type": arguments.type, "id": arguments.id, "last_event": arguments.id}
    last = arguments.last or (_LISTED if form == "table" else None)
    records = journal.latest(kind, last, **wanted) if last else journal.records(kind, **wanted)
    timebase = history.latest_shop(journal).timebase
    if form == ".jsonl":
        replayable = (record for record in records if arguments.schedules or record.type != SHOP_EDIT)
        return (history.as_sent(record, timebase) + b"\n" for record in replayable)
    rows = (history.summary(record, timebase) for record in records)
    columns = history.SCHEDULE_COLUMNS if arguments.schedules else history.EVENT_COLUMNS
    if form == "lines":
        return (f"{_json(row)}\n".encode() for row in rows)
    writer = {"table": _table, ".csv": _csv, ".json": _json_array}[form]
    return (text.encode() for text in writer(columns, rows))


def _table(columns: Sequence[str], rows: Iterable[dict[str, Any]]) -> Iterator[str]:
    """Return the rows as aligned text, one line each. An event's JSON omits the fields that have their own column."""
    rows = list(rows)
    left_out = ["topic", "reason"] + ["role"] * (not any(row.get("role") for row in rows))
    lines = [sorted((name for name in columns if name not in left_out), key=lambda name: name == "event")]
    for row in rows:
        if isinstance(event := row.get("event"), dict):
            row["event"] = {key: value for key, value in event.items() if key not in ("type", "id", "time")} or None
        row["event"] = row.get("reason") or row.get("event")
        lines.append([_printable(_cell(row[name])) for name in lines[0]])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return ("  ".join(map(str.ljust, line, widths)).rstrip() + "\n" for line in lines)


def _csv(columns: Sequence[str], rows: Iterable[dict[str, Any]]) -> Iterator[str]:
    from retakt.shop.formats.exports.files import inert

    yield "\ufeff" + ",".join(columns) + "\r\n"
    for row in rows:
        line = io.StringIO()
        csv.writer(line).writerow(
            cell if isinstance(cell, int | float) else inert(_cell(cell)) for cell in row.values()
        )
        yield line.getvalue()


def _json_array(_: Sequence[str], rows: Iterable[dict[str, Any]]) -> Iterator[str]:
    yield "["
    for place, row in enumerate(rows):
        yield f"{',' * bool(place)}\n{_json(row)}"
    yield "\n]\n"


def _cell(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else _json(value)


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _printable(text: str) -> str:
    text = text if len(text) <= _LONGEST_CELL else f"{text[: _LONGEST_CELL - 3]}..."
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _write(parts: Iterable[bytes], arguments: argparse.Namespace) -> None:
    if arguments.output is None:
        sys.stdout.buffer.writelines(parts)
        sys.stdout.flush()
        return
    if arguments.output.resolve() == journal_path(arguments).resolve():
        raise InputError(f"{arguments.output}: this is the journal itself")
    try:
        with arguments.output.open("wb") as file:
            file.writelines(parts)
    except OSError as error:
        raise InputError(f"{arguments.output}: cannot be written: {error.strerror}") from None
