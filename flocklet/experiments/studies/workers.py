"""How many workers a sweep has."""

from numbers import Integral

from flocklet.engines.ray_session import ray_is_running
from flocklet.engines.sizing import ACTOR_BYTES, usable_cores
from flocklet.files.limits import size_in_words
from flocklet.runtime.errors import InputError
from flocklet.runtime.memory import free_bytes


def check_workers(workers: int | None, address: str | None) -> None:
    """Raise `InputError` unless the number is one that an embedded Ray's machine can hold."""
    if workers is None:
        return
    if not isinstance(workers, Integral) or workers < 1:
        raise InputError(f"--workers {workers}: give a whole number from 1.")
    free = free_bytes()
    if address is None and not ray_is_running() and int(workers) * ACTOR_BYTES > free:
        raise InputError(
            f"--workers {workers}: each needs about {size_in_words(ACTOR_BYTES)} of memory, and "
            f"this machine has {size_in_words(free)} free. It has {usable_cores()} cores, and more "
            "workers than cores gain nothing."
        )


def embedded_cpus(workers: int | None, runs: int) -> int:
    """Return the CPUs of an embedded Ray, which starts a process for each."""
    return min(int(workers or usable_cores()), runs)
