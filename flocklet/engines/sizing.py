"""How many actors hold a fleet, and whether memory can hold them."""

import os
import sys

from flocklet.errors import InputError
from flocklet.files.limits import MEGABYTE, size_in_words
from flocklet.memory import free_bytes

ACTOR_BYTES = 200 * MEGABYTE
"""An actor's own memory once its kernels are loaded, rounded up."""

ONE_EACH_UP_TO = 32
"""Up to this many cloudlets, each has its own actor unless the user says otherwise."""


def usable_cores() -> int:
    """Return how many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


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
