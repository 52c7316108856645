"""Installs an earlier release from git into an environment of its own, to run beside the present code."""

import os
import shutil
import subprocess
import tarfile
from io import BytesIO
from pathlib import Path

ROOT = Path(__file__).parent.parent.parent
FIRST, LATEST = "3bece23", "5966acc"
RELEASES = (FIRST, LATEST, "b4562de")


def release_python(commit: str) -> Path:
    """Return the release's interpreter. RETAKT_RELEASE_PYTHON may name one in a checkout that is installed already."""
    if given := os.environ.get("RETAKT_RELEASE_PYTHON"):
        return Path(given)
    folder = ROOT / "build" / f"release-{commit}"
    if not (folder / "installed").exists():
        shutil.rmtree(folder, ignore_errors=True)
        files = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=BytesIO(files)) as archive:
            archive.extractall(folder, filter="tar")
        subprocess.run(
            [folder / "run", "--no-dev", "--no-compile-bytecode", "retakt", "--help"],
            cwd=folder,
            check=True,
            stdout=subprocess.DEVNULL,
        )
        (folder / "installed").touch()
    return folder / ".venv" / "bin" / "python"
