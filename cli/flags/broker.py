"""Defines the flags that say which broker to use, for every command that talks to one."""

import argparse
from typing import Any

_FLAGS = {
    "broker": (
        "URL",
        "mqtt://HOST[:PORT] or ws://HOST[:PORT][/PATH]; mqtts:// or wss:// for TLS (default: mqtt://127.0.0.1:1883)",
    ),
    "broker-username": ("NAME", "log in under this name"),
    "broker-password-file": ("FILE", "holds the password, unless RETAKT_BROKER_PASSWORD does"),
    "broker-ca-file": ("FILE", "the authority that signed the broker's certificate (default: the system's)"),
    "broker-cert-file": ("FILE", "a client certificate"),
    "broker-key-file": ("FILE", "its key"),
}


def add_broker_flags(parser: argparse.ArgumentParser) -> None:
    """Add `--prefix` and the `--broker` flags, as one group in the help."""
    group = parser.add_argument_group("broker")
    group.add_argument("--prefix", metavar="TOPIC", help="the root of the shop's topics (default: retakt/SHOP-NAME)")
    for flag, (metavar, text) in _FLAGS.items():
        group.add_argument(f"--{flag}", metavar=metavar, help=text)


def broker_flags(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the values of the broker flags under the keys that `load_settings` expects."""
    names = [flag.removeprefix("broker-").replace("-", "_") for flag in _FLAGS if flag != "broker"]
    named = {f"broker.{name}": getattr(arguments, f"broker_{name}") for name in names}
    return {"prefix": arguments.prefix, "broker.url": arguments.broker, **named}
