"""How much memory this process can still get."""

import math
import sys

import psutil

from flocklet.runtime.allocation import memory_limits


def total_bytes() -> int:
    """Return the machine's memory, or less if a container or a Slurm job allows less."""
    return min([int(psutil.virtual_memory().total), *(each.allowed for each in memory_limits())])


def free_bytes() -> int:
    """Return what is free on the machine, or less if a container or a Slurm job has less left."""
    left = (max(each.allowed - each.used, 0) for each in memory_limits())
    return min([int(psutil.virtual_memory().available), *left])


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
