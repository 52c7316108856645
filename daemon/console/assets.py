"""The page's files, which ship in the package."""

from functools import cache
from importlib.resources import files

MEDIA_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


@cache
def assets() -> dict[str, str]:
    folder = files("retakt.daemon.console") / "data"
    return {file.name: file.read_text(encoding="utf-8") for file in folder.iterdir() if file.is_file()}
