"""`retakt init --server` writes files that suit the user's shop, and overwrites nothing unasked."""

import pytest

from retakt.daemon.settings.sources import load_settings
from retakt.main import main
from retakt.shop.topics import topics_for
from retakt.views.server_files import PURPOSES
from tests.support import ROOT


@pytest.fixture
def shop(tmp_path):
    path = tmp_path / 'granite "Süd".yaml'
    path.write_text("name: hall 2/a\nmachines: [{id: M}]")
    return path


def test_the_server_files_name_the_users_shop_and_its_topics(shop, tmp_path):
    folder = tmp_path / "new/server"
    assert main(["init", str(shop), "--server", str(folder)]) == 0
    assert {path.relative_to(folder).as_posix() for path in folder.rglob("*.*")} == set(PURPOSES)
    assert load_settings(folder / "retakt.toml").shop_path == shop
    acl = (folder / "mosquitto.acl").read_text()
    assert f"topic write {topics_for('hall 2/a').schedule}\n" in acl and "granite" not in acl
    assert (folder / "retakt@.service").read_text() == (ROOT / "systemd/retakt@.service").read_text()


def test_one_existing_file_stops_all_from_being_written_until_forced(shop, tmp_path, capsys):
    mine = tmp_path / "server/mosquitto.acl"
    mine.parent.mkdir()
    mine.write_text("mine")
    words = ["init", str(shop), "--server", str(mine.parent)]
    assert main(words) == 2 and f"{mine}: already exists" in capsys.readouterr().err
    assert (list(mine.parent.iterdir()), mine.read_text()) == ([mine], "mine")
    assert main([*words, "--force"]) == 0 and mine.read_text() != "mine"


def test_the_shop_must_exist_and_is_never_overwritten(tmp_path, capsys):
    words = ["init", str(tmp_path / "retakt.toml"), "--server", str(tmp_path), "--force"]
    assert main(words) == 2 and "no such shop" in capsys.readouterr().err
    assert main(words[:2]) == 0
    assert main(words) == 2 and "would be overwritten" in capsys.readouterr().err
