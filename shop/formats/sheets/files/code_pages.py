"""Decodes a text sheet, and offers code pages to choose from if it is not Unicode."""

import re

from ....errors import InputError
from ...syntax.problems import shown
from ...syntax.text import CODE_PAGES, WINDOWS, UnknownEncoding, decode, is_unicode
from ..words.headings import known_headers
from ..words.vocabulary import folded

_OFFERED = (*CODE_PAGES, "cp932", "gb18030", "cp950", "cp949")
_FOREIGN_WORD = re.compile(rb"[^\t\r\n,;|\"]{0,20}[\x80-\xff][^\t\r\n,;|\"]{0,30}")
_NO_LATIN_WORD = re.compile(r"[^\x00-\x7f\xa0]{4}")


class UnknownCodePage(InputError):
    """Raised when the user must name a file's code page. `samples` shows some of its words in each candidate."""

    def __init__(self, file: str, samples: dict[str, str]) -> None:
        super().__init__(f"{file}: is neither UTF-8 nor Windows-1252 text")
        self.samples = samples


def sheet_text(data: bytes, file: str, encoding: str | None) -> tuple[str, str | None]:
    """Return a sheet's text. If its code page is only assumed, also return some decoded words for the user to check."""
    if encoding or is_unicode(data):
        return decode(data, file, encoding), None
    page, samples = max(CODE_PAGES[:3], key=lambda page: _known_headers_in(data, page)), _samples(data)
    try:
        text = decode(data, file, None if page == WINDOWS else page)
    except UnknownEncoding:
        raise UnknownCodePage(file, samples) from None
    if _NO_LATIN_WORD.search(spelling := samples.get(page, "a name")):
        raise UnknownCodePage(file, samples)
    return text, spelling


def _known_headers_in(data: bytes, page: str) -> int:
    texts = (cell.decode(page, "replace") for cell in re.split(rb"[,;|\t\r\n(]", data[:4096]) if not cell.isascii())
    words = (folded(text) for text in texts if all(sign.isascii() or sign.isalpha() for sign in text))
    return sum(len(word) > 3 and word in known_headers() for word in words)


def _samples(data: bytes) -> dict[str, str]:
    first = next(at for at, byte in enumerate(data) if byte > 127)
    words = b", ".join(list(dict.fromkeys(_FOREIGN_WORD.findall(data, max(0, first - 20), first + 65_536)))[:2])
    readings = {page: words.decode(page, "replace") for page in _OFFERED}
    return {page: shown(text) for page, text in readings.items() if "\ufffd" not in text}
