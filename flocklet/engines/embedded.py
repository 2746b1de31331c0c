"""Flocklet's private Ray, for users' own programs."""

from collections.abc import Iterator
from contextlib import contextmanager

from flocklet.engines.ray_session import ray_session
from flocklet.runtime.errors import InputError


@contextmanager
def embedded_ray(cpus: int | None = None) -> Iterator[None]:
    """Run the ``with`` block in a Ray that listens on loopback only and contacts nobody.

    Use it around RLlib, which would otherwise start a Ray with the defaults. `cpus` defaults to all
    that this process may use. If a Ray is running already, that one is used and left running.
    """
    if cpus is not None and (type(cpus) is not int or cpus < 1):
        raise InputError(f"cpus = {cpus!r:.40}: give a whole number from 1 up.")
    with ray_session(cpus=cpus):
        yield
