import html
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from retakt.shop.errors import InputError
from retakt.shop.formats.syntax.files import read_document
from retakt.simulator.studies.design import parse_study, read_study
from retakt.simulator.studies.deviations import StudyOutcome
from retakt.simulator.studies.results import open_results, run_study
from retakt.simulator.studies.study_report import study_report
from retakt.simulator.studies.trials import run_trial
from tests.support import CASES, ROOT, retakt

pytest.importorskip("matplotlib")
pytest.importorskip("scipy")

FOLDER = CASES / "study.toml"
SMALL = {
    "solvers": ["mst", "rand", "ils"],
    "shops": ["flowshop-example.json", {"recipe": "flowshop", "set": {"orders": 8, "stages": 2}, "seeds": 2}],
    "seeds": 2,
    "iterations": 300,
}


def run(document, database, **options):
    """The outcome, and how many runs it took."""
    study, progress = parse_study(document, FOLDER), []
    with open_results(database) as results:
        run_study(study, results, on_progress=lambda done, _: progress.append(done), **options)
        return StudyOutcome(study, results.by_key()), progress[-1] - progress[0]


def objectives(outcome):
    return {pair: outcome.objectives(*pair) for pair in list(outcome.runs)}


def stored_runs(database):
    with closing(sqlite3.connect(database)) as connection:
        return connection.execute("select count(*) from runs").fetchone()[0]


def test_a_study_runs_only_what_is_new_or_changed(tmp_path):
    database = tmp_path / "results.sqlite"
    outcome, count = run(SMALL, database)
    assert count == 18
    assert outcome.objectives("flowshop-example", "mst") == [607, 607]
    assert outcome.ranking()[0] == "ils"
    assert run(SMALL, database)[1] == 0
    assert run(SMALL | {"seeds": 3}, database)[1] == 9
    assert run(SMALL | {"solvers": ["mst", {"name": "ils", "set": {"swaps": 2}}]}, database)[1] == 6
    relabelled, count = run(SMALL | {"solvers": [{"name": "ils", "label": "ILS", "set": {"swaps": 15}}]}, database)
    assert count == 0
    assert relabelled.objectives("flowshop-8x2-s1", "ILS") == outcome.objectives("flowshop-8x2-s1", "ils")


def test_the_gains_of_a_run_fall_to_its_objective(tmp_path):
    outcome, _ = run(
        SMALL | {"solvers": ["flow-ga"], "shops": ["flowshop-20x5.json"], "iterations": 20_000}, tmp_path / "r"
    )
    for result in outcome.runs["flowshop-20x5", "flow-ga"]:
        totals = [total for _, total in result.gains]
        assert totals == sorted(totals, reverse=True)
        assert totals[0] > totals[-1] == result.objective


def test_a_solver_that_finds_nothing_is_not_credited_with_the_engines_plan(tmp_path):
    stuck = {"name": "dsga", "label": "stuck", "set": {"seed_rule": "infeasible"}}
    outcome, _ = run(SMALL | {"solvers": ["dsga", stuck], "shops": [{"recipe": "jobshop"}]}, tmp_path / "r")
    assert [result.objective for result in outcome.runs["jobshop-10x5-s1", "stuck"]] == [None, None]
    assert outcome.ranking() == ["dsga"]
    shares = [outcome.infeasible_percent("jobshop-10x5-s1", solver) for solver in ("dsga", "stuck")]
    assert shares[0] < 50 and shares[1] == 100
    assert "Infeasible solutions" in study_report(outcome)


