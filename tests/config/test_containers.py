"""Checks the container files against the rest of the project, as far as that is possible without a container engine."""

import re
import tomllib

import yaml

from retakt.daemon.settings.sources import load_settings
from retakt.views.server_files import PURPOSES
from tests.support import ROOT

FOLDER = ROOT / "config/containers"
SERVICES = yaml.safe_load((FOLDER / "compose.yaml").read_text())["services"]
IMAGE = (ROOT / "Containerfile").read_text()


def test_mounted_files_exist_and_ports_stay_on_loopback():
    for service in SERVICES.values():
        mounted = [volume.partition(":")[0] for volume in service["volumes"] if volume.startswith(".")]
        assert mounted and [name for name in mounted if not (FOLDER / name).exists()] == []
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])


def test_the_daemons_variables_take_effect_and_prometheus_scrapes_its_port(monkeypatch):
    for name, value in [*re.findall(r"(RETAKT_\w+)=(\S+)", IMAGE), *SERVICES["retakt"]["environment"].items()]:
        monkeypatch.setenv(name, value)
    settings = load_settings(ROOT / "config/retakt.toml")
    assert settings.broker.address == ("mosquitto", 1883) and settings.broker.login()[0] == "retakt"
    assert settings.console.token() and str(settings.db_path).startswith("/var/lib/retakt/")
    [job] = yaml.safe_load((FOLDER / "prometheus.yml").read_text())["scrape_configs"]
    assert job["static_configs"] == [{"targets": [settings.http.replace("0.0.0.0", "retakt")]}]


def test_the_image_is_built_from_all_that_the_package_needs_on_a_supported_python():
    patterns = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M)
    copied = {path for pattern in patterns for path in ROOT.glob(pattern)}
    needed = [next(ROOT.glob(f"[cs]*/{name}")) for name in PURPOSES]
    needed += [ROOT / name for name in ("cli", "daemon", "shop", "simulator", "solvers", "setup.py", "README.md")]
    assert [path for path in needed if copied.isdisjoint([path, *path.parents])] == []
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["classifiers"]
    [version] = set(re.findall(r"FROM python:([\d.]+)", IMAGE))
    assert f"Programming Language :: Python :: {version}" in declared
