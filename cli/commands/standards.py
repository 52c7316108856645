"""`retakt standards` says which of the routings' times are wrong, from a daemon's journal or from past bookings."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from retakt.shop.errors import InputError

from ..flags.settings import add_journal_flags, journal_path

if TYPE_CHECKING:
    from retakt.shop.history.standards import Findings
    from retakt.shop.learning.timings import Timing
    from retakt.shop.model.state import State


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_journal_flags(parser)
    add = parser.add_argument
    add("--bookings", type=Path, metavar="FILE", help="a sheet of past bookings, in place of the daemon's")
    add("--shop", type=Path, metavar="SHOP", help="in place of a journal: the shop to compare --bookings with")
    add("--output", type=Path, metavar="FILE.csv|.xlsx", help="write the list for the ERP")
    add("--json", action="store_true", help="print all estimates, with their evidence, as JSON")


def run(arguments: argparse.Namespace) -> int:
    """Print the estimates, and write them to a file if one is asked for."""
    import msgspec

    from retakt.shop.formats.exports.standards import standards_file
    from retakt.shop.history.standards import failures_document, standards_document

    from ..views.outputs import check_outputs, write_whole
    from ..views.standards import print_standards

    if output := arguments.output:
        if output.suffix.lower() not in (".csv", ".xlsx"):
            raise InputError(f"{output}: the list's name must end in .csv or .xlsx")
        check_outputs([output], inputs=[arguments.shop, arguments.bookings])
    findings = _findings(arguments)
    standards, shop = standards_document(findings), findings.state.shop
    if output:
        write_whole(output, standards_file(standards, shop.timebase.time_unit, output.suffix.lower()))
    if arguments.json:
        sys.stdout.buffer.write(msgspec.json.format(msgspec.json.encode(standards)) + b"\n")
    else:
        print_standards(shop, standards, failures_document(findings))
    return 0


def _findings(arguments: argparse.Namespace) -> "Findings":
    from retakt.daemon.journal.archive.estimating import findings_in
    from retakt.daemon.journal.recovery import read_state
    from retakt.shop.floor.stored.replans import starting_point
    from retakt.shop.formats.load import load_shop
    from retakt.shop.history.standards import findings_of

    if arguments.shop is None:
        path = journal_path(arguments)
        return findings_in(path, booked=arguments.bookings and _booked(arguments.bookings, read_state(path)))
    if arguments.journal or arguments.db or arguments.config or not arguments.bookings:
        raise InputError("--shop goes with --bookings, and in place of a journal")
    state = starting_point(load_shop(arguments.shop), None, None)[0]
    return findings_of(state, booked=_booked(arguments.bookings, state))


def _booked(path: Path, state: "State") -> list["Timing"]:
    from retakt.shop.history.booked_times import read_booked_times

    timings, remarks = read_booked_times(path, state)
    for remark in remarks:
        print(f"retakt: {remark}", file=sys.stderr)
    return timings