def test_a_dask_cluster_gives_the_same_results(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    alone, _ = run(SMALL, tmp_path / "alone")
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster:
        spread, count = run(SMALL, tmp_path / "spread", scheduler=cluster.scheduler_address)
    assert count == 18
    assert objectives(spread) == objectives(alone)


def test_the_command_resumes_after_ctrl_c_and_writes_one_report(tmp_path):
    label = "<b>$x^$ & co"
    lines = ["seeds = 4", "budget = 0.2", 'shops = [{recipe = "flowshop"}]']
    (tmp_path / "trial.toml").write_text(
        "\n".join([*lines, f'solvers = ["rand", {{name = "ils", label = "{label}"}}]'])
    )
    command, database = [sys.executable, "-m", "retakt", "study", "trial.toml"], tmp_path / "trial.sqlite"
    with open_results(database):
        process = subprocess.Popen([*command, "--workers", "2"], cwd=tmp_path, stderr=subprocess.PIPE, text=True)
    while process.poll() is None and not stored_runs(database):
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate()[1]
    finished = retakt("study", "trial.toml", "--workers", 1, cwd=tmp_path)
    assert "8 of 8 runs" in finished.stdout, finished.stderr
    assert stored_runs(database) == 8
    page = (tmp_path / "trial.html").read_text()
    titles = ["Ranking", "Results by shop", "Convergence", "t-tests", "ANOVA and Tukey&#x27;s intervals", "Settings"]
    assert re.findall("<h2>(.*?)</h2>", page) == titles
    assert page.count("<img") == 3
    assert html.escape(label) in page
    assert label not in page


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"solver": []}, "unknown field `solver`"),
        ({"solvers": []}, "solvers"),
        ({"solvers": ["isl"]}, "did you mean 'ils'"),
        ({"solvers": ["ils", "ils"]}, "2 solvers are called 'ils'"),
        ({"solvers": [{"name": "ils", "set": {"swaps": 0}}]}, "solver 'ils'.*swaps"),
        ({"solvers": ["dsga"]}, "'dsga' does not fit shop 'flowshop-example'"),
        ({"shops": ["nowhere-*.json"]}, "nowhere"),
        ({"shops": ["flowshop-*.json", "flowshop-example.json"]}, "2 shops are called 'flowshop-example'"),
        ({"shops": [{"recipe": "candy", "file": "flowshop-example.json"}]}, "either `file`"),
        ({"shops": [{"recipe": "candy", "seeds": 10_000}], "seeds": 10_000}, "at most 1,000,000 runs"),
        ({"budget": 1}, "not both"),
        ({"seeds": 0}, "seeds"),
    ],
)
def test_a_bad_study_is_refused_before_any_run(change, message):
    with pytest.raises(InputError, match=rf"study\.toml: .*{message}"):
        parse_study(SMALL | change, FOLDER)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("pragma user_version = 2", "format 2"),
        ("pragma application_id = 0", "something other"),
        (None, "not a database"),
    ],
)
def test_a_database_that_is_not_ours_is_refused_and_left_alone(tmp_path, statement, message):
    database = tmp_path / "results.sqlite"
    with open_results(database), closing(sqlite3.connect(database)) as connection:
        connection.execute(statement) if statement else database.write_text("not SQLite " * 20)
    before = database.read_bytes()
    with pytest.raises(InputError, match=message):
        run(SMALL, database)
    assert database.read_bytes() == before


PUBLIC = SMALL | {"solvers": ["fifo"], "shops": [{"instance": "la99", "format": "jobshop"}]}


def test_a_public_instance_is_found_below_the_folder_given(tmp_path):
    (tmp_path / "jobshop").mkdir()
    (tmp_path / "jobshop" / "LA99.txt").write_text("1 2\n0 3 1 4\n")
    study = parse_study(PUBLIC, FOLDER, tmp_path)
    assert (study.skipped, run_trial(study.trials[0]).objective) == ((), 7)
    (tmp_path / "la99").write_text("1 1\n0 3\n")
    for document, folder, message in [
        (PUBLIC, tmp_path, "'la99' could be .*LA99.txt or .*la99"),
        (PUBLIC, CASES, "'la99': no file below"),
        (PUBLIC, tmp_path / "nowhere", "no such folder"),
        (SMALL, tmp_path, "no shop has an `instance`"),
    ]:
        with pytest.raises(InputError, match=message):
            parse_study(document, FOLDER, folder)


def test_public_instances_are_skipped_with_a_message_when_no_folder_is_given(tmp_path):
    finished = retakt("study", ROOT / "benchmarks" / "studies" / "lawrence.toml", cwd=tmp_path)
    assert finished.returncode == 0
    assert "Skipped la01, la02" in finished.stdout
    assert "--instances FOLDER" in finished.stdout
    assert not list(tmp_path.iterdir())


def test_results_stored_by_the_first_release_are_kept_and_added_to(tmp_path):
    database = shutil.copy(Path(__file__).parent / "stored" / "first-release.sqlite", tmp_path)
    with open_results(database) as results:
        assert [(result.objective, result.infeasible) for result in results.by_key().values()] == [(607, None)]
    outcome, count = run(SMALL | {"solvers": ["mst"], "shops": ["flowshop-example.json"]}, database)
    assert count == 1
    assert [result.infeasible for result in outcome.runs["flowshop-example", "mst"]] == [None, 0]


@pytest.mark.parametrize("path", sorted((ROOT / "benchmarks" / "studies").glob("*.toml")), ids=lambda path: path.stem)
def test_a_papers_study_needs_nothing_outside_the_project(path):
    document = read_document(path)
    study = parse_study(document | {"shops": document["shops"][:1]}, path)
    assert study.trials or study.skipped
    assert all((path.parent / shop.get("file", "")).resolve().is_relative_to(ROOT) for shop in document["shops"])


def test_the_example_study_is_valid():
    assert read_study(ROOT / "config" / "studies" / "example.toml").trials
