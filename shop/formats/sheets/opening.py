"""Opens the files to be read, and pairs each sheet with the rule of the mapping that fits it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from msgspec.structs import replace

from ...errors import InputError
from .files.code_pages import UnknownCodePage
from .files.grids import Grid
from .files.sources import read_grids
from .tables.answers import take_answers
from .tables.findings import some
from .tables.mapping import FORMAT, Mapping, SheetRule, mappings_near, read_mapping, upgrade
from .tables.reader import Reader
from .tables.sorting import Sheets


@dataclass
class Guidance:
    """Holds what the user has said about the sheets: a mapping, answers and a format."""

    mapping: Path | None = None  # default: one that lies beside the files and fits them
    answers: dict[str, str] = field(default_factory=dict)  # by the id of their question
    format: str | None = None  # of the first file
    asks_all: bool = False  # whether to ask where a default could be taken


@dataclass
class Opened:
    """Holds sheets that have been opened, but not yet classified."""

    sheets: Sheets
    grids: dict[Path, list[Grid]]  # of the files that were given
    companions: list[Grid]  # of the mapping's other files
    mapping_path: Path | None


def open_sheets(paths: Sequence[Path], guidance: Guidance) -> Opened:
    """Read the files and find each sheet's rule. Without paths, the files are those that the mapping names."""
    near = [guidance.mapping] if guidance.mapping else list(dict.fromkeys(m for p in paths for m in mappings_near(p)))
    mappings = {path: read_mapping(path) for path in near}
    stated = (mapping.settings.get("encoding") for mapping in mappings.values())
    encoding = guidance.answers.get("encoding") or next(filter(None, stated), None)
    reader = Reader(asks_all=guidance.asks_all)
    formats = [guidance.format, *[None] * len(paths)]
    grids = {path: _grids(path, encoding, format, reader) for path, format in zip(paths, formats, strict=False)}
    given = [grid for each in grids.values() for grid in each]
    path = guidance.mapping or _fitting(mappings, given)
    for other, mapping in () if path else mappings.items():
        for grid, lacking in ((grid, rule.lacking(grid)) for rule in mapping.sheets for grid in given):
            if lacking:
                reader.note(grid.place(), f"is read without the mapping {other}, since it lacks {some(lacking)}")
    reader.mapping = mappings[path] if path else Mapping()
    if changed := upgrade(reader.mapping):
        text = f"the time under {some(changed)} is read as that of the whole order, which shrinks with its quantity"
        reader.note(str(path), f"{text}; if it is the same for any quantity, begin the mapping with format = {FORMAT}")
    sheets = Sheets(reader, take_answers(reader.mapping, guidance.answers))
    rules = {grid: _rule_for(grid, reader.mapping.sheets) for grid in given}
    spare = [rule for rule in reader.mapping.sheets if not any(rule is used for used in rules.values())]
    companions = _companions(path, spare, given, encoding, reader) if path and not reader.questions else {}
    if path and not guidance.mapping:
        reader.note(str(paths[0]), f"read with the mapping {path}")
    for grid in [
        grid for grid, rule in rules.items() if rule is None and guidance.mapping and spare and len(given) == 1
    ]:
        reader.note(grid.place(), f"has the columns of no sheet in {path}, so it is read by its headers alone")
    sheets.take({grid: replace(rule or SheetRule()) for grid, rule in (rules | companions).items()})
    return Opened(sheets, grids, list(companions), path)


def _grids(path: Path, encoding: object, format: str | None, reader: Reader) -> list[Grid]:
    try:
        return read_grids(path, str(encoding) if encoding else None, format)
    except UnknownCodePage as error:
        place, _, cause = str(error).rpartition(": ")
        choices = {page: f"it reads {sample}" for page, sample in error.samples.items()}
        reader.ask("encoding", place, f"{cause}; save it as UTF-8, or say which code page it is in", choices)
        return []


def _rule_for(grid: Grid, rules: list[SheetRule]) -> SheetRule | None:
    """Return the rule that names the sheet, or else the one that has most of its columns, or None."""
    fits = [(rule.is_named(grid), rule.fit(grid)) for rule in rules]
    best = max(range(len(rules)), key=lambda index: (fits[index][1] > 0, fits[index]), default=None)
    if best is None or not (any(fits[best]) or rules[best] == replace(rules[best], file=None, sheet=None, columns={})):
        return None
    return rules[best]


def _fitting(mappings: dict[Path, Mapping], grids: list[Grid]) -> Path | None:
    """Choose the mapping that belongs to these sheets, among those that lie beside the files."""
    scores = {}
    for path, mapping in mappings.items():
        is_own = any(
            path.name.startswith((f"{Path(grid.file).stem}.", f"{Path(grid.file).parent.name}.")) for grid in grids
        )
        fits = [rule.fit(grid) for rule in mapping.sheets for grid in grids]
        if is_own or any(fits):
            scores[path] = (sum(fits), is_own)
    best = [path for path, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise InputError(f"{grids[0].file}: both {best[0]} and {best[1]} fit it; choose one with --mapping")
    return best[0] if best else None


def _companions(
    mapping: Path, rules: list[SheetRule], given: list[Grid], encoding: object, reader: Reader
) -> dict[Grid, SheetRule]:
    """Open the other files that the mapping names. Nothing is opened if a given sheet may be meant to replace one."""
    companions: dict[Grid, SheetRule] = {}
    names = {Path(grid.file).name for grid in given}
    taken = {rule.file for rule in reader.mapping.sheets if not any(rule is spare for spare in rules)}
    if given and not taken:
        return companions
    for file in dict.fromkeys(rule.file for rule in rules if rule.file and rule.file not in taken):
        if Path(file).name not in names:
            own = [rule for rule in rules if rule.file == file]
            for grid in _grids(mapping.parent / file, encoding, None, reader):
                companions[grid] = _rule_for(grid, own) or SheetRule()
    return companions
