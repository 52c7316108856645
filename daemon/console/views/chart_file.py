"""Writes the console's chart as one HTML file that needs no daemon and no network."""

import base64
import hashlib
import html
import json
import posixpath
import re

import msgspec

from retakt.shop.insight.load import PERIODS
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State

from ..assets import MEDIA_TYPES, assets
from .board import board
from .load import shown_load

_ENTRY = "report.js"
_IMPORT = re.compile(r'from "(\.[\w./-]+\.js)"')
_HEAD = re.compile(r"<title>.*(?=</head>)", re.DOTALL)


def schedule_html(state: State, schedule: Schedule) -> str:
    """Return the HTML page for a schedule. `state` is the floor that the schedule was made for."""
    style = "".join(assets()[f"styles/{name}.css"] for name in ("theme", "console", "panels"))
    modules = json.dumps({"imports": {name: _data_url(name) for name in sorted(_imported_by(_ENTRY))}}, indent=0)
    policy = f"default-src 'none'; img-src data:; script-src data: {_hash(modules)}; style-src {_hash(style)}"
    loads = {period: shown_load(state, schedule, period) for period in PERIODS}
    # With no "<" in it, no name can close the script element.
    data = msgspec.json.encode(board(state, schedule) | {"load": loads}).decode().replace("<", "\\u003c")
    head = f"""<meta http-equiv="Content-Security-Policy" content="{policy}">
<title>{html.escape(schedule.shop)}</title>
<link rel="icon" href="{_data_url("icon.svg")}">
<style>{style}</style>
<script type="importmap">{modules}</script>
<script type="module" src="{_data_url(_ENTRY)}"></script>
<script type="application/json" id="board">{data}</script>
"""
    return _HEAD.sub(lambda _: head, assets()["pages/console.html"], count=1)


def _imported_by(entry: str) -> set[str]:
    direct = {_beside(entry, path) for path in _IMPORT.findall(assets()[entry])}
    return direct.union(*map(_imported_by, direct))


def _beside(name: str, path: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(name), path))


def _data_url(name: str) -> str:
    # A module in a data URL has no folder to import from, so it asks the import map by bare name.
    text = _IMPORT.sub(lambda found: f'from "{_beside(name, found[1])}"', assets()[name])
    return f"data:{MEDIA_TYPES[name.rpartition('.')[2]]};base64,{base64.b64encode(text.encode()).decode()}"


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
