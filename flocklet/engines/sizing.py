"""How many actors hold a fleet, and whether memory can hold them."""

import math
import os
import sys

import psutil

from flocklet.files.limits import MEGABYTE, size_in_words
from flocklet.runtime.allocation import cpu_limit
from flocklet.runtime.errors import InputError
from flocklet.runtime.memory import address_space_limit, free_bytes, total_bytes

ACTOR_BYTES = 200 * MEGABYTE
"""An actor's own memory once its kernels are loaded, rounded up."""

ONE_EACH_UP_TO = 32
"""Up to this many cloudlets, each has its own actor unless the user says otherwise."""

_LEAST_STORE_BYTES, _MOST_STORE_BYTES = 80 * MEGABYTE, 8000 * MEGABYTE
"""Ray refuses a much smaller store, and a much larger one where /dev/shm cannot hold it."""


def usable_cores() -> int:
    """Return how many cores this process may run on, and its container or Slurm job may fill."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return max(int(min(cores, cpu_limit())), 1)


def object_store_bytes() -> int | None:
    """Return a size for Ray's object store under a limit that Ray may not see, else None.

    ``ulimit -v`` counts too, as every process maps the whole store.
    """
    limit = min(address_space_limit(), total_bytes())
    if limit >= psutil.virtual_memory().total and math.isinf(address_space_limit()):
        return None
    return int(min(max(min(limit, free_bytes()) / 10, _LEAST_STORE_BYTES), _MOST_STORE_BYTES))


def actor_count(asked: int | None, cloudlets: int, cores: int) -> int:
    """Return the number of squads: as asked, else one a cloudlet, else one a core."""
    return min(int(asked or 0) or (cloudlets if cloudlets <= ONE_EACH_UP_TO else cores), cloudlets)


def check_memory(actors: int, free: float, place: str) -> None:
    """Raise `InputError` if the actors need more than is free."""
    if actors * ACTOR_BYTES > free:
        fitting = max(int(free / ACTOR_BYTES / 2), 1)
        raise InputError(
            f"{actors:,} actors need about {size_in_words(actors * ACTOR_BYTES)} of memory, and "
            f"{place} has {size_in_words(int(free))} free. Let nearby cloudlets share one "
            f"with --actors {min(fitting, usable_cores())}, or use --engine local. "
            "The results are the same."
        )


def check_memory_here(asked: int | None, cloudlets: int) -> None:
    """Refuse before an embedded Ray is even started."""
    check_memory(actor_count(asked, cloudlets, usable_cores()), free_bytes(), "this machine")
