"""Flags for the commands that read the daemon's settings. Each flag's `dest` is the setting's key."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from retakt.daemon.settings import Settings


def add_config_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", metavar="FILE", help="the settings file; flags and RETAKT_* variables overrule it")


def add_broker_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("broker")
    group.add_argument("--broker", dest="broker.url", metavar="URL", help="default: mqtt://127.0.0.1:1883; or mqtts://")
    group.add_argument("--prefix", metavar="TOPIC", help="default: retakt/{shop name}")
    for name, metavar, text in (
        ("username", "NAME", "to log in with"),
        ("password_file", "FILE", "holds the password"),
        ("ca_file", "FILE", "the authority that signed the broker's certificate"),
        ("cert_file", "FILE", "our client certificate"),
        ("key_file", "FILE", "its key"),
    ):
        group.add_argument(f"--{name.replace('_', '-')}", dest=f"broker.{name}", metavar=metavar, help=text)


def add_stability_flags(parser: argparse.ArgumentParser, nargs: str | None = None) -> None:
    group = parser.add_argument_group("stability")
    for name, metavar, text in (
        ("eagerness", "0..1", "from calm to eager (default: 0.5)"),
        ("least_gain", "SHARE", "what a re-solve must save of the repair's total (default: by eagerness)"),
        ("freeze", "TIME", "replaces the shop's freeze window, in its time unit"),
    ):
        group.add_argument(
            f"--{name.replace('_', '-')}", dest=f"stability.{name}", nargs=nargs, metavar=metavar, help=text
        )


def settings_from(arguments: argparse.Namespace, **instead: object) -> "Settings":
    from retakt.daemon.settings_file import KEYS, load_settings

    given = vars(arguments) | instead
    return load_settings(arguments.config, {key: given[key] for key in KEYS if key in given})
