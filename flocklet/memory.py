"""How much memory this process can still get."""

import math
import sys
from contextlib import suppress
from pathlib import Path

import psutil


def free_bytes() -> int:
    """Return what is free on the machine, or less if a container's limit is lower."""
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limit = int(Path("/sys/fs/cgroup", name).read_text())
            return int(min(psutil.virtual_memory().available, limit))
    return int(psutil.virtual_memory().available)


def address_space_limit() -> float:
    """Return the bytes that ``ulimit -v`` allows each process, which may be infinite."""
    if sys.platform != "linux":
        return math.inf
    limit = psutil.Process().rlimit(psutil.RLIMIT_AS)[0]
    return math.inf if limit == psutil.RLIM_INFINITY else int(limit)


def free_bytes_for_this_process() -> int:
    """Return `free_bytes` and free swap, or less if ``ulimit -v`` leaves less."""
    left = address_space_limit() - psutil.Process().memory_info().vms
    return int(max(min(free_bytes() + psutil.swap_memory().free, left), 0))
