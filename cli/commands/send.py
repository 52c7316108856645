"""`retakt send` publishes one event and prints the daemon's answer."""

import argparse
import asyncio
import contextlib
import sys
import uuid
from pathlib import Path
from typing import Any

import msgspec

from retakt.shop.errors import EventError, InputError
from retakt.shop.model.limits import MAX_PAYLOAD_BYTES

from ..flags.options import add_sheet_arguments, seconds
from ..remote.answer import Answer, exchange
from ..remote.finding import add_daemon_flags, find_daemon
from ..views.terminal import printable

_IDS = frozenset({"id", "machine", "order", "step", "route", "resource", "source"})


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("event", metavar="EVENT", help="an event type, a JSON object, or - for stdin").required = False
    parser.add_argument(
        "fields", metavar="FIELD=VALUE", nargs="*", default=[], help="such as machine=saw-1 duration=45"
    )
    parser.add_argument(
        "--wait",
        choices=("final", "repair", "none"),
        default="final",
        help="for the end of the re-solve (default), for the first answer, or only for the broker",
    )
    parser.add_argument("--timeout", metavar="SECONDS", type=seconds, default=15, help="how long to wait (default: 15)")
    parser.add_argument("--json", action="store_true", help="print the schedule itself")
    parser.add_argument("--orders", type=Path, metavar="FILE", help="send this export as the order book")
    parser.add_argument("--missing", choices=("keep", "cancel"), help="open orders that it lacks (default: keep)")
    parser.add_argument("--confirm", action="store_true", help="send it even if it cancels most of the orders")
    add_sheet_arguments(parser)
    add_daemon_flags(parser)
    parser.epilog = "Example: retakt send machine_down machine=saw-1 duration=45"
    _allow_fields_after_flags(parser)


def _allow_fields_after_flags(parser: argparse.ArgumentParser) -> None:
    """Accept FIELD=VALUE words after a flag too.

    argparse ends a list of positionals at the first flag, and its intermixed parsing does not work for subcommands.
    """
    parse = parser.parse_known_args

    def parse_all(*words: Any) -> tuple[argparse.Namespace, list[str]]:
        arguments, rest = parse(*words)
        arguments.fields = [*arguments.fields, *(word for word in rest if not word.startswith("-"))]
        return arguments, [word for word in rest if word.startswith("-")]

    parser.parse_known_args = parse_all  # type: ignore[assignment,method-assign]


def run(arguments: argparse.Namespace) -> None:
    """Send the event and print the answer. The exit status is 2 if it is rejected, and 1 if no answer comes."""
    if bool(arguments.event) == bool(arguments.orders):
        raise InputError("give an event, or --orders FILE")
    if arguments.orders:
        from ..remote.order_book import send_orders

        return send_orders(arguments)
    if arguments.missing or arguments.confirm or arguments.mapping or arguments.answer:
        raise InputError("--missing, --confirm, --mapping and --answer go with --orders")
    event = compose(arguments.event, arguments.fields)
    answer = asyncio.run(_send(event, arguments))
    if answer.rejection is not None:
        raise EventError(printable(f"{answer.id} was rejected: {answer.rejection}"))
    if arguments.json and answer.schedules:
        print(answer.payload.decode())
    elif not arguments.json:
        print("\n".join(map(printable, answer.lines())))


def compose(event: str, fields: list[str]) -> dict[str, Any]:
    """Build an event from the words of the command line, and give it an id. Validating it is left to the daemon."""
    if event == "-" or event.lstrip().startswith(("{", "[")):
        document = _parse(sys.stdin.buffer.read(MAX_PAYLOAD_BYTES + 1) if event == "-" else _encoded(event))
    elif "=" in event:
        raise InputError("the event's type comes first, as in: retakt send machine_down machine=saw-1")
    else:
        document = {"type": _encoded(event).decode()}
    for field in fields:
        name, equals, text = _encoded(field).decode().partition("=")
        if not (name and equals):
            raise InputError(f"{field!r} is not FIELD=VALUE")
        document[name] = text
        if name == "order" and text.startswith("{"):
            document[name] = _parse(text.encode())
        elif name not in _IDS:  # an id such as 1.10 stays text
            with contextlib.suppress(ValueError, RecursionError):
                document[name] = msgspec.json.decode(text)
    document["id"] = f"send-{uuid.uuid4().hex[:12]}" if document.get("id") is None else str(document["id"])
    return document


def _encoded(word: str) -> bytes:
    try:
        return word.encode()
    except UnicodeError:
        raise InputError(f"{word!r} is not UTF-8 text") from None


def _parse(payload: bytes) -> dict[str, Any]:
    from retakt.shop.formats.documents.event_document import split_payload

    documents = split_payload(payload)
    if len(documents) != 1 or not isinstance(documents[0], dict):
        raise InputError("give one event, as a JSON object")
    return documents[0]


async def _send(event: dict[str, Any], arguments: argparse.Namespace) -> Answer:
    return await exchange(event, *await find_daemon(arguments), arguments)
