"""Stores the results of a study in SQLite. Each run is committed as it ends, so a study can be stopped at any time."""

import json
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import msgspec
from sqlite_utils import Database

from retakt.shop.errors import InputError, RetaktError

from .design import Study
from .pool import run_tasks
from .trials import RunResult, StudyRun, run_trial

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"rtkS")

_SCHEMA = f"""
begin;
create table runs (
    key text primary key, shop text, solver text, seed integer, method text, parameters text,
    budget real, iterations integer, threads integer, shop_digest text,
    objective real, makespan real, bound real, seconds real, cpu_seconds real, moves integer, gains text, version text,
    infeasible integer, faults text
);
pragma application_id = {_APPLICATION_ID};
pragma user_version = {FORMAT_VERSION};
commit;
"""


class Results:
    """Reads and writes the table of runs."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def by_key(self) -> dict[str, RunResult]:
        """Return every stored result, keyed by `StudyRun.key`."""
        rows = (
            row | {column: json.loads(row[column] or "null") for column in ("gains", "faults")}
            for row in self._database.query("select * from runs")
        )
        return {row["key"]: msgspec.convert(row, RunResult) for row in rows}

    def add(self, trial: StudyRun, result: RunResult) -> None:
        """Store a result and commit it."""
        row = msgspec.structs.asdict(trial) | msgspec.structs.asdict(result)
        del row["packed_shop"]
        self._database.table("runs").insert(row, replace=True)


@contextmanager
def open_results(path: Path) -> Iterator[Results]:
    """Open or create the database. One that holds anything else is refused and left alone."""
    try:
        connection = sqlite3.connect(path)
    except sqlite3.Error as error:
        raise InputError(f"{path}: cannot be opened: {error}") from None
    with closing(connection):
        try:
            _prepare(connection, path)
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot be used for a study's results: {error}") from None
        try:
            yield Results(Database(connection))
        except sqlite3.Error as error:
            raise RetaktError(f"{path}: {error}; the runs stored so far are kept") from None


def _prepare(connection: sqlite3.Connection, path: Path) -> None:
    def value(query: str) -> int:
        return connection.execute(query).fetchone()[0]

    if not value("select count(*) from sqlite_master"):
        connection.executescript(_SCHEMA)
    if value("pragma application_id") != _APPLICATION_ID:
        raise InputError(f"{path}: is a database of something other than a study's results")
    if (found := value("pragma user_version")) != FORMAT_VERSION:
        raise InputError(f"{path}: its results are in format {found}, and this retakt reads format {FORMAT_VERSION}")
    # A file of this format may lack these columns, and a reader that does not know them passes over them.
    for column, kind in (("infeasible", "integer"), ("faults", "text")):
        if not value(f"select count(*) from pragma_table_info('runs') where name = '{column}'"):
            connection.execute(f"alter table runs add column {column} {kind}")


def run_study(
    study: Study,
    results: Results,
    workers: int = 1,
    scheduler: str | None = None,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> None:
    """Make those runs of the study that are not stored yet, and store each as it ends."""
    trials, stored = {trial.key: trial for trial in study.trials}, results.by_key()
    pending = [trial for key, trial in trials.items() if key not in stored]
    done = len(trials) - len(pending)
    on_progress(done, len(trials))
    for result in run_tasks(run_trial, pending, workers, scheduler) if pending else ():
        results.add(trials[result.key], result)
        done += 1
        on_progress(done, len(trials))
