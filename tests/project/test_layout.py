"""Checks the rules for folders, imports and the wheel. `.importlinter` checks the direction of imports."""

import ast
import functools
import shutil
import subprocess
import sys
import zipfile
from collections import defaultdict
from pathlib import Path

from retakt.views.server_files import PURPOSES
from tests.support import ROOT, needs_git, project_files

pytestmark = needs_git

TOP_FOLDERS = ("cli", "shop", "solvers", "daemon", "simulator")
MOST_ENTRIES = 14
# The top folders are fixed, tests/ mirrors them, and each command has its file.
LONG_LISTS = {".", "tests", "cli/commands"}


@functools.cache
def modules():
    names = (name for name in project_files(*TOP_FOLDERS) if name.endswith(".py"))
    return {name: ast.parse((ROOT / name).read_text(encoding="utf-8")) for name in names}


def test_imports_inside_a_top_folder_are_relative():
    for name, module in modules().items():
        for node in ast.walk(module):
            if isinstance(node, ast.ImportFrom) and not node.level and node.module.startswith("retakt."):
                target = node.module.split(".")[1]
                assert (target if target in TOP_FOLDERS else "cli") != name.partition("/")[0], f"{name}:{node.lineno}"


def test_a_folder_of_code_or_pages_has_about_a_dozen_entries():
    entries = defaultdict(set)
    for path in map(Path, project_files()):
        if path.suffix in (".py", ".js", ".md") and path.name != "__init__.py":
            for entry in (path, *path.parents[:-1]):
                entries[entry.parent.as_posix()].add(entry.name)
    sizes = {folder: len(names) for folder, names in entries.items() if folder not in LONG_LISTS}
    assert {folder: size for folder, size in sizes.items() if size > MOST_ENTRIES} == {}


def test_each_group_of_the_source_has_its_folder_of_tests():
    groups = {"/".join(parts[:2]) for name in modules() if len(parts := name.split("/")) > 2 and parts[0] != "cli"}
    assert sorted(group for group in groups if not any((ROOT / "tests" / group).rglob("test_*.py"))) == []


def test_the_wheel_holds_every_tracked_file(tmp_path):
    sources = project_files(*TOP_FOLDERS)
    for name in (*sources, *project_files("config", "systemd"), "pyproject.toml", "setup.py", "README.md", "LICENSE"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    (left_over := tmp_path / "build/lib/retakt/of_an_earlier_release.py").parent.mkdir(parents=True)
    left_over.touch()
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, capture_output=True, check=True)
    with zipfile.ZipFile(next((tmp_path / "dist").glob("*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if name.startswith("retakt/")}
    templates = [f"{'systemd' if name.endswith('.service') else 'config'}/{name}" for name in PURPOSES]
    assert packed == {f"retakt/{name.removeprefix('cli/')}" for name in (*sources, *templates)}
