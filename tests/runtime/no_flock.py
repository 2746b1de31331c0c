"""A folder on a file system without ``flock``, and the markers that other hosts leave in it."""

import errno
import fcntl
import os
import re
import socket
from pathlib import Path

from flocklet.runtime import file_lock


def refuse_flock(monkeypatch, folder, code=errno.ENOSYS):
    """Only in this folder, as other tests are using the kernels' cache meanwhile."""
    real = fcntl.flock

    def flock(file, operation):
        number = file if isinstance(file, int) else file.fileno()
        if Path(f"/proc/self/fd/{number}").readlink().is_relative_to(folder):
            raise OSError(code, os.strerror(code))
        return real(file, operation)

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(file_lock, "LEASE_SECONDS", 0.5)


def leave_lease(lock):
    """Leave what a job leaves that is killed on another host, and return that file."""
    lease = Path(f"{lock}.lease")
    with file_lock.held(lock, 0):
        text, found = re.subn(rf"(?m){re.escape(socket.gethostname())}$", "far", lease.read_text())
    assert found == 1
    lease.write_text(text)
    return lease


def leave_old_marker(lock):
    """Leave what Flocklet 0.3.0 leaves. Its holder never renews it, so may be alive."""
    lock.write_text("4242\nfar\n")
