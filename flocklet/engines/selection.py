"""Choosing an engine by name."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral

from flocklet.runtime.arguments import is_positive
from flocklet.runtime.errors import InputError, suggest
from flocklet.simulation.engine import Engine

ENGINES = ("local", "ray")
TIMEOUT_SECONDS = 120.0


def check_engine(
    name: str, actors: int | None, address: str | None, timeout: float, cloudlets: int
) -> None:
    """Raise `InputError` unless the options go together and the actors fit in memory."""
    if name not in ENGINES:
        raise InputError(f"There is no engine '{name}'. {suggest(str(name), ENGINES)}")
    if name == "local" and (actors is not None or address is not None):
        raise InputError("--actors and --address are for Ray. Add --engine ray.")
    if actors is not None and (not isinstance(actors, Integral) or actors < 1):
        raise InputError(f"--actors {actors}: give a whole number from 1.")
    if not is_positive(timeout):
        raise InputError(f"--timeout {timeout}: give a number of seconds above 0.")
    if name == "ray" and address is None:
        from flocklet.engines.ray_session import ray_is_running
        from flocklet.engines.sizing import check_memory_here

        if not ray_is_running():  # A user's own Ray may span more machines.
            check_memory_here(actors, cloudlets)


@contextmanager
def open_engine(
    name: str, actors: int | None, address: str | None, timeout: float
) -> Iterator[Engine]:
    """Start the engine, and stop all that it started afterwards."""
    if name == "local":
        from flocklet.engines.local import LocalEngine

        yield LocalEngine()
        return
    from flocklet.engines.ray_session import ray_session

    with ray_session(address):
        from flocklet.engines.ray_engine import RayEngine  # Only once Ray has been checked.

        with RayEngine(actors, float(timeout)) as engine:
            yield engine
