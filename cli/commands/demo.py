"""`retakt demo` runs a broker, the daemon and the simulated factory, all in this process."""

import argparse

from ..flags.options import seconds, whole_number


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("--keep", action="store_true", help="leave the broker, the daemon and the console running afterwards")
    add("--seconds", type=seconds, default=30.0, metavar="N", help="how long the simulated day takes (default: 30)")
    add("--seed", type=whole_number(0, 2**62), default=1, metavar="N", help="chooses the day (default: 1)")


def run(arguments: argparse.Namespace) -> int:
    """Run the demo's simulated day."""
    print("Starting retakt's demo ...", flush=True)
    import asyncio

    from ..demo_day import run_demo

    asyncio.run(run_demo(arguments.seed, arguments.seconds, arguments.keep))
    return 0
