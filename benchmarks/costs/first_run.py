"""Installs the committed code outside the checkout as a new user would, runs the demo, and times its first schedule.

./run python -m benchmarks.costs.first_run {clone,wheel,git} [--python PYTHON] [--cold]
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.support.release import ROOT

FIRST_SCHEDULE = ("A first schedule", "The morning's plan")


def install(source, python, folder):
    """Return the words that start retakt, and the environment that it is in."""

    def run(*words):
        subprocess.run(words, cwd=folder, check=True, stdout=subprocess.DEVNULL)

    if source != "git":
        run("git", "clone", "--quiet", ROOT, "clone")
    if source == "clone":
        run("clone/run", "retakt", "--version")
        return [folder / "clone/run", "retakt"], folder / "clone/.venv"
    run(python, "-m", "venv", "env")
    if source == "wheel":
        run("env/bin/pip", "wheel", "--no-deps", "./clone")
        run("env/bin/pip", "install", *folder.glob("retakt-*.whl"))
    else:
        run("env/bin/pip", "install", f"git+{ROOT.as_uri()}")
    return [folder / "env/bin/retakt"], folder / "env"


def cpu_seconds(pid):
    """Return the processor time of a process so far, on Linux. Other work on the machine hardly changes it."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def time_demo(environment_folder, folder, variables):
    words = [environment_folder / "bin/retakt", "demo", "--seconds", "0"]
    began, printed = time.monotonic(), ""
    with subprocess.Popen(words, cwd=folder, env=variables, stdout=subprocess.PIPE, encoding="utf-8") as demo:
        for line in demo.stdout:
            printed += line
            if line.startswith(FIRST_SCHEDULE):
                print(f"{time.monotonic() - began:5.0f} s, {cpu_seconds(demo.pid):4.0f} s of CPU: {line}", end="")
    if demo.returncode or not (verdict := re.search(".*(less|did not cut) lateness.*", printed)):
        raise SystemExit(f"The demo failed:\n{printed}")
    print(f"{time.monotonic() - began:5.0f} s: the demo has ended. {verdict[0]}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("source", choices=("clone", "wheel", "git"))
    parser.add_argument("--python", default=sys.executable, help="for wheel and git")
    parser.add_argument("--cold", action="store_true", help="start with no compiled kernels")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, began = Path(name), time.monotonic()
        retakt, environment = install(arguments.source, arguments.python, folder)
        packages = len(list(environment.glob("lib/*/site-packages/*.dist-info")))
        print(f"{packages} packages were installed in {time.monotonic() - began:.0f} s, downloads included.")
        for words in (["init"], ["init", "--server", "server"]):
            subprocess.run([*retakt, *words], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        cache = {"RETAKT_CACHE_DIR": str(folder / "kernels")} if arguments.cold else {}
        time_demo(environment, folder, os.environ | cache)


if __name__ == "__main__":
    main()
