"""Installs the top folders under the one name `retakt`, a mapping in which pyproject.toml cannot discover packages."""

import shutil

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py

FOLDERS = {"retakt": "cli"} | {f"retakt.{name}": name for name in ("shop", "solvers", "daemon", "simulator")}
# These hold no code. pyproject.toml lists the files of theirs that `retakt init --server` needs.
TEMPLATES = {
    f"retakt.{name}".replace("/", "."): name for name in ("systemd", "config", "config/prometheus", "config/grafana")
}


class FreshBuild(build_py):
    """Builds from an empty folder, since setuptools would also pack the modules that an earlier build left there."""

    def run(self) -> None:
        """Empty the build folder, then build."""
        shutil.rmtree(f"{self.build_lib}/retakt", ignore_errors=True)
        super().run()


setup(
    cmdclass={"build_py": FreshBuild},
    package_dir=FOLDERS | TEMPLATES,
    packages=[
        *FOLDERS,
        *TEMPLATES,
        *(f"{top}.{inner}" for top, folder in FOLDERS.items() for inner in find_packages(folder)),
    ],
)
