"""What tests in every folder share."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
SHARED = ROOT.parent / "shared"

needs_shared = pytest.mark.skipif(
    not (SHARED / "referee.py").exists(), reason="needs the referee and the public instances in ../shared"
)


def retakt(*words, **options):
    """Run the command as a user would."""
    command = [sys.executable, "-m", "retakt", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)
