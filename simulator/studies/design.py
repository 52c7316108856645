"""Reads a study file, which says which solvers run on which shops, how often and for how long."""

import glob
import hashlib
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from retakt.shop.errors import InputError
from retakt.shop.floor import initial_state
from retakt.shop.formats.documents.shop_document import parse_shop, shop_document
from retakt.shop.formats.load import load_shop
from retakt.shop.formats.syntax.files import read_document
from retakt.shop.model.factory import Shop
from retakt.solvers.plan.builder import build_problem
from retakt.solvers.registry import find_solver

from ..generators.recipes import generate_shop
from .trials import StudyRun

MOST_TRIALS = 1_000_000

Seeds = (
    Annotated[int, Meta(ge=1, le=10_000)] | Annotated[list[Annotated[int, Meta(ge=0, lt=2**32)]], Meta(min_length=1)]
)


class _WithLimit(Struct, forbid_unknown_fields=True, kw_only=True):
    budget: Annotated[float, Meta(ge=0, le=1e6)] | None = None
    iterations: Annotated[int, Meta(ge=0, le=10**15)] | None = None


class _SolverEntry(_WithLimit):
    name: str
    label: str | None = None
    set: dict[str, Any] = {}


class _ShopEntry(_WithLimit):
    file: str | None = None
    instance: str | None = None
    format: str | None = None
    recipe: str | None = None
    set: dict[str, Any] = {}
    seeds: Seeds = 1
    group: str | None = None
    best_known: Annotated[float, Meta(ge=0, le=1e300)] | None = None


class _StudyFile(_WithLimit):
    solvers: Annotated[list[str | _SolverEntry], Meta(min_length=1, max_length=100)]
    shops: Annotated[list[str | _ShopEntry], Meta(min_length=1)]
    name: str | None = None
    seeds: Seeds = 5
    threads: Annotated[int, Meta(ge=1, le=256)] = 1
    significance: Annotated[float, Meta(ge=0.0001, le=0.5)] = 0.05


@dataclass(frozen=True)
class StudyShop:
    """Holds what a report needs to know of a shop."""

    name: str
    group: str
    best_known: float | None


@dataclass(frozen=True)
class Study:
    """Holds a checked study file, expanded into the list of all its runs."""

    name: str
    solvers: list[str]  # their labels
    shops: list[StudyShop]
    trials: list[StudyRun]
    significance: float
    skipped: tuple[str, ...] = ()  # public instances that are left out because no folder was given


def read_study(path: Path, instances: Path | None = None) -> Study:
    """Read and check a study file."""
    return parse_study(read_document(path), path, instances)


def parse_study(document: Any, path: Path, instances: Path | None = None) -> Study:
    """Check a study document and load its shops, so that no run fails on bad input later.

    Shop files are looked for from `path`'s folder, and public instances anywhere below the folder `instances`.
    """
    if instances is not None and not instances.is_dir():
        raise InputError(f"--instances {instances}: there is no such folder")
    try:
        return _study(msgspec.convert(document, _StudyFile), path, instances)
    except (msgspec.ValidationError, InputError) as error:
        raise InputError(f"{path}: {error}") from None


def _study(file: _StudyFile, path: Path, instances: Path | None) -> Study:
    solvers = [_SolverEntry(name=entry) if isinstance(entry, str) else entry for entry in file.solvers]
    entries = [_ShopEntry(file=entry) if isinstance(entry, str) else entry for entry in file.shops]
    labels, seeds = [solver.label or solver.name for solver in solvers], _listed(file.seeds)
    _refuse_duplicate_names(labels, "solvers", "give each a `label`")
    if sum(len(_listed(entry.seeds)) for entry in entries) * len(solvers) * len(seeds) > MOST_TRIALS:
        raise InputError(f"a study may have at most {MOST_TRIALS:,} runs")
    parameters = [_parameters(solver, label) for solver, label in zip(solvers, labels, strict=True)]
    public = tuple(entry.instance for entry in entries if entry.instance is not None)
    if instances is not None and not public:
        raise InputError("no shop has an `instance`, so there is nothing to read from --instances")
    shops, trials = [], []
    for entry in entries:
        for name, group, shop in _shops(entry, path.parent, instances):
            _check_fit(name, shop, solvers)
            shops.append(StudyShop(name, entry.group or group, entry.best_known))
            text = msgspec.json.encode(shop_document(shop))
            packed, digest = zlib.compress(text), hashlib.sha256(text).hexdigest()
            for solver, label, values in zip(solvers, labels, parameters, strict=True):
                limit = _limit(solver, entry, file)
                trials += [
                    StudyRun(name, label, seed, solver.name, values, *limit, file.threads, digest, packed)
                    for seed in seeds
                ]
    _refuse_duplicate_names((shop.name for shop in shops), "shops", "list each once, and give generated ones a `group`")
    return Study(file.name or path.stem, labels, shops, trials, file.significance, () if instances else public)


