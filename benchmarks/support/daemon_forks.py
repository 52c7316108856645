"""Starts daemons as forks of a process that has the engine loaded, which saves seconds in each of many rounds."""

import multiprocessing
import os

import retakt.commands.run
import retakt.daemon.service
import retakt.daemon.settings.sources  # noqa: F401 (these are loaded once, for all forks)
from retakt.main import main
from retakt.solvers.planner import Planner

Planner().warm_up()

_forks = multiprocessing.get_context("forkserver")
# Each fork runs the benchmark's own module again, which is quick only if its imports are loaded.
_forks.set_forkserver_preload([__name__, "benchmarks.support.daemon_site", "tests.daemon.crashes"])


def _run(words, log):
    os.dup2(log.fileno(), 2)
    Planner.warm_up = lambda *_: None  # the process that was forked has done it, and it touches no journal
    raise SystemExit(main(words))


class Fork:
    """Imitates as much of `subprocess.Popen` as the tests' `Daemon` uses, for a forked process."""

    def __init__(self, words):
        ours, theirs = _forks.Pipe(duplex=False)
        self._process = _forks.Process(target=_run, args=(words, theirs))
        self._process.start()
        self.stderr = os.fdopen(os.dup(ours.fileno()))

    @property
    def returncode(self):
        return self._process.exitcode

    def send_signal(self, number):
        if self._process.is_alive():
            os.kill(self._process.pid, number)

    def wait(self, seconds):
        self._process.join(seconds)
