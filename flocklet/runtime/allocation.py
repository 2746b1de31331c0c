"""The CPUs and memory that a container or a Slurm job allows, which may be less than the host's."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path, PurePosixPath
from time import monotonic
from typing import NamedTuple

import psutil

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIPS = Path("/proc/self/cgroup")
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)
"""For cgroups v2 and v1: the limit, the usage, and the prefix of the keys in memory.stat."""


class MemoryLimit(NamedTuple):
    """The bytes that a group of processes may hold, and those that it holds now."""

    allowed: int
    used: int


def cpu_limit() -> float:
    """Return how many CPUs are allowed, which may be a fraction, or infinite."""
    limits = [_slurm_number("CPUS_ON_NODE") or math.inf]
    for folder in _groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # No limit is written "max" or -1.
                quota, period = " ".join((folder / name).read_text() for name in names).split()
                limits += [int(quota) / int(period)] * (int(quota) > 0)
    return min(limits)


def memory_limits() -> Iterator[MemoryLimit]:
    """Yield each limit on this process. Files that the system only caches do not count as used."""
    for folder in _groups("memory"):
        for limit, usage, prefix in _MEMORY_FILES:
            with suppress(OSError, ValueError):
                allowed, used = (int((folder / name).read_text()) for name in (limit, usage))
                yield MemoryLimit(allowed, max(used - _cached(folder, prefix), 0))
    # Many sites count a job's memory without a cgroup, and end the job if it takes more. Slurm then
    # adds up the resident sizes, in which a shared page counts once for each process.
    if cpus := _slurm_number("CPUS_ON_NODE"):
        megabytes = _slurm_number("MEM_PER_NODE") or cpus * _slurm_number("MEM_PER_CPU")
        if megabytes:
            job = _job_processes(os.environ.get("SLURM_JOB_ID", ""), int(monotonic()))
            yield MemoryLimit(megabytes * 2**20, sum(_resident_bytes(each)[0] for each in job))


def held_bytes(process: psutil.Process) -> int:
    """Return the memory that a process shares with no other, or 0 if it has ended."""
    resident, shared = _resident_bytes(process)
    return resident - shared


def _resident_bytes(process: psutil.Process) -> tuple[int, int]:
    """Return all of a process's resident memory, and the part that it may share."""
    try:
        memory = process.memory_info()
    except psutil.Error:
        return 0, 0
    return int(memory.rss), int(getattr(memory, "shared", 0))


@cache
def _groups(controller: str) -> list[Path]:
    """Return the folders of this process's cgroup and those above it, as the limits of all hold."""
    folders = []
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                root, group = _CGROUPS / (controllers and controller), PurePosixPath(path[1:])
                folders += [root / each for each in (group, *group.parents)]
    return [folder for folder in folders if folder.is_dir()]


def _cached(folder: Path, prefix: str) -> int:
    with suppress(OSError):
        counts = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        return sum(int(counts.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive"))
    return 0


def _slurm_number(name: str) -> int:
    text = os.environ.get(f"SLURM_{name}", "")
    return int(text) if text.isdecimal() else 0


@lru_cache(1)
def _job_processes(job: str, _second: int) -> set[psutil.Process]:
    """Find the job's processes on this host, at most once a second."""
    found = {psutil.Process()}
    for process in psutil.process_iter() if job else ():
        with suppress(psutil.Error, OSError):
            if process.environ().get("SLURM_JOB_ID") == job:
                found.add(process)
    return found
