"""Runs the `retakt` command when the package is started as `python -m retakt`."""

import sys

from .main import main

if __name__ == "__main__":
    sys.exit(main())
