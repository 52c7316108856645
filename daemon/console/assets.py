"""Loads the console's HTML, scripts and styles, which ship in the package."""

from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable

MEDIA_TYPES = {"css": "text/css", "js": "text/javascript", "json": "application/json", "svg": "image/svg+xml"}


@cache
def assets() -> dict[str, str]:
    """Return the text of each file, keyed by its path below data/."""
    return dict(_below(files("retakt.daemon.console") / "data", ""))


def page_text(name: str, language: str | None) -> str:
    """Give a page's HTML, marked with the language that the settings ask for."""
    page = assets()[f"pages/{name}.html"]
    return page.replace("<html ", f'<html data-language="{language}" ', 1) if language else page


def _below(folder: Traversable, prefix: str) -> Iterator[tuple[str, str]]:
    for entry in folder.iterdir():
        if entry.is_dir():
            yield from _below(entry, f"{prefix}{entry.name}/")
        else:
            yield prefix + entry.name, entry.read_text(encoding="utf-8")
