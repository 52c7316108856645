"""Defines the flags of the commands that read the daemon's settings or its journal."""

import argparse
from pathlib import Path


def add_config_flag(parser: argparse.ArgumentParser) -> None:
    """Add `--config`."""
    parser.add_argument("--config", metavar="FILE", help="the settings file; flags and RETAKT_* variables overrule it")


def add_stability_flags(parser: argparse.ArgumentParser, nargs: str | None = None) -> None:
    """Add the flags that control how much a replan may change. Each is stored under its setting's key."""
    group = parser.add_argument_group("stability")
    for name, metavar, text in (
        ("eagerness", "0..1", "from calm to eager"),
        ("least_gain", "SHARE", "what a re-solve must save of the repair's total"),
        ("margin", "SHARE", "of the time to each due date, to keep in hand"),
        ("freeze", "TIME", "replaces the shop's freeze window, in its time unit"),
    ):
        flag = f"--{name.replace('_', '-')}"
        group.add_argument(flag, dest=f"stability.{name}", nargs=nargs, metavar=metavar, help=text)


def add_journal_flags(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that name a journal, directly or through a settings file."""
    parser.add_argument("journal", nargs="?", metavar="JOURNAL", help="a daemon's database, which may be in use")
    parser.add_argument("--db", metavar="FILE", help="the same as JOURNAL")
    parser.add_argument("--config", metavar="FILE", help="the settings file that names the database")


def journal_path(arguments: argparse.Namespace) -> Path:
    """Return the journal that the arguments name, or else the one in the daemon's settings."""
    from retakt.daemon.settings.sources import load_settings
    from retakt.shop.errors import InputError

    if named := arguments.journal or arguments.db:
        return Path(named)
    settings = load_settings(arguments.config)
    if not (settings.db or settings.shop):
        raise InputError("name the journal: give its file, or the daemon's --config")
    return settings.db_path
