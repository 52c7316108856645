import os
import pty
import shutil
import subprocess
import sys
import tomllib

import pytest

from retakt.main import main
from retakt.shop.formats.load import load_shop
from tests.support import ROOT

EXPORT = "WO,Op Seq,Work Center,Qty,Hours,Due,Priority\nA,10,saw,4,2,25/03/2027,1\nB,10,saw,2,1,02/04/2027,3\n"


@pytest.fixture
def export(tmp_path):
    (tmp_path / "week-12.csv").write_text(EXPORT)
    return tmp_path / "week-12.csv"


def test_without_a_terminal_the_answers_are_named_and_then_kept_for_later_exports(export, capsys):
    assert main(["import", str(export)]) == 2
    out, error = capsys.readouterr()
    assert "Work Center" in out
    assert "--answer 'column.Hours=duration (h per lot)'" in error
    assert "--answer 'priority=lowest first'" in error
    assert list(export.parent.iterdir()) == [export]

    answers = ["--answer", "column.Hours=duration (h per lot)", "--answer", "priority=lowest first"]
    assert main(["import", str(export), *answers]) == 0
    assert "2 orders, 3 hours of work" in capsys.readouterr().out
    later = export.with_name("week-13.csv")
    later.write_text(EXPORT.replace("25/03", "05/04"))
    shop = load_shop(later)
    assert (shop.name, shop.timebase.show_instant(shop.orders["A"].due)[:10]) == ("week-12", "2027-04-06")
    assert shop.orders["A"].routes[0].steps[0].duration("saw", 4) == 7200
    assert main(["import", str(export)]) == 0


def test_at_a_terminal_it_asks(export):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"9\nnonsense\n2\n1\n")
    done = subprocess.run(
        [sys.executable, "-m", "retakt", "import", export], stdin=terminal, stdout=terminal, timeout=60
    )
    shown = os.read(keyboard, 65536).decode()
    os.close(keyboard), os.close(terminal)
    mapping = tomllib.loads(export.with_name("week-12.mapping.toml").read_text())
    assert (done.returncode, "unknown column 'nonsense'" in shown) == (0, True)
    assert (mapping["settings"]["priority"], mapping["sheets"][0]["columns"]["Hours"]) == (
        "lowest first",
        "run_total (h)",
    )


def test_orders_for_a_shop_file(tmp_path):
    shop, orders = tmp_path / "shop.yaml", tmp_path / "jobs.csv"
    shop.write_text("{machines: [{id: M}], products: [{id: P, routes: [{steps: [{machines: {M: 1}}]}]}]}")
    orders.write_text("Zlecenie,item,qty\nZ1,P,4\n")
    assert main(["import", str(orders), "--shop", str(shop), "--answer", "column_for.order=Zlecenie"]) == 0
    assert load_shop(shop, orders=orders) == load_shop(tmp_path / "jobs.mapping.toml")
    assert load_shop(shop, orders=orders).orders["Z1"].quantity == 4


def test_another_file_is_not_overwritten(export, tmp_path):
    (tmp_path / "retakt.toml").write_text("budget = 2\n")
    answers = ["--answer", "column.Hours=fixed", "--answer", "priority=lowest"]
    assert main(["import", str(export), *answers, "--output", str(tmp_path / "retakt.toml")]) == 2
    assert (tmp_path / "retakt.toml").read_text() == "budget = 2\n"


def test_solving_a_sheet_without_orders_is_an_error(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("product,step,machine,duration\nP,1,M,1\n")
    assert (main(["check", str(tmp_path / "a.csv")]), main(["solve", str(tmp_path / "a.csv")])) == (0, 2)
    assert "gives no orders to plan" in capsys.readouterr().err


@pytest.mark.parametrize("command", [["check"], ["import", "--dry-run"]])
def test_every_row_is_accounted_for_beside_the_hours(tmp_path, capsys, command):
    rows = ["A,10,saw,60,done", "A,20,mill,90,", "A,20,lathe,120,", "A,20,mill,90,", "B,10,saw,30,cancelled", ""]
    rows += ["C,10,saw,600,open", "Total,,,990,"]
    (tmp_path / "routings.csv").write_text("\n".join(["order,step,machine,duration (min),status", *rows]))
    (tmp_path / "stamps.csv").write_text("who,when\nAna,today\n")
    answers = ["--answer", "same_step=alternatives", "--answer", "sheet.stamps=ignore"]
    assert main([*command, str(tmp_path), *answers]) == 0
    shown = [
        " ".join(line.replace(f"{tmp_path}/", "").split()) for line in capsys.readouterr().out.splitlines() if line
    ]
    assert shown[shown.index("routings.csv: 7 rows: 2 planned, 2 merged, 3 left out") + 1 :][:16] == [
        "row 4 is merged with row 3: it is an alternative machine",
        "row 5 is merged with row 3: it repeats that row",
        "1 left out, as their step is finished: row 2",
        "1 left out, as their order is cancelled: row 6",
        "1 left out, as they are totals: row 9",
        "stamps.csv: 1 row: 0 planned, 0 merged, 1 left out",
        "1 left out, as their sheet is not read: row 2",
        "2 orders, 11.75 hours of work:",
        *("machine hours", "saw 10", "lathe 1", "mill 0.75"),
        *("The longest operations:", "order step machines quantity hours", "C 10 saw 1 10", "A 20 mill, lathe 1 1.5"),
    ]


def test_the_starter_workbook_leaves_nothing_to_ask(tmp_path):
    assert main(["init", str(tmp_path / "shop.xlsx")]) == 0
    assert main(["import", str(tmp_path / "shop.xlsx")]) == 0


def test_the_example_folder_gives_people_tanks_and_moulds():
    shop = load_shop(ROOT / "examples/cream-plant")
    mix, mould = (shop.products[name].routes[0].steps[0] for name in ("Nut cream", "Tub"))
    assert (mix.blocks, mix.people, len(shop.people)) == ("end", {"Mixing": 1}, 5)
    assert shop.machines["Tank 1"].service.limit == 3
    assert list(shop.mounted_tools(mould)) == ["Tub mould"]


def test_a_setting_that_the_mapping_overrules_says_so(tmp_path, caplog):
    folder = shutil.copytree(ROOT / "examples/cream-plant", tmp_path / "plant")
    settings = (folder / "settings.csv").read_text()
    (folder / "settings.csv").unlink()
    assert main(["import", str(folder), "--answer", "timezone=Asia/Tokyo", "--answer", "time_unit=min"]) == 0
    (folder / "settings.csv").write_text(settings)
    assert load_shop(folder).timebase.timezone == "Asia/Tokyo"
    [note] = [line for line in caplog.text.splitlines() if "is not used" in line]
    assert "settings.csv" in note and "sets timezone to 'Asia/Tokyo'" in note
