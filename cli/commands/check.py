"""`retakt check` checks a shop file, or a schedule against the shop's rules."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from retakt.shop.errors import InputError

from ..flags.options import add_shop_arguments, shop_and_sheets_from

if TYPE_CHECKING:
    from retakt.shop.model.factory import Shop


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_shop_arguments(parser)
    add = parser.add_argument
    # With nargs="?", argparse would not find a schedule that follows a flag.
    add("schedule", type=Path, metavar="[SCHEDULE]", help="a schedule as JSON, from any program").required = False
    add("--from", dest="previous", type=Path, metavar="SCHEDULE", help="the schedule that it is a replan of")
    add("--events", type=Path, metavar="FILE.jsonl", help="the events that led to it; without a schedule, check these")
    add("--print", action="store_true", help="print the shop as it was understood, as JSON")
    add("--all-rows", action="store_true", help="of a sheet, name every row that is merged or left out")


def run(arguments: argparse.Namespace) -> int:
    """Check the shop, and the schedule if one is given. The exit status is 1 for a schedule that breaks a rule."""
    if arguments.print and (arguments.schedule or arguments.events or arguments.previous):
        raise InputError("--print takes a shop alone")
    shop, readings = shop_and_sheets_from(arguments)
    if arguments.print:
        _print_shop(shop)
    elif arguments.schedule:
        return _check_schedule(shop, arguments)
    else:
        _check_inputs(shop, arguments)
        if readings:
            from ..views.import_preview import print_account

            print()
            print_account([sheet for each in readings for sheet in each.balance()], shop, whole=arguments.all_rows)
    return 0


def _print_shop(shop: "Shop") -> None:
    import sys

    from retakt.shop.formats.documents.shop_document import shop_document

    from ..views.outputs import json_bytes

    sys.stdout.buffer.write(json_bytes(shop_document(shop)))


def _check_inputs(shop: "Shop", arguments: argparse.Namespace) -> None:
    from ..views.terminal import counted

    parts = {
        "machine": len(shop.machines),
        "resource": len(shop.resources),
        "person": sum(person.count for person in shop.people.values()),
        "skill": len({skill for person in shop.people.values() for skill in person.skills}),
        "product": len(shop.products),
        "order": len(shop.orders),
        "operation": sum(len(order.routes[0].steps) for order in shop.orders.values()),
    }
    if arguments.events or arguments.previous:
        from retakt.shop.floor.stored.replans import starting_point

        parts["event"] = len(starting_point(shop, arguments.previous, arguments.events)[1][-1]["events"])
    listed = ", ".join(counted(count, noun) for noun, count in parts.items() if count or noun == "order")
    zone = f", {shop.timebase.timezone}" if shop.timebase.timezone else ""
    print(f"{shop.name} is valid: {listed}; times in {shop.timebase.time_unit}{zone}")


def _check_schedule(shop: "Shop", arguments: argparse.Namespace) -> int:
    from retakt.shop.check import check_schedule
    from retakt.shop.floor.stored.replans import schedule_to_check

    from ..views.terminal import counted, objective_lines

    state, schedule = schedule_to_check(shop, arguments.schedule, arguments.previous, arguments.events)
    if faults := check_schedule(state, schedule):
        print(f"{arguments.schedule} breaks {counted(len(faults), 'rule')}:", *faults, sep="\n  ")
        return 1
    unscheduled = f", {counted(len(schedule.unscheduled), 'order')} unscheduled" if schedule.unscheduled else ""
    limits = f", {counted(len(schedule.violations), 'limit')} broken and listed" if schedule.violations else ""
    operations = counted(len(schedule.operations), "operation")
    services = f", {counted(len(schedule.services), 'service')}" if schedule.services else ""
    print(f"{arguments.schedule} keeps every rule: {operations}{services}{unscheduled}{limits}")
    print(objective_lines(schedule)[0])
    return 0
