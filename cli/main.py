"""Starts the `retakt` command. Only the chosen subcommand's module is imported, so `--help` answers at once."""

import argparse
import importlib
import io
import keyword
import os
import sys
from collections.abc import Sequence

from retakt.shop.errors import InputError, RetaktError

COMMANDS = {
    "demo": "watch a simulated factory being rescheduled, with nothing else installed",
    "init": "write a starter shop file or workbook, or the files that a server needs",
    "import": "show how an ERP's export is read, ask about what is unclear, and save the answers",
    "check": "check a shop file, or a schedule against the shop's rules",
    "solve": "make a schedule, or replan one after events",
    "advise": "find out what would help: overtime, one more of a crew, an earlier receipt",
    "run": "run the daemon: events in over MQTT, schedules out",
    "send": "publish an event and print the daemon's answer",
    "watch": "follow a daemon's schedule in the terminal",
    "history": "list or export the events and schedules in a daemon's journal",
    "report": "show how a period or a shift went: orders, machines and stops",
    "standards": "estimate the true run and setup times, and list the routings that are wrong",
    "replay": "run a daemon's journal again under other settings",
    "simulate": "run a day in the simulated factory, or compare rescheduling policies",
    "risk": "estimate each order's chance of being on time",
    "solvers": "list the solvers and the shops they fit",
    "generate": "make a shop by one of the papers' recipes",
    "study": "compare solvers over shops and seeds",
    "schema": "print the JSON Schema of the shop file, an event or the schedule",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Exit status: 0 done, 1 failed, 2 bad input or usage."""
    if argv is None:
        _print_in_utf8()
    words = list(sys.argv[1:] if argv is None else argv)
    if words == ["--version"]:
        from importlib.metadata import version

        print(f"retakt {version('retakt')}")
        return 0
    arguments = _parser(chosen=words[0] if words else None).parse_args(words)
    try:
        return int(arguments.run(arguments) or 0)
    except RetaktError as error:
        print(f"retakt: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader left, as `head` does. Python would otherwise complain when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _print_in_utf8() -> None:
    """Write UTF-8 everywhere. Into a pipe or a file Windows would use its code page, which lacks most letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors=stream.errors)


def command_parser(name: str) -> argparse.ArgumentParser:
    """Return the argument parser of one subcommand."""
    return _configured(argparse.ArgumentParser(prog=f"retakt {name}"), name)


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="retakt", description="Keeps a factory's schedule true.")
    parser.add_argument("--version", action="store_true", help="print the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary)
        if name == chosen:
            _configured(command, name)
    return parser


def _configured(parser: argparse.ArgumentParser, name: str) -> argparse.ArgumentParser:
    parser.description = f"{COMMANDS[name][0].upper()}{COMMANDS[name][1:]}."
    module = importlib.import_module(f"retakt.commands.{name}{'_' * keyword.iskeyword(name)}")
    module.configure(parser)
    parser.set_defaults(run=module.run)
    return parser
