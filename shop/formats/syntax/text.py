"""Reads users' files and decodes them into text. No other module does this."""

import logging
import re
from pathlib import Path

from ...errors import InputError
from ...model.limits import MAX_FILE_BYTES
from .problems import shown

WINDOWS = "cp1252"
CODE_PAGES = (WINDOWS, "cp850", "mac_roman", "cp1250", "cp852", "cp1251", "cp866", "cp1253", "cp1254", "cp1257")
_WIDE = ("utf_16", "utf_16_le", "utf_16_be", "utf_32")
# A Windows file that was edited in two programs has some of its accents in UTF-8.
_WESTERN_UTF8 = re.compile(rb"([\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]|\xef\xbb\xbf)")

log = logging.getLogger("retakt.sheets")


class UnknownEncoding(InputError):
    """Raised when a file is text in a code page that the user must name."""


def read_bytes(path: str | Path) -> bytes:
    """Read the whole file, unless it is past the limit of size."""
    try:
        with Path(path).open("rb") as file:
            too_large = Path(path).stat().st_size > MAX_FILE_BYTES
            data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    return data


def read_text(path: str | Path) -> str:
    """Read a text file, with a warning if it is not Unicode."""
    text = decode(data := read_bytes(path), str(path))
    if not is_unicode(data):
        log.warning("%s: is not Unicode, and is read as Windows-1252; if names are misspelt, save it as UTF-8", path)
    return text


def is_unicode(data: bytes) -> bool:
    """Say whether the bytes are UTF-8, or have the zero bytes of UTF-16 and UTF-32."""
    return b"\0" in data.rstrip(b"\0") or data.decode(errors="ignore").encode() == data


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """Turn bytes into text whose lines end in line feeds. `encoding` counts only for bytes that are not Unicode."""
    is_wide = b"\0" in data.rstrip(b"\0")
    if not is_wide and is_unicode(data):
        text = data.decode()
    else:
        encoding = _detected(data, source, is_wide) if is_wide or not encoding else encoding
        try:
            text = "".join(map(_windows_line, data.splitlines(True))) if encoding == WINDOWS else data.decode(encoding)
        except UnicodeError:
            raise UnknownEncoding(
                f"{source}: is not text in the encoding {shown(encoding)}; save it as UTF-8"
            ) from None
        except (LookupError, ValueError):
            raise InputError(f"{source}: unknown encoding {shown(encoding)}; cp1250 is the name of one") from None
    # Joining files leaves byte-order marks inside, and DOS tools leave an end-of-file character.
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def _detected(data: bytes, source: str, is_wide: bool) -> str:
    """Return the encoding of the bytes. Short texts fit many code pages, so Windows-1252 is chosen whenever it fits."""
    from charset_normalizer import from_bytes

    sample, encodings = (data, _WIDE) if is_wide else (_WESTERN_UTF8.sub(b"", data), CODE_PAGES)
    matches = from_bytes(sample, cp_isolation=list(encodings), preemptive_behaviour=False)
    fitting = [name for match in matches for name in match.could_be_from_charset]
    if is_wide and (not fitting or "\0" in str(matches[0]).rstrip("\0")):
        raise InputError(f"{source}: is not a text file")
    if not is_wide and fitting and WINDOWS not in fitting:
        raise UnknownEncoding(f"{source}: is neither UTF-8 nor Windows-1252 text; save it as UTF-8")
    return fitting[0] if is_wide else WINDOWS


def _windows_line(line: bytes) -> str:
    pieces = [b"", line] if is_unicode(line) else _WESTERN_UTF8.split(line)
    return "".join(piece.decode("utf-8" if at % 2 else WINDOWS) for at, piece in enumerate(pieces))
