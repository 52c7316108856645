"""Holds the helpers that tests in every folder share."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
SHARED = ROOT.parent / "shared"

needs_git = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout to know its files")
needs_shared = pytest.mark.skipif(
    not (SHARED / "referee.py").exists(), reason="needs the referee and the public instances in ../shared"
)


def retakt(*words, **options):
    """Run the command as a user would."""
    command = [sys.executable, "-m", "retakt", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def project_files(*folders):
    """List the files that a clone would hold if the working tree were committed, as paths from its root."""
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", *folders]
    names = subprocess.run(listing, cwd=ROOT, capture_output=True, text=True, check=True).stdout.split("\0")
    return [name for name in names if (ROOT / name).is_file()]
