"""Recognises names that are spelled in more than one way, and lists of machines in one cell."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator

from ...syntax.problems import shown
from ..tables.answers import typed
from ..tables.findings import Spot, flag_for
from ..tables.reader import Reader
from ..values.cells import is_blank, read_name
from ..words.vocabulary import AND, NO_MACHINE, OR, folded

_SEPARATORS = (r"[;|\n]", rf"\s(?i:{'|'.join(sorted(OR))})\s", ",", "/")
_TOGETHER = re.compile(rf"\s*[+&]\s*|\s(?i:{'|'.join(sorted(AND))})\s|(?<=[0-9])\s+(?=[^\W\d])")


def _bare(name: str) -> str:
    """Return a name without case, accents, spacing and leading zeros. 1-1 stays different from 11."""
    if name.isdecimal():
        return name.lstrip("0")
    letters = "".join(
        sign for sign in unicodedata.normalize("NFKD", name.casefold()) if not "\u0300" <= sign <= "\u036f"
    )
    return re.sub(r"(?<=[^\W\d])0+(?=[0-9])", "", re.sub(r"(?<![0-9])[\s._-]+|[\s._-]+(?![0-9])", "", letters))


class Spellings:
    """Treats `SAW 1` and `Saw-1` as one name, with a note. Names that are `declared` or in the mapping stay apart."""

    def __init__(self, kind: str, reader: Reader, declared: Iterable[str] = ()) -> None:
        self._kind, self._reader = kind, reader
        self._names = {name: name for name in declared}
        self._by_bare: dict[str, str] = {}
        for name in self._names:
            self._by_bare.setdefault(_bare(name), name)
        self._names |= {name: name for name in map(read_name, reader.mapping.values.get(kind, {}).values())}

    def known(self, name: str) -> bool:
        """Return whether a name has been declared or seen, in any spelling."""
        return name in self._names or _bare(name) in self._by_bare

    def usual(self, name: str, spot: Callable[[], Spot | str]) -> str:
        """Return the declared spelling of a name, or else the first that was seen."""
        if name not in self._names:
            self._names[name] = usual = self._by_bare.setdefault(_bare(name), name)
            if usual != name:
                text = f"{shown(name)} is taken to be the {self._kind} {shown(usual)}"
                self._reader.note(spot(), f"{text}; {flag_for(f'{self._kind}.{name}', typed(name))} keeps them apart")
        return self._names[name]


def look_alikes(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Yield each name that differs from an earlier one only in case, accents or spacing, with that earlier one."""
    first: dict[str, str] = {}
    for name in names:
        if (earlier := first.setdefault(_bare(name), name)) != name:
            yield name, earlier


class MachineCells:
    """Reads the machines and work centres that the cells of the routings name."""

    def __init__(self, reader: Reader, declared: Iterable[str], cells: Iterable[str]) -> None:
        self._reader = reader
        self._declared = Spellings("machine", reader, declared := list(declared))
        self.spellings = Spellings("machine", reader, declared)
        self._alone = {_bare(cell) for cell in cells}
        self._stated = {*map(read_name, reader.mapping.values.get("machine", {}).values())}
        self.lists: dict[str, tuple[str, ...]] = {}
        self.spots: dict[str, Spot] = {}  # where each is first named

    def add(self, cell: str, spot: Spot) -> tuple[str, ...]:
        """Read a cell that is not in `lists` yet."""
        parts = self._parts(cell, spot)
        self.lists[cell] = names = tuple(dict.fromkeys(self.spellings.usual(part, lambda: spot) for part in parts))
        for name in names:
            self.spots.setdefault(name, spot)
        return names

    def is_placeholder(self, cell: str) -> bool:
        """Return whether the cell only says that no machine has been chosen."""
        return (is_blank(cell) or cell == "?" or folded(cell) in NO_MACHINE) and not self._declared.known(cell)

    def _parts(self, cell: str, spot: Spot) -> list[str]:
        if len(cell) > 5000 or (self._declared.known(cell) and (cell not in self._stated or ";" not in cell)):
            return [cell]
        parts = [cell]
        for separator in _SEPARATORS:
            split = [piece.strip() for part in parts for piece in re.split(separator, part) if piece.strip()]
            if len(split) <= len(parts):
                continue
            if separator == _SEPARATORS[0] or self._are_machines(split):
                parts = split
            elif separator != "/" or any(_bare(part) in self._alone for part in split):
                self._ask(cell, split, spot)
        if len(parts) == 1 and len(split := _TOGETHER.split(cell)) > 1 and self._are_machines(split):
            self._ask(cell, split, spot)
        if self.is_placeholder(cell):
            text = f"{shown(cell)} seems to name no machine; answer with those that can do it, parted by semicolons"
            self._reader.ask(f"machine.{cell}", spot, text, {typed(cell): "it is the name of a machine"})
        return parts

    def _ask(self, cell: str, parts: list[str], spot: Spot) -> None:
        choices = {typed("; ".join(parts)): "they are alternatives", typed(cell): "it is the name of one machine"}
        self._reader.ask(f"machine.{cell}", spot, f"is {shown(cell)} one machine, or a list?", choices)

    def _are_machines(self, parts: list[str]) -> bool:
        """Return whether the parts look like machines: each is named alone somewhere, or they
        differ only in their numbers.
        """
        stems = {re.sub("[0-9]+[a-z]?$|(?<=[ _-])[a-z]$", "", part.casefold()).strip(" _-") for part in parts}
        is_series = len(stems) == 1 and stems != {""}
        return is_series or all(self._declared.known(part) or _bare(part) in self._alone for part in parts)
