"""`retakt report` says how a period or a shift went, from a daemon's journal."""

import argparse
import sys

from ..flags.settings import add_journal_flags, journal_path


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_journal_flags(parser)
    parser.add_argument("--from", dest="begin", metavar="T", help="default: the first instant that is kept")
    parser.add_argument("--to", dest="end", metavar="T", help="default: now")
    parser.add_argument("--shift", choices=["last", "current"], help="that shift, in place of --from and --to")
    parser.add_argument("--json", action="store_true", help="print the whole report as JSON")


def run(arguments: argparse.Namespace) -> int:
    """Print the report."""
    from retakt.daemon.journal.archive.reporting import report_on
    from retakt.shop.history.report.periods import Request

    request = Request(begin=arguments.begin, end=arguments.end, shift=arguments.shift)
    report = report_on(journal_path(arguments), request)
    if arguments.json:
        from ..views.outputs import json_bytes

        sys.stdout.buffer.write(json_bytes(report))
    else:
        from ..views.report import print_report

        print_report(report)
    return 0
