"""A lock between processes, also on a cluster's file system that has no ``flock``.

There the lock is a *lease*: a marker file that its holder keeps renewing. A process on another host
cannot ask whether the holder is alive, so it takes over a lease that is no longer renewed.
"""

import logging
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, SoftFileLease, Timeout

LEASE_SECONDS = 30.0
"""A lease that has not been renewed for this long is taken over. Every version must agree."""
_SPARE_SECONDS = 5.0


class LockedError(Exception):
    """Another process holds the lock."""

    def __init__(self, marker: Path | None) -> None:
        self.marker = marker
        """The file whose removal would free the lock. There is none with ``flock``."""


@contextmanager
def held(path: Path, seconds: float) -> Iterator[Callable[[], bool]]:
    """Hold the lock, and yield a function that tells whether this process still has it.

    Raises `LockedError` after `seconds`. A lease is watched at least until it would have run out.
    """
    if _has_flock(path):
        try:
            lock = FileLock(path).acquire(seconds, poll_interval=0.005)
        except Timeout:
            raise LockedError(None) from None
        with lock:
            yield lambda: True
        return
    # `flock` leaves this file empty. One with content is the marker of an earlier Flocklet, which
    # never renews it, and so may be alive.
    if path.exists() and path.stat().st_size:
        raise LockedError(path)
    lease = SoftFileLease(
        f"{path}.lease", lease_duration=LEASE_SECONDS, heartbeat_interval=LEASE_SECONDS / 10
    )
    with _acquired(lease, seconds):
        yield lambda: lease.is_lock_held_by_us


def _has_flock(path: Path) -> bool:
    """Tell whether the system can lock a file beside this one, and frees it when a process dies."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(prefix=f"{path.name}.", dir=path.parent) as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:  # Each kind of file system has its own code for this.
            return False
    return True


def _acquired(lease: SoftFileLease, seconds: float) -> AbstractContextManager[object]:
    """If the caller would rather not wait, the user is told why it does."""
    if not seconds:
        with suppress(Timeout):
            return lease.acquire(0)
        logging.getLogger("flocklet").warning(
            f"{lease.lock_file} is held. Waiting {LEASE_SECONDS:g} s to see whether its job is "
            "still alive."
        )
    try:
        return lease.acquire(max(seconds, LEASE_SECONDS + _SPARE_SECONDS))
    except Timeout:
        raise LockedError(Path(lease.lock_file)) from None
