"""Clearing away a private Ray, even if the process that started it is killed.

Ray's agents outlive a start that is cut short, and its folder may hold gigabytes. Its processes are
known by a variable that names that folder, which was made for them alone.
"""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

PRIVATE_HOME = "FLOCKLET_RAY_HOME"
_SCANS = 3
"""A process that is just starting shows no environment, so one scan may miss it."""


def kill_children(home: str) -> None:
    """Kill the processes that were started with this private home."""
    for _ in range(_SCANS):
        for pid in set(psutil.pids()) - {os.getpid()}:
            with suppress(psutil.Error, OSError):
                if (process := psutil.Process(pid)).environ().get(PRIVATE_HOME) == home:
                    process.kill()
        time.sleep(0.03)


@contextmanager
def cleanup_after_crash(home: str) -> Iterator[None]:
    """Keep a small process that kills Ray's processes and removes the folder, if this one dies."""
    with subprocess.Popen(
        [sys.executable, "-P", __file__, home],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as watcher:
        try:
            yield
        finally:
            watcher.kill()


if __name__ == "__main__":
    sys.stdin.read()  # It ends when the driver does.
    for _ in range(_SCANS):
        kill_children(sys.argv[1])
        shutil.rmtree(sys.argv[1], ignore_errors=True)
        time.sleep(1)
