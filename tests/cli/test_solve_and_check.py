import json
import os
import pty
import subprocess
import sys

import openpyxl
import pytest

from retakt.main import main
from retakt.shop.formats.load import load_shop
from tests.support import CASES, ROOT, SHARED, needs_shared

QUICK = ("--iterations", 200, "--workers", 1)
PLANT = CASES / "plant-200.json"
FIRST_EVENTS = [
    {"id": "e1", "type": "machine_down", "time": 200, "machine": "C1-1", "duration": 500},
    {"id": "e2", "type": "order_arrived", "time": 200, "order": {"id": "rush", "product": "P1", "due": 900}},
]
LATER_EVENT = {"id": "e3", "type": "machine_down", "time": 400, "machine": "C2-1", "until": 450}


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    """Run a command in this process, which loads the engine only once. Gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def command(*words):
        return main([str(word) for word in words]), *capfd.readouterr()

    return command


def write_events(path, events):
    path.write_text("\n".join(map(json.dumps, events)))
    return path


@pytest.mark.parametrize("shop", sorted((ROOT / "config" / "shops").iterdir()), ids=lambda path: path.name)
def test_each_example_shop_is_solved_and_passes_the_check(run, tmp_path, shop):
    status, output, _ = run("solve", shop, *QUICK, "--output", "plan.json")
    assert (status, output) == (0, (tmp_path / "plan.json").read_text())
    assert {operation["order"] for operation in json.loads(output)["operations"]} == load_shop(shop).orders.keys()
    assert run("check", shop, "plan.json")[0] == 0


def test_the_starters_are_one_shop_and_every_output_is_written(run, tmp_path):
    assert (run("init")[0], run("init", "shop.xlsx")[0]) == (0, 0)
    assert run("check", "shop.toml", "--print") == run("check", "shop.xlsx", "--print")
    outputs = [word for suffix in ("csv", "xlsx", "html", "svg") for word in ("--output", f"plan.{suffix}")]
    assert run("solve", "shop.xlsx", *QUICK, *outputs)[0] == 0
    assert all("A-4" in (tmp_path / f"plan.{suffix}").read_text() for suffix in ("csv", "html", "svg"))
    assert openpyxl.load_workbook(tmp_path / "plan.xlsx")["schedule"].max_row == 9


def test_no_command_overwrites_a_users_shop(run, tmp_path):
    (tmp_path / "shop.xlsx").write_text("mine")
    assert run("init", "shop.xlsx")[0] == run("solve", "shop.xlsx", "--output", "./shop.xlsx")[0] == 2
    assert (tmp_path / "shop.xlsx").read_text() == "mine"


def test_a_shop_without_orders_and_the_meta_of_orders(run, tmp_path):
    (tmp_path / "a.yaml").write_text("machines: [{id: M}]")
    (tmp_path / "b.csv").write_text("order,step,machine,duration,meta customer\nA,1,M,5,Ana\n")
    assert json.loads(run("solve", "a.yaml", *QUICK)[1])["operations"] == []
    assert json.loads(run("solve", "a.yaml", "--orders", "b.csv", *QUICK)[1])["order_meta"] == {
        "A": {"customer": "Ana"}
    }


def test_a_benchmark_file_is_solved_and_checked_with_the_flag_anywhere(run, tmp_path):
    (tmp_path / "a.txt").write_text("2 2\n0 3 1 2\n1 4 0 1\n")
    output = run("solve", "a.txt", "--format", "jobshop", *QUICK, "--output", "plan.json")[1]
    assert json.loads(output)["objective"]["makespan"] == 6
    assert "keeps every rule" in run("check", "a.txt", "--format", "jobshop", "plan.json")[1]


def test_a_seed_with_iterations_repeats_a_run(run):
    assert run("solve", PLANT, *QUICK, "--seed", 3)[1] == run("solve", PLANT, *QUICK, "--seed", 3)[1]


def test_a_broken_schedule_fails_the_check(run, tmp_path):
    schedule = json.loads(run("solve", PLANT, *QUICK)[1])
    del schedule["objective"]
    (tmp_path / "plan.json").write_text(json.dumps(schedule))
    assert run("check", PLANT, "plan.json")[0] == 0
    schedule["operations"][0]["end"] += 1
    (tmp_path / "plan.json").write_text(json.dumps(schedule))
    status, output, _ = run("check", PLANT, "plan.json")
    assert (status, schedule["operations"][0]["order"] in output) == (1, True)


def replans(run, tmp_path):
    first, later = write_events(tmp_path / "1.jsonl", FIRST_EVENTS), write_events(tmp_path / "2.jsonl", [LATER_EVENT])
    write_events(tmp_path / "all.jsonl", [*FIRST_EVENTS, LATER_EVENT])
    run("solve", PLANT, *QUICK, "--output", "0.json")
    run("solve", PLANT, *QUICK, "--from", "0.json", "--events", first, "--output", "1.json")
    return run("solve", PLANT, *QUICK, "--from", "1.json", "--events", later, "--output", "2.json")[1]


def test_a_replan_can_be_checked_and_replanned_from_its_own_file(run, tmp_path):
    output = replans(run, tmp_path)
    schedule = json.loads(output)
    assert (schedule["now"], schedule["version"], schedule["last_event"]) == (400, 3, "e3")
    assert {"running", "planned"} <= {operation["state"] for operation in schedule["operations"]}
    assert run("solve", PLANT, *QUICK, "--from", "1.json", "--events", "all.jsonl")[1] == output
    assert run("check", PLANT, "2.json")[0] == 0
    del schedule["replanned_from"]
    (tmp_path / "bare.json").write_text(json.dumps(schedule))
    assert run("check", PLANT, "bare.json", "--from", "1.json", "--events", "2.jsonl")[0] == 0
    assert run("check", PLANT, "bare.json", "--events", "all.jsonl")[0] == 0


@needs_shared
def test_replans_pass_the_referee(run, tmp_path):
    replans(run, tmp_path)
    command = [sys.executable, SHARED / "referee.py", PLANT, "1.json", "--previous", "0.json", "--events", "1.jsonl"]
    verdict = subprocess.run(command, capture_output=True, text=True, check=False)
    assert verdict.returncode == 0, verdict.stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--output", "plan.pdf"), "must end in .json"),
        (("--output", "nowhere/plan.json"), "cannot be written"),
        (("--solver", "defalt"), "did you mean 'default'?"),
        (("--set", "colour=red"), "no parameter 'colour'"),
        (("--events", "e.jsonl"), "e.jsonl:2: "),
        (("--from", "other.json"), "other.json: not a schedule of this shop"),
    ],
)
def test_bad_input_is_status_2_with_the_cause(run, tmp_path, words, message):
    write_events(tmp_path / "e.jsonl", [{"type": "tick"}, {"type": "order_cancelled", "order": "nobody"}])
    operation = {"order": "nobody", "step": "1", "machine": "M", "start": 0, "end": 1}
    (tmp_path / "other.json").write_text(json.dumps({"operations": [operation]}))
    status, output, errors = run("solve", PLANT, *QUICK, *words)
    assert (status, output) == (2, "")
    assert message in errors


def test_schema_prints_one_or_all(run):
    assert json.loads(run("schema")[1])["event"] == json.loads(run("schema", "event")[1])


def test_check_loads_no_heavy_library(run):
    run("solve", PLANT, *QUICK, "--output", "plan.json")
    script = "import sys; from retakt.main import main; main(sys.argv[1:]); print(*sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", script, "check", PLANT, "plan.json"], text=True).split()
    assert "retakt.shop.check" in words
    assert not {"numba", "numpy", "yaml", "rich", "xlsxwriter", "openpyxl", "charset_normalizer"} & set(words)


def test_a_terminal_gets_a_progress_bar_a_table_and_the_bound(tmp_path):
    (tmp_path / "a.csv").write_text("order,step,machine,duration\n[red]A,1,M,5\nB,1,M,7\n")
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "retakt", "solve", tmp_path / "a.csv", "--budget", "0.2"]
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env={**os.environ, "TERM": "xterm"}) as process:
        os.close(theirs)
        screen = read_until_closed(ours)
    assert process.returncode == 0
    assert all(text in screen for text in ("Searching", "[red]A", "makespan 12", "Lower bound 12"))


def read_until_closed(terminal):
    seen = b""
    with os.fdopen(terminal, "rb", buffering=0) as file:
        try:
            while chunk := file.read(4096):
                seen += chunk
        except OSError:  # how Linux says that the other side has gone
            pass
    return seen.decode()
