"""Commands in a session of their own, so that a test can tell which processes are theirs."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

PATIENCE_SECONDS = 180


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return found


class Command:
    """A program and its arguments. Its standard output and error are kept together."""

    def __init__(self, arguments, variables, log):
        self._log = log
        self.process = subprocess.Popen(
            list(map(str, arguments)),
            cwd=Path(__file__).parents[2],
            env={**os.environ, **variables},
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            text=True,
            start_new_session=True,
            # A test run in the background would pass on that it ignores Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    @property
    def output(self):
        return os.pread(self._log.fileno(), 10**6, 0).decode()

    def family(self):
        """The live processes of its session, orphans included."""
        found = []
        for pid in filter(self._is_ours, psutil.pids()):
            with suppress(psutil.Error):
                process = psutil.Process(pid)
                found += [process] * (process.status() != psutil.STATUS_ZOMBIE)
        return found

    def wait_for(self, condition, what):
        """Wait for something that must happen while the command runs."""

        def check():
            assert self.process.poll() is None, self.output
            return condition()

        return wait_until(check, what)

    def status(self):
        return self.process.wait(PATIENCE_SECONDS)

    def _is_ours(self, pid):
        with suppress(OSError):
            return os.getsid(pid) == self.process.pid


def python(*arguments, variables=None):
    return program(sys.executable, *arguments, variables=variables)


@contextmanager
def program(*arguments, variables=None):
    """Start a `Command`, and end whatever is left of it afterwards."""
    with tempfile.TemporaryFile() as log:
        command = Command(arguments, variables or {}, log)
        with command.process:
            try:
                yield command
            finally:
                for process in command.family():
                    with suppress(psutil.Error):
                        process.kill()
