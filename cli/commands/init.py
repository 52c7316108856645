"""`retakt init` writes a starter shop, or the files that a server needs to run the daemon."""

import argparse
import os
import shlex
from pathlib import Path

from retakt.shop.errors import InputError, RetaktError


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add(
        "file",
        nargs="?",
        type=Path,
        default=Path("shop.toml"),
        metavar="FILE",
        help="the starter to write, shop.toml (default) or shop.xlsx; with --server, your own shop, which is only read",
    )
    add(
        "--server",
        type=Path,
        metavar="FOLDER",
        help="write the daemon's settings, the systemd unit, Mosquitto's settings, the alerts and the dashboard there",
    )
    add("--force", action="store_true", help="overwrite files that exist")


def run(arguments: argparse.Namespace) -> int:
    """Write the files. Nothing is written if one of them exists, unless `--force` is given."""
    if arguments.server:
        _write_server_files(arguments.file, arguments.server, arguments.force)
    else:
        _write_starter(arguments.file, arguments.force)
    return 0


def _write_starter(path: Path, force: bool) -> None:
    from retakt.shop.formats.starters import STARTERS

    from ..views.outputs import write_whole

    if path.suffix.lower() not in STARTERS:
        raise InputError(f"{path}: the name must end in {' or '.join(STARTERS)}")
    _refuse_to_overwrite(path, force)
    write_whole(path, STARTERS[path.suffix.lower()]())
    print(f"Wrote {path}. Edit it, then run: retakt solve {shlex.quote(str(path))} --output plan.html")


def _write_server_files(shop: Path, folder: Path, force: bool) -> None:
    from retakt.shop.formats.load import load_shop

    from ..views.outputs import write_whole
    from ..views.server_files import PURPOSES, server_file

    if not shop.exists():
        raise InputError(f"{shop}: there is no such shop; name yours, or write a starter first with `retakt init`")
    shop_name = load_shop(shop).name
    for name in PURPOSES:
        if (folder / name).resolve() == shop.resolve():
            raise InputError(f"{shop}: is the shop, and would be overwritten; choose another folder")
        _refuse_to_overwrite(folder / name, force)
    for name, purpose in PURPOSES.items():
        path = folder / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise RetaktError(f"{path.parent}: this folder cannot be made: {error.strerror}") from None
        write_whole(path, server_file(name, shop, shop_name).encode())
        print(f"Wrote {path}: {purpose}")


def _refuse_to_overwrite(path: Path, force: bool) -> None:
    if os.path.lexists(path) and not force:
        raise InputError(f"{path}: already exists; choose another name, or add --force to overwrite it")
