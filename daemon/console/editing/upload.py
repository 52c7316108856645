"""Reads uploaded routings and order books, and works out what is still to be answered and what they would change."""

import os
import re
import secrets
import tempfile
from pathlib import Path
from typing import Any, Literal, NamedTuple

from msgspec import Struct

from retakt.shop.errors import InputError
from retakt.shop.floor.editing.edits import ShopEdit, edit_shop
from retakt.shop.floor.editing.items import written
from retakt.shop.formats.sheets.opening import Guidance
from retakt.shop.formats.sheets.preview import preview_import
from retakt.shop.model.state import State

from ...orders.books import with_unstated_named
from ...orders.differences import foreseen
from .consequences import basis_of, effect_on_orders, item_changes

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
"""Mapping files are not accepted, because one could name any file on this computer."""

_MOST_FILES = 20
_MOST_LINES = 200


class UploadedFile(Struct, forbid_unknown_fields=True):
    """Holds one uploaded file. The page sends its content in base 64."""

    name: str
    content: bytes


class Upload(Struct, forbid_unknown_fields=True):
    """Holds the files of an upload, and the user's answers to the questions about how to read them.

    The page sends the whole request again with each new answer. To apply the upload, it adds the `basis` that came with
    the preview.
    """

    files: list[UploadedFile]
    answers: dict[str, str] = {}
    missing: Literal["keep", "cancel"] = "keep"
    basis: str | None = None


class UploadReading(NamedTuple):
    """Holds what the page shows about an upload, and the edits and order book that would apply it."""

    shown: dict[str, Any]
    edits: list[ShopEdit] | None  # None while a question or a fault is left
    book: dict[str, Any] | None


def read_upload(state: State, upload: Upload, mapping: Path | None) -> UploadReading:
    """Read the files, with the shop's own mapping unless they read better without it. Nothing is changed."""
    with tempfile.TemporaryDirectory(prefix="retakt-upload-") as folder:
        paths = _saved(upload.files, Path(folder))
        found = preview_import(paths, Guidance(mapping, dict(upload.answers)), state.shop)
        if mapping and found.faults:
            unmapped = preview_import(paths, Guidance(answers=dict(upload.answers)), state.shop)
            found = found if unmapped.faults else unmapped

    def plain(text: str) -> str:
        return text.replace(folder + os.sep, "")

    shown: dict[str, Any] = {
        "sheets": [sheet._replace(place=plain(sheet.place))._asdict() for sheet in found.sheets],
        "questions": [one._replace(place=plain(one.place), text=plain(one.text))._asdict() for one in found.questions],
        "faults": [plain(fault) for fault in found.faults[:_MOST_LINES]],
        "notes": [plain(note) for note in found.notes[:_MOST_LINES]],
    }
    if found.shop is None or found.book is None:
        return UploadReading(shown, None, None)
    edits = [ShopEdit(part, item["id"], item) for part in ("machines", "products") for item in found.document[part]]
    for machine in found.known_machines:  # what the sheet has no column for stays
        present = written("machines", state.shop.machines[machine["id"]], state.shop.timebase)
        edits.append(ShopEdit("machines", machine["id"], present | machine))
    account = found.account()
    shown["account"] = account | {"balance": [each | {"place": plain(each["place"])} for each in account["balance"]]}
    if not (found.book.orders or found.book.closed):
        return UploadReading(shown, edits, None)
    book = with_unstated_named(found.book.event(upload.missing)) | {"id": f"upload-{secrets.token_hex(8)}"}
    return UploadReading(shown, edits, book)


def differences_of(state: State, edits: list[ShopEdit], book: dict[str, Any] | None) -> dict[str, Any]:
    """Return the changes that an upload would make, with their hash as `basis`, or else its errors as `faults`."""
    try:
        edited = edit_shop(state, edits)
        orders = foreseen(edited, book) if book else None
    except InputError as error:
        return {"faults": [str(error)]}
    changes = item_changes(state, edited)
    found = {
        "shop": [*(line for lines in changes.values() for line in lines), *effect_on_orders(state, edited)],
        "items": len(changes),
        "orders": orders and {"summary": orders.summary(), "lines": [*orders.lines()], "most": orders.cancels_most},
    }
    return {"differences": found, "basis": basis_of(found)}


def _saved(files: list[UploadedFile], folder: Path) -> list[Path]:
    if not 0 < len(files) <= _MOST_FILES:
        raise InputError(f"choose from 1 to {_MOST_FILES} files")
    paths: list[Path] = []
    for file in files:
        path = folder / re.sub(r"[^\w .()+-]", "_", file.name[-60:]).lstrip(".")
        if path.suffix.lower() not in SUFFIXES:
            raise InputError(f"{file.name[:80]}: only {', '.join(SUFFIXES)} files can be uploaded")
        if path in paths:
            raise InputError(f"{file.name[:80]}: two files have this name")
        path.write_bytes(file.content)
        paths.append(path)
    return paths