def _listed(seeds: int | list[int]) -> list[int]:
    return list(range(1, seeds + 1) if isinstance(seeds, int) else dict.fromkeys(seeds))


def _refuse_duplicate_names(names: Iterable[str], kind: str, advice: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{count} {kind} are called {name!r}; {advice}")


def _parameters(solver: _SolverEntry, label: str) -> dict[str, Any]:
    try:
        return msgspec.structs.asdict(find_solver(solver.name).configured(solver.set))
    except InputError as error:
        raise InputError(f"solver {label!r}: {error}") from None


def _limit(*levels: _WithLimit) -> tuple[float | None, int | None]:
    """Return the budget and the iterations of the first level that gives either. The default is one second."""
    for level in levels:
        if level.budget is not None and level.iterations is not None:
            raise InputError("give `budget` or `iterations`, not both in one place")
        if level.budget is not None or level.iterations is not None:
            return level.budget, level.iterations
    return 1.0, None


def _shops(entry: _ShopEntry, folder: Path, instances: Path | None) -> Iterator[tuple[str, str, Shop]]:
    """Load or generate the shops of one entry, and yield each with its name and its group."""
    sources = [source for source in (entry.file, entry.instance, entry.recipe) if source is not None]
    misplaced = entry.format is not None if entry.recipe is not None else entry.set or entry.seeds != 1
    if len(sources) != 1 or misplaced:
        raise InputError(
            "a shop has either `file` or `instance` (and perhaps `format`), or `recipe` (and perhaps `set` and `seeds`)"
        )
    if entry.recipe is not None:
        for seed in _listed(entry.seeds):
            shop = parse_shop(generate_shop(entry.recipe, seed, entry.set))
            group = entry.group or shop.name.removesuffix(f"-s{seed}")
            yield f"{group}-s{seed}", group, shop
    elif entry.file is not None:
        matches = [] if (folder / entry.file).exists() else glob.glob(entry.file, root_dir=folder)  # noqa: PTH207
        for match in sorted(matches) or [entry.file]:
            yield Path(match).stem, Path(match).stem, load_shop(folder / match, entry.format)
    elif entry.instance is not None and instances is not None:
        yield entry.instance, entry.instance, load_shop(_instance_file(entry.instance, instances), entry.format)


def _instance_file(name: str, folder: Path) -> Path:
    """Find a public instance by name anywhere below the folder, whatever its suffix and letter case."""
    found = sorted(path for path in folder.rglob("*") if path.stem.lower() == name.lower() and path.is_file())
    if not found:
        raise InputError(f"instance {name!r}: no file below {folder} has that name, with or without an ending")
    if len(found) > 1:
        raise InputError(f"instance {name!r} could be {found[0]} or {found[1]}; give a folder that holds only one")
    return found[0]


def _check_fit(name: str, shop: Shop, solvers: list[_SolverEntry]) -> None:
    if shop.start is None:
        raise InputError(f"shop {name!r} is dated and has no `start`, so no two runs would plan the same days")
    problem = build_problem(initial_state(shop)).problem
    for solver in solvers:
        if reason := find_solver(solver.name).misfit(problem):
            raise InputError(f"the solver {solver.name!r} does not fit shop {name!r}: {reason}")
