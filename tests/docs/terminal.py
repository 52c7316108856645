"""Runs the manual's commands as a reader would, in a fresh copy of the project.

They run as they stand, but on free ports, for a short time, and with the system's folders moved into the test's own.
"""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

from retakt.solvers.kernels.compiler import cache_directory
from tests.brokers import MOSQUITTO, Mosquitto, free_port
from tests.daemon.harness import PATIENCE, until
from tests.support import ROOT, project_files

# The commands that a page leaves running in a terminal, and what each prints once it is ready.
READY = {"mosquitto -p": " running", "retakt run": " online"}
SYSTEM_FOLDERS = ("/opt", "/etc/systemd/system", "/srv/backup", "/usr/local/bin", "/var/lib")


def blocks_of(page):
    return re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)


class Terminal(contextlib.ExitStack):
    def __init__(self, home):
        super().__init__()
        self.home, self.folder, self.system = home, home / "clone", home / "system"
        self.broker, self.http_port = Mosquitto(home), free_port()
        for name in project_files():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, self.folder / name)
        for folder in SYSTEM_FOLDERS:
            Path(f"{self.system}{folder}").mkdir(parents=True)
        settings = self.folder / "config/retakt.toml"
        settings.write_text(self._on_free_ports(settings.read_text()))
        (home / "bin").mkdir()
        (home / "bin/systemctl").write_text(f'#!/bin/sh\nexec {sys.executable} {ROOT}/tests/docs/systemctl.py "$@"\n')
        (home / "bin/systemctl").chmod(0o755)
        path = [home / "bin", Path(sys.executable).parent, Path(MOSQUITTO).parent, os.environ["PATH"]]
        self.environment = os.environ | {
            "HOME": str(home),
            "PATH": os.pathsep.join(map(str, path)),
            "SYSTEM_ROOT": str(self.system),
            "RETAKT_BROKER_URL": self.broker.url,
            "RETAKT_CACHE_DIR": str(cache_directory()),
            # pip builds and installs the copy for real, but borrows its dependencies from the tests' environment.
            "PYTHONPATH": sysconfig.get_path("purelib"),
            "PIP_NO_BUILD_ISOLATION": "false",  # pip reads this one backwards
            **dict.fromkeys(("PIP_NO_DEPS", "PIP_NO_INDEX", "PIP_IGNORE_INSTALLED", "PIP_REQUIRE_VIRTUALENV"), "true"),
        }

    def follow(self, page):
        """Run the page's blocks in turn, and return all that they print."""
        blocks = blocks_of(page)
        if not any(block.startswith("mosquitto -p") for block in blocks):
            self.enter_context(self.broker)
        return "".join(map(self.run, blocks))

    def run(self, block):
        block = self._adapted(block)
        if ready := next((text for start, text in READY.items() if block.startswith(start)), None):
            return self._leave_running(block, ready)
        output = self._start(block, "commands")
        assert self._process.wait(240) == 0, f"{block}\n{output.read_text()}{output.with_suffix('.err').read_text()}"
        return output.read_text()

    def _on_free_ports(self, text):
        ports = {"1883": self.broker.port, "8437": self.http_port}
        return re.sub(r"\b(1883|8437)\b", lambda port: str(ports[port[0]]), text)

    def _adapted(self, block):
        block = self._on_free_ports(re.sub(r"(mosquitto_[ps]ub) (?!-p)", r"\1 -p 1883 ", block))
        block = block.replace("./run ", "").replace("/usr/bin/python3", "python3")
        block = re.sub(r"--budget [\d.]+", "--budget 0.2", block)
        block = re.sub(r"--(days|runs) \d+", r"--\1 2", block)
        block = re.sub(r"(?m)^retakt demo( --keep)?", "retakt demo --seconds 0", block)
        block = re.sub(r"(?m)^pytest\b", "pytest -n0 -q tests/shop/model/test_timebase.py", block)
        return re.sub(r"(?<=[\s=\"'])/(?=[a-z]+/)", f"{self.system}/", block)

    def _start(self, block, name):
        """Start a block in a process group of its own, so that all that it leaves running ends with the terminal."""
        output = self.home / f"{name}-{len(list(self.home.glob('*.out')))}.out"
        with output.open("w") as printed, output.with_suffix(".err").open("w") as errors:
            self._process = subprocess.Popen(
                ["bash", "-eo", "pipefail", "-c", block],
                cwd=self.folder,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=printed,
                stderr=errors,
                start_new_session=True,
            )
        self.callback(_end, self._process)
        return output

    def _leave_running(self, block, ready):
        log = self._start(f"exec {block}", "server").with_suffix(".err")
        until(lambda: ready in log.read_text() or self._process.poll() is not None, log.read_text, patience=240)
        assert self._process.poll() is None, log.read_text()
        return ""


def _end(process):
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGTERM)
    process.wait(PATIENCE)
